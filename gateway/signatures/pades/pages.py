"""Whether two revisions draw the same pages. Annotations and form fields, which lie on top, are apart."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from pyhanko.pdf_utils import generic

from gateway.errors import InputError
from gateway.locale import say
from gateway.signatures.pades.document import entry
from gateway.signatures.pades.fields import may_show, text_of

_INHERITED = ("/Resources", "/MediaBox", "/CropBox", "/Rotate")
_NOT_DRAWN = {"/Parent", "/P", "/Metadata", "/PieceInfo", "/LastModified", "/ProcSet"}
_ENCODING = {"/Length", "/Filter", "/DecodeParms", "/DL"}
_OF_WIDGETS = ("/Subtype", "/Rect", "/F", "/AP", "/AS", "/MK", "/BS", "/Border", "/OC")
_OF_FIELDS = ("/FT", "/V", "/DA", "/Q", "/Opt", "/MaxLen")
_UNSEEN_FLAGS = 0b111  # read-only, required and not exported (ISO 32000-1, table 221)


def pages_of(document: Any) -> Iterator[dict[str, Any]]:
    """Each page's entries, with those that it inherits."""
    waiting: list[tuple[Any, dict[str, Any]]] = [(document.root["/Pages"], {})]
    seen = set()
    while waiting:
        node, above = waiting.pop()
        own = above | {key: value for key in _INHERITED if (value := entry(node, key)) is not None}
        if (kids := entry(node, "/Kids")) is None:
            yield own | {key: entry(node, key) for key in ("/Contents", "/UserUnit", "/Annots")}
        elif id(node) in seen:
            raise InputError(say("the PDF is damaged: its tree of pages has a loop"))
        else:
            seen.add(id(node))
            waiting += ((each.get_object(), own) for each in reversed(list(kids)))


def first_changed_page(old: Any, new: Any) -> int | None:
    """Its number, from 1. A page that was added or removed counts as changed."""
    compared: set[tuple[int, int]] = set()
    for number, (before, after) in enumerate(zip_longest(pages_of(old), pages_of(new)), 1):
        if before is None or after is None:
            return number
        pairs = zip(_drawn(before), _drawn(after), strict=True)
        if not all(_same(*pair, compared) for pair in pairs):
            return number
    return None


def has_other_settings(old: Any, new: Any) -> bool:
    """Whether a setting of the whole file has changed, by which the same objects would look otherwise."""
    if not _same(entry(old.trailer_view, "/Encrypt"), entry(new.trailer_view, "/Encrypt"), set()):
        return True
    before, after = entry(old.root, "/AcroForm"), entry(new.root, "/AcroForm")
    if all(entry(each.get_object(), "/FT") == "/Sig" for each in entry(before, "/Fields") or ()):
        return False
    if entry(after, "/NeedAppearances") and not entry(before, "/NeedAppearances"):
        return True
    defaults = ((entry(before, key), entry(after, key)) for key in ("/DA", "/DR", "/Q"))
    if entry(before, "/NeedAppearances") or any(map(_is_drawn_by_viewer, _annotations(old))):
        return not all(_same(was, now, set()) and _same(now, was, set()) for was, now in defaults)
    return any(pair[0] is not None and not _same(*pair, set()) for pair in defaults)


def has_restacked_annotations(old: Any, new: Any) -> bool:
    """Each is drawn over those before it, so their order counts. pyHanko compares them as sets."""
    for before, after in zip(pages_of(old), pages_of(new), strict=True):
        was, now = (
            [each.idnum for each in _listed(page) if isinstance(each, generic.IndirectObject)]
            for page in (before, after)
        )
        known = set(was)
        if [each for each in now if each in known] != was:
            return True
    return False


