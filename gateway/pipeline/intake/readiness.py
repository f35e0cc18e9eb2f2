"""When a file that has stopped changing may be taken from a hot folder."""

import logging
import os
from contextlib import suppress
from pathlib import Path

from gateway import limits
from gateway.documents.archive import looks_like_zip, read_archive
from gateway.documents.files import read_file
from gateway.documents.reader import looks_like_xml, read_xml
from gateway.documents.text import read_json
from gateway.errors import InputError, LimitError
from gateway.pipeline.intake.writers import CloseEvents, Leases
from gateway.schema.json.mapping import looks_like_json

_PATIENCE_SECONDS = 300  # for a file that looks cut short, before it is taken as it is
_UNSEEN_SECONDS = 30  # for one of which neither its writer nor its content tells anything
_ZEROS = 64
_OFFICE, _OFFICE_ZEROS = b"\xd0\xcf\x11\xe0", 8 * limits.KIB  # a .doc or an .xls is padded to whole sectors
_log = logging.getLogger(__name__)


class Readiness:
    def __init__(self, root: Path) -> None:
        self._events, self._leases = CloseEvents(root), Leases()
        self._reported: set[Path] = set()

    def refresh(self) -> None:
        """Call before each look at the folder."""
        self._events.refresh()
        self._reported = set(filter(os.path.exists, self._reported))

    def is_finished(self, file: Path, still: float) -> bool:
        """`still` is how many seconds it has been unchanged."""
        leased = self._leases.is_open(file)
        is_open = self._events.is_open(file) if leased is None else leased
        if still < _PATIENCE_SECONDS:
            if is_open:
                return False
            if (whole := _is_whole(file)) is None:
                return is_open is False or still >= _UNSEEN_SECONDS
            return whole
        # Setting a file's length or time by its name looks like a write, and no close follows it.
        if not is_open or (not leased and _is_whole(file)):
            return True
        if file not in self._reported:
            self._reported.add(file)
            _log.warning(
                "%(file)r waits, because its writer has not closed it; if it is complete, copy it anew",
                {"file": str(file)},
            )
        return False


def _is_whole(file: Path) -> bool | None:
    """By its content alone. None for a format whose end we cannot recognise."""
    try:
        with file.open("rb", buffering=0) as stream:
            start = stream.read(4)
            if _is_unfilled(stream.fileno(), _OFFICE_ZEROS if start == _OFFICE else _ZEROS):
                return False
        if looks_like_zip(start):
            next(read_archive(file), None)
        elif looks_like_xml(data := read_file(file)):
            read_xml(data)
        elif looks_like_json(data):
            read_json(data)
        else:
            return None if data.strip() else False
    except LimitError:
        return None
    except (InputError, OSError):
        return False
    return True


def _is_unfilled(descriptor: int, zeros: int) -> bool:
    """Windows and download managers make a file at its full size, and fill it afterwards."""
    size = os.fstat(descriptor).st_size
    with suppress(OSError):
        if os.lseek(descriptor, 0, os.SEEK_HOLE) < size:
            return True
    return not all(any(os.pread(descriptor, zeros, at)) for at in (0, max(size - zeros, 0)))
