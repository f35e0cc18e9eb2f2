"""A folder, exactly once.

A file is written to a hidden staging folder, the journal records its path, and it is renamed into view.
Only a recorded file is ever renamed, and a rename happens once. So after a crash the recorded file tells
all: if it is there it was not delivered, and if it is gone it was, whatever a consumer has taken since.

Of a pair, the content is the recorded file. Its signatures are staged beside it and renamed before it, so
whoever sees the content finds them there.
"""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote_to_bytes

from gateway import limits
from gateway.documents.files import make_folder, require_writable, sync_path
from gateway.errors import ServiceError, system_cause
from gateway.locale import say
from gateway.pipeline.destinations.protocol import Checkpoint, Outcome, Parcel, UnknownOutcomeError

STAGING = ".staging"
_TOKENS_SWEPT = 64


@dataclass(frozen=True)
class Folder:
    path: Path

    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        staged = {parcel.id: _path(parcel.staged) for parcel in parcels if parcel.staged}
        if fresh := [parcel for parcel in parcels if not parcel.staged]:
            drafts, failures = self._stage(fresh)
            yield from failures
            ours = checkpoint({key: path.as_uri() for key, path in drafts.items()}) if drafts else ()
            for key, path in drafts.items():
                if key in ours:
                    staged[key] = path
                else:
                    _discard(path)
        outcomes = [(each, _publish(staged[each.id], each)) for each in parcels if each.id in staged]
        try:
            for shelf in {staged[parcel.id].parent for parcel, error in outcomes if not error}:
                _sync_renames(shelf)
        except OSError as error:
            outcomes = [(parcel, _failure(self.path, error)) for parcel, _ in outcomes]
        yield from outcomes

    def probe(self) -> str:
        require_writable(self.path)
        if self.path.is_dir():
            return say("{path} can be written to", path=self.path)
        return say("{path} is not there yet, and can be made", path=self.path)

    def _stage(self, parcels: list[Parcel]) -> tuple[dict[str, Path], list[Outcome]]:
        drafts: dict[str, Path] = {}
        failures: list[Outcome] = []
        try:
            shelves = self._shelves()
            for parcel in parcels:
                try:
                    drafts[parcel.id] = _write(shelves, parcel)
                except OSError as error:
                    failures.append((parcel, _failure(self.path, error)))
            # Syncing only after all are written lets the file system commit them together.
            for path in (*drafts.values(), shelves[0]):
                sync_path(path)
        except OSError as error:
            for path in drafts.values():
                _discard(path)
            return {}, [(parcel, _failure(self.path, error)) for parcel in parcels]
        return drafts, failures

    def _shelves(self) -> list[Path]:
        """A shelf's name is random, so one that was wiped or unmounted is never taken for an emptied one."""
        staging = self.path.absolute() / STAGING
        # Another user's gateway may share the folder, and have a shelf of its own.
        usable = (each for each in staging.glob("*") if each.is_dir() and os.access(each, os.W_OK))
        if not (shelves := sorted(usable)):
            shelves = [staging / secrets.token_hex(8)]
            make_folder(shelves[0])
        return shelves


def was_delivered(staged: str) -> bool | None:
    """What became of a recorded file, or None if that cannot be told from here. It delivers nothing."""
    draft = _path(staged)
    try:
        draft.lstat()
    except FileNotFoundError:
        with suppress(OSError):
            if draft.parent.is_dir():
                _sync_renames(draft.parent)
                return True
        return None
    except OSError:
        return None
    return False


def withdraw(staged: str) -> None:
    """Remove a file that the journal no longer records, so that a worker that hung cannot rename it."""
    _discard(_path(staged))


def _sync_renames(shelf: Path) -> None:
    """fsync(2): an entry is on disk only once its own folder is synced, and a rename changes two."""
    sync_path(shelf.parents[1])
    sync_path(shelf)


def _write(shelves: list[Path], parcel: Parcel) -> Path:
    # Drafts of earlier attempts were never recorded, and their tokens can no longer be.
    for shelf in shelves:
        for token in range(max(parcel.token - _TOKENS_SWEPT, 1), parcel.token):
            _discard(shelf / f"{parcel.id}.{token}.part")
    draft = shelves[0] / f"{parcel.id}.{parcel.token}.part"
    content, *signatures = parcel.files
    try:
        draft.write_bytes(content.data)
        for number, each in enumerate(signatures):
            _beside(draft, number).write_bytes(each.data)
            sync_path(_beside(draft, number))
    except OSError:
        _discard(draft)
        raise
    return draft


def _beside(draft: Path, number: int) -> Path:
    return draft.with_name(f"{draft.name}.{number}")


def _publish(draft: Path, parcel: Parcel) -> ServiceError | None:
    folder, (name, *signatures) = draft.parents[2], (each.name for each in parcel.files)
    try:
        for number, each in enumerate(signatures):
            with suppress(FileNotFoundError):  # an earlier attempt got this far
                _beside(draft, number).rename(folder / each)
        if signatures:
            _sync_renames(draft.parent)
        draft.rename(folder / name)
    except FileNotFoundError:
        if not draft.parent.is_dir():
            return UnknownOutcomeError(
                say(
                    "{folder} has vanished, so it is not known whether {name} was delivered; if it "
                    "was not, use eais retry --force",
                    folder=folder / STAGING,
                    name=name,
                )
            )
    except OSError as error:
        return _failure(folder, error)
    return None


def _path(uri: str) -> Path:
    """The journal holds a URI, since a path need not be text."""
    return Path(os.fsdecode(unquote_to_bytes(uri.removeprefix("file://"))))


def _discard(draft: Path) -> None:
    """The content first, or a worker that hung could deliver it without its signatures."""
    with suppress(OSError):
        draft.unlink()
        for number in range(limits.SIGNATURE_FILES):
            _beside(draft, number).unlink(missing_ok=True)


def _failure(folder: Path, error: OSError) -> ServiceError:
    return ServiceError(say("cannot write to {folder}: {cause}", folder=folder, cause=system_cause(error)))