def redrawn_fields(old: Any, new: Any) -> Iterator[tuple[str, bool]]:
    """The name of each field that is new on a page or looks otherwise, and whether it is for a signature.

    pyHanko lets any field's flags change, and one of those turns its text into asterisks.
    """
    compared: set[tuple[int, int]] = set()
    for before, after in zip(pages_of(old), pages_of(new), strict=True):
        known = {each.idnum: each for each in _listed(before) if isinstance(each, generic.IndirectObject)}
        for each in _listed(after):
            if not (isinstance(each, generic.IndirectObject) and may_show(widget := each.get_object())):
                continue
            was = known.get(each.idnum)
            if was is None or not _same(_look(was.get_object()), _look(widget), compared):
                names = (text_of(entry(field, "/T")) for field in reversed(_lineage(widget)))
                yield ".".join(filter(None, names)), _inherited(widget, "/FT") == "/Sig"


def _look(widget: Any) -> list[Any]:
    field = {key: _inherited(widget, key) for key in _OF_FIELDS}
    if field["/FT"] == "/Sig":
        field["/V"] = None
    flags = int(_inherited(widget, "/Ff") or 0) & ~_UNSEEN_FLAGS
    return [flags, *field.values(), *(entry(widget, key) for key in _OF_WIDGETS)]


def _inherited(widget: Any, key: str) -> Any:
    return next((value for each in _lineage(widget) if (value := entry(each, key)) is not None), None)


def _lineage(widget: Any) -> list[Any]:
    found = [widget]
    while (parent := entry(found[-1], "/Parent")) and not any(parent is each for each in found):
        found.append(parent)
    return found


def _listed(page: dict[str, Any]) -> Iterator[Any]:
    return list.__iter__(page["/Annots"] if isinstance(page["/Annots"], list) else [])


def _annotations(document: Any) -> Iterator[Any]:
    return (each.get_object() for page in pages_of(document) for each in _listed(page))


def _is_drawn_by_viewer(annotation: Any) -> bool:
    """A value without an appearance takes the form's fonts, so even one that is added may change it."""
    values = (entry(each, "/V") for each in (annotation, entry(annotation, "/Parent")))
    return not entry(annotation, "/AP") and any(each and not isinstance(each, dict) for each in values)


def _drawn(page: dict[str, Any]) -> tuple[Any, ...]:
    contents = page["/Contents"]
    return (
        list(contents) if isinstance(contents, list) else [contents] if contents is not None else [],
        page.get("/Resources") or {},
        page.get("/MediaBox"),
        page.get("/CropBox") or page.get("/MediaBox"),
        page.get("/Rotate") or 0,
        page["/UserUnit"] or 1,
    )


def _same(old: Any, new: Any, compared: set[tuple[int, int]]) -> bool:
    """A dictionary may gain entries, as when a tool adds a font. Such gains are judged elsewhere."""
    waiting = [(old, new)]
    while waiting:
        old, new = waiting.pop()
        if isinstance(old, generic.IndirectObject) and isinstance(new, generic.IndirectObject):
            if (old.idnum, new.idnum) in compared:
                continue
            compared.add((old.idnum, new.idnum))
        old, new = (each.get_object() if isinstance(each, generic.PdfObject) else each for each in (old, new))
        if isinstance(old, dict) and isinstance(new, dict):
            keys = old.keys() - _NOT_DRAWN - _ENCODING
            if not (keys <= new.keys() and _same_data(old, new)):
                return False
            waiting += ((dict.__getitem__(old, key), dict.__getitem__(new, key)) for key in keys)
        elif isinstance(old, list) and isinstance(new, list):
            if len(old) != len(new):
                return False
            waiting += zip(list.__iter__(old), list.__iter__(new), strict=True)
        elif old != new:
            return False
    return True


def _same_data(old: Any, new: Any) -> bool:
    if not (isinstance(old, generic.StreamObject) and isinstance(new, generic.StreamObject)):
        return isinstance(old, generic.StreamObject) == isinstance(new, generic.StreamObject)
    return old.encoded_data == new.encoded_data or old.data == new.data
