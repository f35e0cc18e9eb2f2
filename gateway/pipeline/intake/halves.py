"""Which files of a hot folder belong together, and which should wait for their other half."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from gateway.documents.archive import looks_like_zip, read_archive
from gateway.documents.files import read_file
from gateway.documents.pairs import is_signature_name
from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError
from gateway.journal.records import Direction
from gateway.pipeline.intake.files import Reader
from gateway.pipeline.steps.routing import inbound_formats
from gateway.schema.json.mapping import looks_like_json
from gateway.signatures.pairs.checking import looks_signed
from gateway.signatures.pairs.finding import Member, groups, is_detached

Seen = Mapping[Path, tuple[tuple[int, ...], float]]
"""Each file's stamp, and since when it has had it."""


class Halves:
    def __init__(self) -> None:
        self._seen: Seen = {}
        self._groups: list[list[Path]] = []
        self._is_half: dict[tuple[int, ...], bool] = {}

    def ready(self, reader: Reader, seen: Seen, finished: list[Path], now: float) -> Iterator[list[Path]]:
        """Files to be taken together: a pair once all of it is finished, and a half once it has waited."""
        if not reader.takes_pairs:
            yield from ([each] for each in finished)
            return
        if finished and seen != self._seen:
            self._regroup(seen)
        done, patience = set(finished), reader.settings.inbound.pair_seconds
        for files in filter(done.issuperset, self._groups):
            stamp, since = seen[files[0]]
            if len(files) > 1 or now - since >= patience or not self._waits(reader, files[0], stamp):
                yield files

    def _regroup(self, seen: Seen) -> None:
        links = {file for file in seen if file.is_symlink()}
        found = groups([Member.of_path(file) for file in seen if file not in links])
        # Signatures first: one that a crash leaves behind is safe alone, and its content might get signed.
        self._groups = [[each.path for each in reversed(group.members) if each.path] for group in found]
        self._groups += ([link] for link in sorted(links))
        stamps = {stamp for stamp, _ in seen.values()}
        self._is_half = {stamp: half for stamp, half in self._is_half.items() if stamp in stamps}
        self._seen = seen

    def _waits(self, reader: Reader, file: Path, stamp: tuple[int, ...]) -> bool:
        if stamp not in self._is_half:
            self._is_half[stamp] = False
            with suppress(InputError):
                self._is_half[stamp] = not file.is_symlink() and _may_be_half(
                    reader, file.name, read_file(file)
                )
        return self._is_half[stamp]


def _may_be_half(reader: Reader, name: str, data: bytes) -> bool:
    if is_signature_name(name):
        return is_detached(data)
    if looks_like_zip(data):
        return not any(is_signature_name(entry.name) for entry in read_archive(data))
    if looks_signed(data):
        return looks_like_pdf(data) and "pades" not in inbound_formats(reader.settings)
    is_document = looks_like_xml(data) or looks_like_json(data)  # a declaration of ours must not be late
    return not is_document or reader.options.direction is Direction.INBOUND
