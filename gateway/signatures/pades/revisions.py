"""pyHanko's view of a PDF's history, with a bound on its work and with room for what real files have."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from io import BytesIO
from typing import Any

from pyhanko.pdf_utils import generic, misc, xref
from pyhanko.pdf_utils.decode_limits import DecodePurpose
from pyhanko.pdf_utils.reader import HistoricalResolver, PdfFileReader

from gateway import limits
from gateway.errors import LimitError
from gateway.locale import say

_OF_FIELDS = frozenset({"/FT", "/T", "/Kids", "/Subtype", "/Rect", "/AA"})


class Reader(PdfFileReader):
    steps = 0
    _last_ambiguous = -1
    """Where the last object stands that was read and found to have a key twice."""

    @cached_property
    def introduced(self) -> dict[int, int]:
        """The first revision in which each object number is in use."""
        found: dict[int, int] = {}
        for revision in range(self.xrefs.total_revisions):
            for section in self.sections(revision):
                for number in (*section.standard_xrefs, *section.xrefs_in_objstm):
                    found.setdefault(number, revision)
        return found

    def sections(self, revision: int) -> list[Any]:
        """A hybrid file has a table and a stream of cross-references for one revision."""
        section = self.xrefs.get_xref_data(revision)
        return [section, section.hybrid.xref_data] if section.hybrid else [section]

    def is_ambiguous_after(self, end: int, revision: int) -> bool:
        """Whether a later key or object number occurs twice. pyHanko and viewers take different ones.

        Ask after the revisions have been compared, as only the objects that were read count.
        """
        return self._last_ambiguous >= end or any(each > revision for each in self._ambiguous_indexes)

    @cached_property
    def _ambiguous_indexes(self) -> list[int]:
        return [each for each in range(1, self.xrefs.total_revisions) if not self._has_plain_index(each)]

    def _has_plain_index(self, revision: int) -> bool:
        hybrid = self.xrefs.get_xref_data(revision).hybrid
        try:
            own = self._entries(self.xrefs.get_xref_container_info(revision))
            hidden = self._entries(hybrid.meta_info) if hybrid else []
        except misc.PdfStrictReadError:
            return False
        # The table of a hybrid file lists as free what its stream holds (ISO 32000-1, 7.5.8.4).
        used = [each for each in (*own, *hidden) if each.xref_type is not xref.XRefType.FREE]
        return all(each.generation <= 0xFFFF for each in (*own, *hidden)) and all(
            len({each.idnum for each in entries}) == len(set(entries)) for entries in (own, hidden, used)
        )

    def _entries(self, section: Any) -> list[Any]:
        """Raises PdfStrictReadError if the section's trailer has a key twice."""
        self.stream.seek(section.start_location)
        is_table = section.xref_section_type.name in ("STANDARD", "HYBRID_MAIN")
        if is_table:
            entries = list(xref.parse_xref_table(self.stream, strict=False))
        else:
            xref.read_object_header(self.stream, strict=False)
        with self._strictly(True):
            trailer = generic.DictionaryObject.read_from_stream(self.stream, generic.TrailerReference(self))
        found = entries if is_table else xref.parse_xref_stream(trailer, strict=False)
        return [each for each in found if each.idnum]

    def _read_object(self, ref: Any, marker: Any, *args: Any, **options: Any) -> Any:
        try:
            with self._strictly(marker is not None):
                return super()._read_object(ref, marker, *args, **options)
        except misc.PdfStrictReadError:
            with self._strictly(False):
                found = super()._read_object(ref, marker, *args, **options)
        # Real time stamps have their Type twice, and nothing draws a signature's value.
        if not (isinstance(found, dict) and "/ByteRange" in found and _OF_FIELDS.isdisjoint(found)):
            if isinstance(marker, xref.ObjStreamRef):
                marker = self.xrefs[generic.Reference(marker.obj_stream_id, 0, self)]
            self._last_ambiguous = max(self._last_ambiguous, marker)
        return found

    @contextmanager
    def _strictly(self, strict: bool) -> Iterator[None]:
        before, self.strict = self.strict, strict
        try:
            yield
        finally:
            self.strict = before

    def get_historical_resolver(self, revision: int) -> HistoricalResolver:
        if revision not in self._historical_resolver_cache:
            self._historical_resolver_cache[revision] = _Revision(self, revision)
        return self._historical_resolver_cache[revision]

    @cached_property
    def _object_streams(self) -> dict[int, tuple[bytes, int, list[bytes]]]:
        return {}

    def _get_object_from_stream(self, idnum: int, stmnum: int, idx: int) -> Any:
        """pyHanko takes an object for a null if it cannot read it, or if a blank stands before it."""
        if stmnum not in self._object_streams:
            holder: Any = generic.Reference(stmnum, 0, self).get_object()
            data, first = bytes(holder.read_data(DecodePurpose.OBJECT_STREAM)), holder["/First"]
            self._object_streams[stmnum] = data, first, data[:first].split()
        data, first, index = self._object_streams[stmnum]
        if int(index[2 * idx]) != idnum:
            raise misc.PdfReadError(f"Object {idnum} is not where its cross-reference says")
        stream = BytesIO(data)
        stream.seek(first + int(index[2 * idx + 1]))
        misc.read_non_whitespace(stream, seek_back=True)
        return generic.read_object(stream, generic.Reference(idnum, 0, self))


