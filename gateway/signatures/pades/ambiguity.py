"""What a PDF says twice. Of two keys or two entries, pyHanko and viewers take different ones."""

import re
from typing import IO, Any

from pyhanko.pdf_utils import generic, misc, xref

KeyPath = tuple[str, ...]
_TABLE = re.compile(rb"[\s\0\dfn]*+trailer")


def conflicting_keys(stream: IO[bytes], owner: Any) -> list[KeyPath]:
    """Where the value that the stream is at gives one key two meanings."""
    found: list[KeyPath] = []

    def takes(mark: bytes) -> bool:
        misc.read_non_whitespace(stream, seek_back=True)
        start = stream.tell()
        if not (is_there := stream.read(len(mark)) == mark):
            stream.seek(start)
        return is_there

    def value(path: KeyPath) -> Any:
        if takes(b"["):
            return [value(path) for _ in iter(lambda: takes(b"]"), True)]
        if not takes(b"<<"):
            return generic.read_object(stream, owner)
        entries: dict[str, Any] = {}
        while not takes(b">>"):
            key = value(path)
            first = entries.setdefault(key, given := value((*path, key)))
            # Real time stamps have two types, and nothing is drawn by one.
            if first != given and not (key == "/Type" and isinstance(first, str) and isinstance(given, str)):
                found.append((*path, key))
        return entries

    value(())
    return found


def has_plain_index(reader: Any, revision: int) -> bool:
    """Whether its cross-references give each object one place, by entries of the known kinds."""
    hybrid = reader.xrefs.get_xref_data(revision).hybrid
    own = _entries(reader, reader.xrefs.get_xref_container_info(revision))
    hidden = _entries(reader, hybrid.meta_info) if hybrid else []
    if own is None or hidden is None:
        return False
    # The table of a hybrid file lists as free what its stream holds (ISO 32000-1, 7.5.8.4).
    used = [each for each in (*own, *hidden) if each.xref_type is not xref.XRefType.FREE]
    earlier = (reader.xrefs.get_xref_data(each).hybrid for each in range(revision))
    if hybrid and any(each and each.meta_info == hybrid.meta_info for each in earlier):
        used = []  # iText copies the old trailer of a file from Word, and overrides that stream's entries
    return all(len({each.idnum for each in entries}) == len(set(entries)) for entries in (own, hidden, used))


def _entries(reader: Any, section: Any) -> list[Any] | None:
    """None if pyHanko passes over some of them, or over a key of the trailer."""
    stream, owner = reader.stream, generic.TrailerReference(reader)
    stream.seek(section.start_location)
    if is_table := section.xref_section_type.name in ("STANDARD", "HYBRID_MAIN"):
        if not _TABLE.match(stream.read(section.end_location - section.start_location)):
            return None
        stream.seek(section.start_location)
        entries = list(xref.parse_xref_table(stream, strict=False))
    else:
        xref.read_object_header(stream, strict=False)
    start = stream.tell()
    if any(path[0] not in ("/Info", "/ID") for path in conflicting_keys(stream, owner)):
        return None
    if not is_table:
        stream.seek(start)
        trailer = generic.DictionaryObject.read_from_stream(stream, owner)
        entries = list(xref.parse_xref_stream(trailer, strict=False))
        if len(entries) != sum(list(trailer.get("/Index", [0, trailer["/Size"]]))[1::2]):
            return None
    entries = [each for each in entries if each.idnum]
    return entries if all(each.generation <= 0xFFFF for each in entries) else None
