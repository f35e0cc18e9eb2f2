"""pyHanko's view of a PDF's history, with a bound on its work and with room for what real files have."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from io import BytesIO
from typing import Any

from pyhanko.pdf_utils import generic, misc, xref
from pyhanko.pdf_utils.decode_limits import DecodePurpose
from pyhanko.pdf_utils.reader import HistoricalResolver, PdfFileReader

from gateway import limits
from gateway.errors import LimitError
from gateway.locale import say
from gateway.signatures.pades.ambiguity import KeyPath, conflicting_keys, has_plain_index

_DRAWN = ("/Pages", "/AcroForm", "/OCProperties")  # of the catalogue's entries


class Reader(PdfFileReader):
    steps = 0

    def __init__(self, *args: Any, **options: Any) -> None:
        # Of the objects that have been read, each by its offset or its place in an object stream:
        self.conflicts: dict[Any, list[KeyPath]] = {}
        self.ends: dict[Any, int] = {}
        self._object_streams: dict[int, tuple[bytes, int, list[bytes]]] = {}
        super().__init__(*args, **options)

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

    @cached_property
    def ambiguous_indexes(self) -> list[int]:
        return [each for each in range(self.xrefs.total_revisions) if not has_plain_index(self, each)]

    def is_ambiguous_after(self, end: int, revision: int) -> bool:
        """Ask after the revisions have been compared, as only the objects that were read count."""
        # Some viewers drop every object past the last trailer's Size.
        size, last = (self.xrefs.get_xref_container_info(each).size for each in (revision, -1))
        return (
            any(keys and self._offset(place) >= end for place, keys in self.conflicts.items())
            or any(each > revision for each in self.ambiguous_indexes)
            or any(last <= number < size for number in self.introduced)
        )

    def _offset(self, place: Any) -> Any:
        is_packed = isinstance(place, xref.ObjStreamRef)
        return self.xrefs[generic.Reference(place.obj_stream_id, 0, self)] if is_packed else place

    def _read_object(self, ref: Any, marker: Any, *args: Any, **options: Any) -> Any:
        """A strict reading tells at no cost which objects need a closer look."""
        try:
            with self._strictly(marker is not None):
                found = super()._read_object(ref, marker, *args, **options)
        except misc.PdfStrictReadError:
            with self._strictly(False):
                self.conflicts[marker] = conflicting_keys(self._value_at(ref.idnum, marker), ref)
                found = super()._read_object(ref, marker, *args, **options)
        if isinstance(marker, int):
            self.ends[marker] = self.stream.tell()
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

    def _get_object_from_stream(self, idnum: int, stmnum: int, idx: int) -> Any:
        """pyHanko takes an object for a null if it cannot read it, or if a blank stands before it."""
        stream = self._value_at(idnum, xref.ObjStreamRef(stmnum, idx))
        return generic.read_object(stream, generic.Reference(idnum, 0, self))

    def _value_at(self, number: int, place: Any) -> Any:
        """A stream that is at the start of this object's value."""
        if isinstance(place, int):
            self.stream.seek(place)
            xref.read_object_header(self.stream, strict=False)
            return self.stream
        if place.obj_stream_id not in self._object_streams:
            holder: Any = generic.Reference(place.obj_stream_id, 0, self).get_object()
            data, first = bytes(holder.read_data(DecodePurpose.OBJECT_STREAM)), holder["/First"]
            self._object_streams[place.obj_stream_id] = data, first, data[:first].split()
        data, first, index = self._object_streams[place.obj_stream_id]
        if int(index[2 * place.ix_in_stream]) != number:
            raise misc.PdfReadError(f"Object {number} is not where its cross-reference says")
        stream = BytesIO(data)
        stream.seek(first + int(index[2 * place.ix_in_stream + 1]))
        misc.read_non_whitespace(stream, seek_back=True)
        return stream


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

    def conflicting_key(self) -> str | None:
        """A key with two meanings in what is drawn. What cannot be read has none."""
        for reference, place in self._reachable(_DRAWN):
            for path in self.reader.conflicts.get(place, ()):
                if reference != self.root_ref or path[0] in _DRAWN:
                    return path[-1]
        return None

    def is_completed_after(self, end: int) -> bool:
        """Whether it refers to an object that was missing or unfinished then, and has been supplied since."""
        introduced, ends = self.reader.introduced, self.reader.ends
        return any(
            introduced[reference.idnum] > self.revision or ends.get(place, 0) > end
            for reference, place in self._reachable(self.root)
        )

    def _reachable(self, keys: Iterable[str]) -> Iterator[tuple[generic.Reference, Any]]:
        """The catalogue, and each object under these keys of it, with its place. All have been read."""
        seen, waiting = set[generic.Reference](), list[Any]([self.root_ref])
        while waiting:
            value = waiting.pop()
            if not isinstance(value, generic.IndirectObject | generic.Reference):
                waiting += _members(
                    value.raw_object if isinstance(value, generic.DecryptedObjectProxy) else value
                )
                continue
            reference = generic.Reference(value.idnum, value.generation, self)
            if reference in seen or reference.idnum not in self.reader.introduced:
                continue
            seen.add(reference)
            place = self.reader.xrefs.get_historical_ref(reference, self.revision)
            if isinstance(place, xref.ObjStreamRef):
                waiting.append(generic.Reference(place.obj_stream_id, 0, self))
            if reference == self.root_ref:
                waiting += (self.root.raw_get(key) for key in keys if key in self.root)
            else:
                with suppress(misc.PdfError, AttributeError, LookupError, TypeError, ValueError):
                    waiting.append(self(reference))
            yield reference, place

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
