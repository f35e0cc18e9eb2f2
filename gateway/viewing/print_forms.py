"""The customs service's own XSLT print forms, run with no access to anything and cleaned of all that acts."""

import html
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nh3
from lxml import etree

from gateway.documents.archive import read_archive
from gateway.documents.files import read_file
from gateway.documents.reader import Element, read_xml, standalone
from gateway.errors import InputError
from gateway.locale import say
from gateway.schema.document_type import split_version
from transforms.markup import SIGNATURE

_XSL = "{http://www.w3.org/1999/XSL/Transform}"
# The forms take quadratic time, and libxslt cannot be interrupted: 300 goods need 3 seconds, and 999 need 50.
_ELEMENTS = 20_000
# The same nodes. The declaration's form asks the first way on every sheet, which makes its time cubic.
_SLOW_TEST, _QUICK_TEST = "(..//..//", "((..|../..)[1]//"
_ENDINGS = (".xslt", ".xsl")
_FORM_NAME = re.compile(r"(?:\d+[A-Za-z]?_)?(.*)\.xslt?", re.IGNORECASE)
# The forms print some values with disable-output-escaping. So a document's markup characters pass through
# them as noncharacters, which Unicode keeps for such inner use, and come back as character references.
_STAND_INS = dict(zip("<>&\"'", "\ufdd0\ufdd1\ufdd2\ufdd3\ufdd4", strict=True))
_MASK = str.maketrans(_STAND_INS | dict.fromkeys(_STAND_INS.values(), "\ufffd"))
_UNMASK = str.maketrans({stand_in: html.escape(mark) for mark, stand_in in _STAND_INS.items()})
# Reading is left to _Neighbours, which answers or refuses every request: some forms read themselves.
_ACCESS = etree.XSLTAccessControl(write_file=False, create_dir=False, read_network=False, write_network=False)
_LAYOUT = {"align", "alt", "bgcolor", "border", "cellpadding", "cellspacing", "class", "color", "colspan"}
_LAYOUT |= {"face", "height", "nowrap", "rowspan", "size", "span", "style", "valign", "width"}
_PAGE_SELECTOR = re.compile(r"(?<![\w.#-])body(?=\s*[{,])", re.IGNORECASE)
_STYLE = re.compile(r"<style[^>]*>.*?</style>", re.DOTALL)


class PrintForms:
    """The forms in some folders or ZIP archives. Safe to share between threads."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._folders: list[dict[str, Path | bytes]] = []
        for path in paths:
            folders: dict[str, dict[str, Path | bytes]] = {}
            for name, source in _sources(path):
                folder, _, file = name.rpartition("/")
                folders.setdefault(folder, {})[file] = source
            if not folders:
                raise InputError(
                    say("{path} holds no print form, such as 1006107E_ESADout_CU.xslt", path=path)
                )
            self._folders += folders.values()

    def render(self, document: Element) -> str | None:
        """Inert HTML, or None if there is no form. Raises InputError if there is one that cannot serve."""
        tag, mode = etree.QName(document), document.get("DocumentModeID", "")
        namesakes = [
            (name, folder)
            for folder in self._folders
            for name in folder
            if _FORM_NAME.sub(r"\1", name) == tag.localname
        ]
        if namesakes and document.xpath("count(.//*) > $most", most=_ELEMENTS):
            raise InputError(
                say(
                    "the document has more elements than a print form's limit of {limit}",
                    limit=_ELEMENTS,
                )
            )
        for name, folder in sorted(namesakes, key=lambda each: not each[0].startswith(mode)):
            try:
                if _fits(form := _read(folder[name]), tag.namespace or ""):
                    return _cleaned(str(_compiled(form, name, folder)(_masked(document))))
            except (InputError, etree.Error, UnicodeError, LookupError) as error:
                raise InputError(
                    say("the print form {name} failed: {error}", name=name, error=error)
                ) from error
        if namesakes:  # it would print its boxes, and leave them empty
            raise InputError(
                say(
                    "the print form {name} is for another version of the document",
                    name=namesakes[0][0],
                )
            )
        return None


def _sources(path: Path) -> Iterable[tuple[str, Path | bytes]]:
    if path.is_dir():
        return [
            (each.as_posix(), each) for each in sorted(path.rglob("*")) if each.suffix.lower() in _ENDINGS
        ]
    return [(each.name, each.read()) for each in read_archive(path) if each.name.lower().endswith(_ENDINGS)]


def _read(source: Path | bytes) -> Element:
    return read_xml(source if isinstance(source, bytes) else read_file(source))


def _fits(form: Element, namespace: str) -> bool:
    family = split_version(namespace)[0]
    versions = [each for each in form.nsmap.values() if split_version(each)[0] == family]
    return not versions or namespace in versions


class _Neighbours(etree.Resolver):
    """Some forms include another. Only those of the same folder are at hand, and nothing else is opened."""

    def __init__(self, folder: dict[str, Path | bytes]) -> None:
        self._folder = folder

    def resolve(self, url: str | None, public_id: str | None, context: Any) -> Any:
        if url not in self._folder:
            raise InputError(say("it asks for {url}, and may read only the forms beside it", url=url))
        return self.resolve_string(etree.tostring(_read(self._folder[url])), context, base_url=url)


def _compiled(form: Element, name: str, folder: dict[str, Path | bytes]) -> etree.XSLT:
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    parser.resolvers.add(_Neighbours(folder))
    for output in form.iterfind(f"{_XSL}output"):
        output.attrib.update({"method": "html", "encoding": "utf-8"})
    for branch in form.iter(f"{_XSL}when"):
        branch.set("test", branch.get("test", "").replace(_SLOW_TEST, _QUICK_TEST))
    root = etree.fromstring(etree.tostring(form), parser, base_url=name)
    return etree.XSLT(root, access_control=_ACCESS)


def _masked(document: Element) -> Element:
    root = standalone(document)
    etree.strip_elements(root, SIGNATURE, etree.Comment, etree.ProcessingInstruction, with_tail=False)
    for element in root.iter():
        element.text = element.text and element.text.translate(_MASK)
        element.tail = element.tail and element.tail.translate(_MASK)
        for name, value in element.items():
            element.set(name, value.translate(_MASK))
    return root


def _cleaned(page: str) -> str:
    cleaned = nh3.clean(
        page.replace("</br>", ""),  # libxslt closes an XHTML <br>, and a browser takes that for a second one
        tags=(nh3.ALLOWED_TAGS | {"style", "font", "tfoot", "big"}) - {"a", "area", "map"},
        clean_content_tags={"script", "title"},
        attributes={"*": _LAYOUT, "img": {"src"}},
        url_schemes={"data"},
        attribute_filter=lambda _, name, value: value if name != "src" or value.startswith("data:") else None,
    )
    # In a shadow tree there is no body, and its rules go to the host.
    return _STYLE.sub(lambda style: _PAGE_SELECTOR.sub(":host, body", style[0]), cleaned).translate(_UNMASK)
