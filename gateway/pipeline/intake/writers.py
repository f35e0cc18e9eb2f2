"""Whether anybody is still writing a file, as far as Linux will tell: by leases, and by close events."""

import fcntl
import logging
import os
import signal
import tempfile
import weakref
from pathlib import Path

from inotify_simple import INotify, flags

_EVENTS = flags.MODIFY | flags.CLOSE_WRITE | flags.MOVED_FROM | flags.MOVED_TO | flags.DELETE
_WATCH = _EVENTS | flags.ONLYDIR | flags.EXCL_UNLINK
# Other machines write to these. NFS and SMB also refuse a lease whenever the server has granted none.
_SHARES = ("nfs", "cifs", "smb", "9p", "ceph", "fuse", "virtiofs", "vboxsf", "gfs2", "ocfs2", "lustre")
_log = logging.getLogger(__name__)


class CloseEvents:
    """Follows the writes of every local user in a folder and those below it, with inotify(7)."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._inotify: INotify | None = None
        self._watches: dict[Path, int] = {}
        self._writing: dict[tuple[int, str], bool] = {}
        self._warned = False
        self.refresh()

    def is_open(self, file: Path) -> bool | None:
        """Whether it was written to and not closed since. None if neither was seen."""
        return self._writing.get((self._watches.get(file.parent, -1), file.name))

    def refresh(self) -> None:
        self._watches = {}
        for folder, below, _ in os.walk(self._root):
            below[:] = [each for each in below if not each.startswith(".")]
            self._watch(Path(folder))
        moving: dict[int, bool] = {}
        for event in self._inotify.read(timeout=0) if self._inotify else ():
            key = event.wd, event.name
            if event.mask & flags.Q_OVERFLOW:
                self._writing.clear()
            elif event.mask & (flags.MOVED_FROM | flags.DELETE):
                moving[event.cookie] = self._writing.pop(key, False)
            elif event.mask & flags.MOVED_TO:
                self._writing[key] = moving.get(event.cookie, False)
            elif event.mask & (flags.MODIFY | flags.CLOSE_WRITE):
                self._writing[key] = bool(event.mask & flags.MODIFY)

    def _watch(self, folder: Path) -> None:
        try:
            if self._inotify is None:
                self._inotify = INotify()
                weakref.finalize(self, self._inotify.close)
            self._watches[folder] = self._inotify.add_watch(folder, _WATCH)
        except FileNotFoundError:
            pass
        except OSError as error:
            if not self._warned:
                _log.warning(
                    "cannot see when files in %(folder)s are closed (%(cause)s); "
                    "check its permissions and the limits in /proc/sys/fs/inotify",
                    {"folder": folder, "cause": error.strerror},
                )
            self._warned = True


class Leases:
    """Linux refuses a read lease on a file that is open for writing, but tells only its owner or root."""

    def __init__(self) -> None:
        self._reliable: dict[int, bool] = {}

    def is_open(self, file: Path) -> bool | None:
        """None where a lease says nothing."""
        try:
            if (device := file.stat().st_dev) not in self._reliable:
                self._reliable[device] = not _is_share(device) and _grants_leases(file.parent)
            return _is_refused(file) if self._reliable[device] else None
        except OSError:
            return None


def _is_refused(file: Path) -> bool:
    with file.open("rb") as stream:
        fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)  # the default, SIGIO, would end the process
        try:
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
    return False


def _grants_leases(folder: Path) -> bool:
    """A refusal means something only where a file that nobody writes gets its lease."""
    descriptor, name = tempfile.mkstemp(prefix=".", dir=folder)
    os.close(descriptor)
    try:
        return not _is_refused(Path(name))
    except OSError:
        return False
    finally:
        Path(name).unlink()


def _is_share(device: int) -> bool:
    """proc_pid_mountinfo(5): the third field is the device, and the type follows a lone hyphen."""
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").split("\n")
    return any(
        each.split(" ")[2:3] == [number] and each.partition(" - ")[2].startswith(_SHARES) for each in mounts
    )
