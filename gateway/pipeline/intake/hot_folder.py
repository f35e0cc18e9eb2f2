"""A hot folder. A file leaves it only once the journal has it, and is not touched while it is written."""

import fcntl
import logging
import os
import secrets
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from gateway.documents.pairs import is_signature_name
from gateway.errors import UsageError
from gateway.journal import intake
from gateway.journal.database import Journal
from gateway.journal.records import Options, Submission
from gateway.locale import say
from gateway.pipeline.intake.files import Reader, chunks
from gateway.pipeline.intake.halves import Halves
from gateway.pipeline.intake.late_halves import completed
from gateway.pipeline.intake.readiness import Readiness
from gateway.settings.model import Settings
from gateway.settings.paths import needed_paths, written_folders
from gateway.signatures.pairs.finding import Member

TAKEN, REFUSED = ".taken", ".refused"
_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", "~")
_AT_ONCE = 256
_log = logging.getLogger(__name__)


class HotFolder:
    def __init__(
        self,
        settings: Settings,
        journal: Journal,
        path: Path,
        options: Options,
        *,
        settle: float = 2,
        clock: Callable[[], float] = time.monotonic,
        spared: Iterable[Path] = (),
    ) -> None:
        """`spared` must lie elsewhere: the configuration, and any other hot folder."""
        if not path.is_dir():
            raise UsageError(say("{path} is not a folder", path=path))
        self._journal, self._options, self._spared = journal, options, list(spared)
        self._path, self._settle, self._clock = path, settle, clock
        self.reader = self.reader_for(settings)
        self._seen: dict[Path, tuple[tuple[int, ...], float]] = {}
        self._readiness, self._halves = Readiness(path), Halves()

    def reader_for(self, settings: Settings) -> Reader:
        """Raises UsageError if the folder cannot be watched with these settings."""
        path = self._path
        if path.resolve() in written_folders(settings):
            raise UsageError(
                say("{path} cannot be watched, since the gateway itself writes to it", path=path)
            )
        for kept in (*sorted(needed_paths(settings)), *self._spared):
            if kept.resolve().is_relative_to(path.resolve()):
                raise UsageError(
                    say(
                        "{path} cannot be watched, since it would be emptied of {kept} too",
                        path=path,
                        kept=kept,
                    )
                )
        return Reader(settings, self._options)

    def poll(self) -> int:
        """Take in the files that are ready, and return how many. Raises JournalError or OSError."""
        with self._alone():
            taken = self._path / TAKEN
            count = sum(map(self._take_in, _trays(taken)))  # left by a crash or a full disk
            ready = self._ready()
            for start in range(0, len(ready), _AT_ONCE):
                tray = taken / f"{time.time_ns()}-{secrets.token_hex(4)}"
                # Moved first, so that a new file of the same name is never removed in the old one's place.
                for file in chain.from_iterable(ready[start : start + _AT_ONCE]):
                    self._move(file, tray)
                count += self._take_in(tray)
            return count

    @contextmanager
    def _alone(self) -> Iterator[None]:
        descriptor = os.open(self._path, os.O_RDONLY)
        try:
            with suppress(OSError):  # a network share may have no locks, and the journal drops any repeat
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def _ready(self) -> list[list[Path]]:
        self._readiness.refresh()
        now, seen, ready = self._clock(), {}, []
        for file in self.reader.walk(self._path, follow_links=False):
            if file.name.lower().endswith(_UNFINISHED) or not (stamp := _stamp(file)):
                continue
            earlier, since = self._seen.get(file, (None, now))
            seen[file] = stamp, since if stamp == earlier else now
            still = now - since if stamp == earlier else -1
            if still >= self._settle and (file.is_symlink() or self._readiness.is_finished(file, still)):
                ready.append(file)
        self._seen = seen
        return list(self._halves.ready(self.reader, seen, ready, now))

    def _move(self, file: Path, tray: Path) -> None:
        if _stamp(file) != self._seen[file][0]:
            return
        target = tray / file.relative_to(self._path)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            file.rename(target)
        except OSError as error:
            _log.warning("cannot take %r: %s", str(file), error.strerror)

    def _take_in(self, tray: Path) -> int:
        files = list(self.reader.walk(tray, follow_links=False)) if tray.is_dir() else []
        refused: set[Path] = set()

        def submissions() -> Iterator[Submission]:
            for group in self.reader.groups(_member(file, tray) for file in files):
                for each in self.reader.group(group):
                    if each.error:
                        refused.update(tray / member.name for member in group.members)
                    yield each

        batch = intake.new_id()
        for chunk in chunks(completed(self._journal, self.reader, submissions())):
            intake.accept(self._journal, chunk, batch=batch, again=True)
        # Content first: a signature that a crash leaves behind finds it in the journal.
        for file in sorted(files, key=lambda each: is_signature_name(each.name)):
            if file in refused:  # the journal lacks some of its bytes, so it is kept
                kept = self._path / REFUSED / tray.name / file.relative_to(tray)
                kept.parent.mkdir(parents=True, exist_ok=True)
                file.rename(kept)
            else:
                file.unlink(missing_ok=True)
        for folder, _, _ in os.walk(tray, topdown=False):
            with suppress(OSError):
                Path(folder).rmdir()
        return len(files)


def _member(file: Path, tray: Path) -> Member:
    name = str(file.relative_to(tray))
    if file.is_symlink():  # whoever can drop one could have any file of ours read, and then removed
        return Member.unreadable(name, say("a hot folder follows no symbolic link"))
    return Member.of_path(file, name)


def _trays(taken: Path) -> list[Path]:
    if taken.is_symlink():
        raise OSError(say("{taken} is a symbolic link; remove it", taken=taken))
    return sorted(each for each in taken.glob("*") if not each.is_symlink())


def _stamp(file: Path) -> tuple[int, ...] | None:
    try:
        status = file.lstat()
    except OSError:
        return None
    if stat.S_IFMT(status.st_mode) not in (stat.S_IFREG, stat.S_IFLNK):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
