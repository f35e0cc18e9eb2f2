"""The hot folders of one command."""

import logging
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from gateway.journal.database import Journal, JournalError
from gateway.journal.records import Direction, Options
from gateway.pipeline.intake.hot_folder import HotFolder
from gateway.settings.model import Settings

_AFTER_FAULT_SECONDS = 5
_log = logging.getLogger(__name__)


class HotFolders:
    """What is dropped into an inbox is verified, and never signed. `config` must lie in none of them."""

    def __init__(
        self,
        settings: Settings,
        journal: Journal,
        folders: Iterable[Path],
        inboxes: Iterable[Path],
        *,
        settle: float,
        config: Path,
    ) -> None:
        roles = dict.fromkeys(
            [*((each, None) for each in folders), *((each, Direction.INBOUND) for each in inboxes)]
        )
        self._pause = min(max(settle / 2, 0.05), 1)
        self._folders = []
        for path, direction in roles:
            # An inbox within an ordinary hot folder would get what comes from outside signed by us.
            others = [other for other, role in roles if (other, role) != (path, direction)]
            options = Options(direction=direction)
            self._folders.append(
                HotFolder(settings, journal, path, options, settle=settle, spared=[config, *others])
            )

    def __len__(self) -> int:
        return len(self._folders)

    def prepare(self, settings: Settings) -> Callable[[], None]:
        """A step of reloading. The folders keep what they know of files that are being written."""
        readers = [each.reader_for(settings) for each in self._folders]

        def commit() -> None:
            for folder, reader in zip(self._folders, readers, strict=True):
                folder.reader = reader

        return commit

    def serve(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self.poll(stop)
            except Exception:  # a thread that ended would leave the files lying, and none the wiser
                _log.exception("a hot folder failed; trying again")
                stop.wait(_AFTER_FAULT_SECONDS)

    def poll(self, stop: threading.Event) -> None:
        """Look into each once, and then pause."""
        for folder in self._folders:
            try:
                folder.poll()
            except (JournalError, OSError) as error:
                _log.warning("%s; trying again", repr(str(error))[1:-1])  # a name may hold a line feed
                stop.wait(_AFTER_FAULT_SECONDS)
        stop.wait(self._pause)