class _Revision(HistoricalResolver):
    reader: Reader

    def __init__(self, reader: Reader, revision: int) -> None:
        self._sizes: dict[int, int] = {}
        super().__init__(reader, revision)

    def get_object(self, ref: Any, as_metadata_stream: bool = False) -> Any:
        """The analysis walks every path to every object, and a small file can have billions."""
        found = super().get_object(ref, as_metadata_stream)
        if ref.idnum not in self._sizes:
            self._sizes[ref.idnum] = _size(found)
        self.reader.steps += self._sizes[ref.idnum]
        if self.reader.steps > limits.PDF_STEPS:
            raise LimitError(
                say(
                    "comparing the revisions of the PDF takes more than {limit} steps", limit=limits.PDF_STEPS
                )
            )
        return found

    def is_ref_unassignable(self, ref: generic.Reference) -> bool:
        """pyHanko believes the trailer's Size, so after a small one any object could be replaced as new."""
        return super().is_ref_unassignable(ref) and not self._in_use({ref})

    def names_later_object(self) -> bool:
        """Whether it refers to an object that was missing then, and has been supplied since."""
        introduced, seen, waiting = self.reader.introduced, set[generic.Reference](), [self.root]
        while waiting:
            value = waiting.pop()
            if isinstance(value, generic.IndirectObject):
                if value.reference in seen or value.idnum not in introduced:
                    continue
                if introduced[value.idnum] > self.revision:
                    return True
                seen.add(value.reference)
                value = self(value.reference)
            waiting += _members(value.decrypted if isinstance(value, generic.DecryptedObjectProxy) else value)
        return False

    def explicit_refs_in_revision(self) -> set[generic.Reference]:
        return self._in_use(self.reader.xrefs.explicit_refs_in_revision(self.revision))

    def refs_freed_in_revision(self) -> set[generic.Reference]:
        return self._in_use(self.reader.xrefs.refs_freed_in_revision(self.revision))

    def _in_use(self, references: set[generic.Reference]) -> set[generic.Reference]:
        """Writers list as free the numbers that they skipped, which changes nothing."""
        introduced, revision = self.reader.introduced, self.revision
        return {each for each in references if introduced.get(each.idnum, revision + 1) <= revision}

    def _collect_indirect_references(self, obj: Any, seen: Any, since_revision: int | None = None) -> None:
        """A reference to no object is a null (ISO 32000-1, 7.3.10), where pyHanko raises KeyError."""
        if isinstance(obj, generic.IndirectObject):
            if obj.reference in seen or self.reader.introduced.get(obj.idnum, -1) < (since_revision or 0):
                return
            seen.add(obj.reference)
            obj = self(obj.reference)
        if isinstance(obj, generic.DecryptedObjectProxy):
            obj = obj.decrypted
        for member in _members(obj):
            self._collect_indirect_references(member, seen, since_revision)


def _members(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(dict.values(value))
    return list(list.__iter__(value)) if isinstance(value, list) else []


def _size(value: Any) -> int:
    return 1 + sum(map(_size, _members(value)))
