"""From a file to what a page shows of it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from gateway.customs.container import is_container
from gateway.documents.compressed import open_compressed
from gateway.documents.elements import child_elements, local_name, text_of
from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.documents.text import decode_text
from gateway.errors import InputError
from gateway.locale import say
from gateway.report import Extent, Report
from gateway.schema.catalogue import Catalogue, UnknownTypeError
from gateway.schema.document_type import DocumentType, split_version
from gateway.schema.json.mapping import read_located
from gateway.schema.namespaces import ENVELOPE
from gateway.schema.problems import InvalidDocumentError, Locator, ValidationReport
from gateway.schema.shape import shape_of
from gateway.schema.xmldsig import carried
from gateway.viewing.covered import Signed, signed_contents, to_be_signed
from gateway.viewing.fields import Field, FieldReader, Notes
from gateway.viewing.print_forms import PrintForms
from transforms.markup import DSIG, SIGNATURE

_OBJECT = f"{{{DSIG}}}Object"


@dataclass(frozen=True, slots=True, kw_only=True)
class Sheet:
    """One document with its fields, or else a text, or else `size` octets that cannot be shown."""

    title: str = ""
    version: str = ""
    root: Field | None = None
    has_schema: bool = True
    print_form: str | None = None
    form_fault: str | None = None
    text: str | None = None
    size: int | None = None


@dataclass(frozen=True, slots=True)
class Section:
    sheets: tuple[Sheet, ...]
    signed: Signed | None = None


@dataclass(frozen=True, slots=True)
class View:
    """`state` is "unsigned", "signed" or "to_be_signed"."""

    state: str
    sections: tuple[Section, ...]
    report: Report | None = None
    notes: Notes = field(default_factory=Notes)

    @property
    def sheets(self) -> list[Sheet]:
        return [sheet for section in self.sections for sheet in section.sheets]


class Viewer:
    """Safe to share between threads. `gateway.viewing.pages` turns its views into HTML."""

    def __init__(self, catalogue: Catalogue, forms: PrintForms | None = None) -> None:
        self._catalogue, self._forms = catalogue, forms or PrintForms()

    def draft(self, data: bytes, review: ValidationReport | None = None) -> View:
        """XML or JSON that is yet to be signed, with the errors and warnings of its review at their fields.

        It shows everything, and vouches for no signature. Raises InputError if the file cannot be read.
        """
        try:
            root, locator = read_located(data, self._catalogue)
        except InvalidDocumentError as error:
            return View("unsigned", (), notes=Notes(error.problems))
        notes = Notes(review.problems, getattr(review, "warnings", ())) if review else Notes()
        return View("unsigned", (Section(tuple(self._sheets(root, notes, locator))),), notes=notes)

    def signed(self, report: Report, detached: Mapping[str, bytes] | None = None) -> View:
        """Only what intact signatures cover. `detached` is the very content that was verified."""
        return View("signed", tuple(map(self._section, signed_contents(report, detached or {}))), report)

    def to_be_signed(self, draft: bytes, octets: bytes) -> View:
        """What a signature over `octets` will cover: those of `prepare`, or for CMS the draft itself."""
        return View("to_be_signed", (self._section(to_be_signed(draft, octets)),))

    def _section(self, signed: Signed) -> Section:
        content, covered = signed.content, signed.covered
        if content is None:
            return Section((), signed)
        root = None
        if covered.extent is not Extent.TEXT and looks_like_xml(content):
            with suppress(InputError):  # several nodes, or data that only begins like XML
                root = read_xml(content)
        if root is None:
            return Section((_opaque(content),), signed)
        if covered.extent is Extent.PART:
            return Section(tuple(self._document(root, Notes(), Locator(), covered.path or "/")), signed)
        return Section(tuple(self._sheets(root, Notes(), Locator())), signed)

    def _sheets(self, element: Element, notes: Notes, locator: Locator) -> Iterator[Sheet]:
        """Through the envelope and the signatures, to the documents."""
        if element.tag == ENVELOPE:
            inner = element.findall("{*}Body/*")
        elif element.tag == SIGNATURE:
            inner = carried(element)
            texts = (each for each in element.iterfind(_OBJECT) if not child_elements(each))
            yield from (Sheet(text=text_of(each)) for each in texts)
        elif element.tag == _OBJECT:
            inner = child_elements(element)
            if text := text_of(element).strip():
                yield Sheet(text=text)
        elif local_name(element.tag) == "Compressed" and not locator.prefix and not len(element):
            inner, locator = [read_xml(open_compressed(element))], Locator(locator.path(element))
        else:
            inner = []
            yield from self._document(element, notes, locator)
        for each in inner:
            yield from self._sheets(each, notes, locator)

    def _document(self, root: Element, notes: Notes, locator: Locator, part: str = "") -> Iterator[Sheet]:
        """`part` is the path of an element that is signed without the rest of its document."""
        kind, declaration = self._declaration(root, part)
        holders = kind.holders if kind else ()
        if is_container(root):
            holders += (str(root.tag).removesuffix("ED_Container") + "DocBody",)
        reader = FieldReader(holders, notes, locator)
        fields, form, fault = reader.read(root, declaration), None, None
        if not (part or (reader.inner and is_container(root))):
            try:
                form = self._forms.render(root)
            except InputError as error:
                fault = str(error)
        yield Sheet(
            title=(kind.title if kind and not part else "") or fields.label,
            version=split_version(etree.QName(root).namespace or "")[1],
            root=fields,
            has_schema=declaration is not None,
            print_form=form,
            form_fault=fault,
        )
        for each in reader.inner:
            yield from self._sheets(each, notes, locator)

    def _declaration(self, root: Element, part: str) -> tuple[DocumentType | None, Any]:
        namespace = etree.QName(root).namespace or ""
        steps = [each.partition("[")[0] for each in part.split("/")[1:]] or [local_name(root.tag)]
        for start in reversed(range(len(steps))):
            # A part is often in a shared namespace, which tells nothing of its document's.
            for name in (f"{{{namespace}}}{steps[start]}", *(steps[start : start + 1] if part else ())):
                with suppress(UnknownTypeError, KeyError):
                    kind = self._catalogue.named(name)
                    declaration = kind.model
                    for step in steps[start + 1 :]:
                        declaration = shape_of(declaration.type).by_key[step].declaration
                    if declaration.name == root.tag:
                        return kind, declaration
        return None, None


def _opaque(content: bytes) -> Sheet:
    if not content.startswith(b"%PDF-"):
        with suppress(InputError):
            if "\0" not in (text := decode_text(content, say("the content"))):
                return Sheet(text=text)
    return Sheet(size=len(content))
