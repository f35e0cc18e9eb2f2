"""Remembering refused PINs across processes, because a few wrong tries lock a token.

Each token has a file, which is also the lock that lets one process at a time present a PIN. A refused PIN is
usually a near miss of the right one, so only three octets of a slow, salted hash of it are kept.
"""

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gateway.errors import CredentialError, PasswordError
from gateway.locale import say

_ROUNDS = 100_000


class RefusedPin(Exception):
    """Raised inside `one_try` when the token turns the PIN down."""


@contextlib.contextmanager
def one_try(identity: str, pin: str, what: str) -> Iterator[None]:
    """Guard the presenting of `pin` to the token that `identity` names."""
    path = _file_for(identity)
    with _locked(path) as record:
        if (refused := record.read().split()) and _fingerprint(identity, pin) in refused:
            raise PasswordError(
                say(
                    "wrong PIN for {what}: it was refused before, and is not tried again; if the token "
                    "has this PIN now, delete {path}",
                    what=what,
                    path=path,
                )
            )
        try:
            yield
        except RefusedPin:
            record.write(_fingerprint(identity, pin) + b"\n")
            raise PasswordError(say("wrong PIN for {what}; it will not be tried again", what=what)) from None


@contextlib.contextmanager
def turn_at(module: str) -> Iterator[None]:
    """Keep this user's other processes from starting the module or logging in through it. Not reentrant.

    SoftHSM, for one, rewrites a token's file at each login, and a process that reads it just then loses the
    token for good.
    """
    with _locked(_file_for(module).with_suffix(".lock")):
        yield


def _file_for(name: str) -> Path:
    return _folder() / hashlib.sha256(name.encode()).hexdigest()[:32]


def _fingerprint(identity: str, pin: str) -> bytes:
    return hashlib.pbkdf2_hmac("sha256", pin.encode(), identity.encode(), _ROUNDS, 3).hex().encode()


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[BinaryIO]:
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600), "r+b", buffering=0) as record:
        fcntl.flock(record, fcntl.LOCK_EX)
        yield record


def _folder() -> Path:
    """The user's state folder, or a private temporary one for a service without a home."""
    state = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))  # noqa: PTH111
    temporary = Path(tempfile.gettempdir(), f"eais-gateway-{os.geteuid()}")
    for folder in (state / "eais-gateway" / "refused-pins", temporary):
        if not folder.is_absolute():
            continue
        with contextlib.suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.geteuid() and os.access(folder, os.W_OK):
                return folder
    raise CredentialError(say("there is no folder in which to note a refused PIN; set XDG_STATE_HOME to one"))
