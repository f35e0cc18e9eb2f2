"""Where a password comes from, and when it is asked for."""

import os
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from gateway import limits
from gateway.documents.files import PathLike, read_file
from gateway.documents.text import decode_text
from gateway.errors import InputError, PasswordError
from gateway.locale import say

VARIABLE = "EAIS_KEY_PASSWORD"
Password = str | bytes | Callable[[], str] | None
"""A callable is asked at most once, and only if the key does not open without a password."""

_T = TypeVar("_T")


class WrongPassword(Exception):
    """Raised by a reader, and turned into a PasswordError by `unlock`."""


def read_password_file(path: PathLike) -> str:
    """The file's one line. Spaces belong to the password; the line end does not."""
    text = decode_text(read_file(path, limits.KEY_FILE_BYTES), say("the password file {path}", path=path))
    lines = re.split("[\r\n]", text)
    filled = [line for line in lines if line.strip()]
    if len(filled) > 1:
        raise InputError(say("the password file {path} has more than one line", path=path))
    return (filled or lines)[0]


def resolve(password: Password) -> str | None:
    """The password as text. Octets that are not UTF-8 survive as surrogate escapes."""
    if password is None:
        return os.environ.get(VARIABLE)
    if isinstance(password, bytes):
        return password.decode(errors="surrogateescape")
    return password if isinstance(password, str) else password()


def unlock(attempt: Callable[[str], _T], password: Password, what: str) -> _T:
    """Open a file, where a wrong guess costs nothing but time. Never use this for a token's PIN."""
    tried = ""
    for candidate in _candidates(password):
        try:
            return attempt(candidate)
        except WrongPassword:
            tried = tried or candidate
    if not tried:
        raise missing(say("{what} needs a password", what=what))
    if tried != tried.strip():  # as `echo secret > file` leaves it on Windows
        raise PasswordError(
            say("wrong password for {what}; the one given begins or ends with a space", what=what)
        )
    raise PasswordError(
        say("wrong password for {what}; if you are sure of it, the key is damaged", what=what)
    )


def _candidates(password: Password) -> Iterator[str]:
    if callable(password):
        yield ""
    given = resolve(password) or ""
    if given or not callable(password):
        yield given
    if given and password is None:  # the variable may have been set for another key
        yield ""


def missing(need: str) -> PasswordError:
    return PasswordError(say("{need}; set {variable} or name a password file", need=need, variable=VARIABLE))
