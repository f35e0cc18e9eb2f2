"""Telling at once that a local worker has died: it holds a file lock, which the kernel drops with it."""

import fcntl
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

OWNERS = "owners"


@contextmanager
def alive(state: Path) -> Iterator[str]:
    """A new owner's name. After an exception its file stays, unlocked, so that its leases are taken over."""
    folder = state / OWNERS
    folder.mkdir(exist_ok=True)
    home = _home(state)
    while True:
        path = folder / (home + secrets.token_hex(12))
        with path.open("xb") as stream:
            fcntl.flock(stream, fcntl.LOCK_EX)
            if not path.exists():  # taken for dead in the instant before the lock
                continue
            yield path.name
            path.unlink(missing_ok=True)
            return


def dead(state: Path) -> Iterator[str]:
    """The owners that have died. Each is forgotten when the caller comes back for the next."""
    for path in (state / OWNERS).glob("*"):
        with suppress(FileNotFoundError, BlockingIOError, PermissionError), path.open("r+b") as stream:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield path.name
            path.unlink()


def is_local(state: Path, owner: str) -> bool:
    return owner.startswith(_home(state))


def has_file(state: Path, owner: str) -> bool:
    """A live local owner always has. A dead one may not, as the file is never synced to the disk."""
    return (state / OWNERS / owner).exists()


def _home(state: Path) -> str:
    """Tells this state from other machines', and is the same after a reboot."""
    place = f"{os.uname().nodename} {state.resolve()} {state.stat().st_ino}"
    return hashlib.sha256(os.fsencode(place)).hexdigest()[:12] + "-"
