"""Exit statuses, and errors as the user sees them."""

import re
import sys
from collections.abc import Iterable
from enum import IntEnum

from gateway.cli.language import shown
from gateway.errors import GatewayError, RejectedError, ServiceError, system_cause
from gateway.locale import joined
from gateway.report import Verdict

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Exit(IntEnum):
    DONE = 0
    REJECTED = 1
    USAGE = 2
    PENDING = 3

    @classmethod
    def of_verdict(cls, verdict: Verdict) -> "Exit":
        return {Verdict.VALID: cls.DONE, Verdict.INVALID: cls.REJECTED}.get(verdict, cls.PENDING)

    @classmethod
    def of_error(cls, error: Exception) -> "Exit":
        if isinstance(error, RejectedError):
            return cls.REJECTED
        return cls.PENDING if isinstance(error, ServiceError) else cls.USAGE

    @classmethod
    def worst(cls, statuses: Iterable["Exit"]) -> "Exit":
        """For several files: unreadable outranks invalid, which outranks indeterminate."""
        found = set(statuses)
        return next((each for each in (cls.USAGE, cls.REJECTED, cls.PENDING) if each in found), cls.DONE)


def printable(text: object) -> str:
    """In the reader's language, and unable to steer a terminal. Line feeds and tabs stay."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], shown(text))


def one_line(text: object) -> str:
    """As `printable`, and unable to pose as a further line of a report."""
    return printable(text).replace("\n", "\\n")


def tell(text: object, *, aside: bool = False) -> None:
    """What is said `aside` goes to standard error."""
    print(printable(text), file=sys.stderr if aside else sys.stdout, flush=True)


def warn(text: object) -> None:
    print(f"eais: {one_line(text)}", file=sys.stderr)


def complain(error: GatewayError | OSError) -> Exit:
    """Print the error and return the status that it calls for."""
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        text = joined(": ", filter(None, (error.filename, system_cause(error))))
    print(f"eais: {printable(text)}", file=sys.stderr)
    return Exit.of_error(error)
