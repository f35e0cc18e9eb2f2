"""What reading one signer's attributes leaves for the report."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import say
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check, Status
from gateway.signatures.cades.attributes.kinds import Kind

_SHOWN_LENGTH, _LISTED = 1000, 10


@dataclass(slots=True)
class Notes:
    checks: list[Check] = field(default_factory=list)
    shown: list[tuple[str, str]] = field(default_factory=list)

    def show(self, label: str, text: str) -> None:
        self.shown.append((label, text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "..."))

    def passed(self, kind: Kind, message: str) -> None:
        self._add(kind, Status.PASSED, None, message)

    def warn(self, kind: Kind, reason: str, message: str) -> None:
        self._add(kind, Status.WARNING, reason, message)

    def doubt(self, kind: Kind, reason: str, message: str) -> None:
        self._add(kind, Status.INDETERMINATE, reason, message)

    def fail(self, kind: Kind, reason: str, message: str) -> None:
        self._add(kind, Status.FAILED, reason, message)

    def _add(self, kind: Kind, status: Status, reason: str | None, message: str) -> None:
        self.checks.append(Check(kind.name.replace("-", "_"), status, reason, message, kind.clause))

    @contextmanager
    def reading(self, kind: Kind) -> Iterator[None]:
        """Turns a fault in one attribute into a check, so that the others are still read."""
        try:
            yield
        except LimitError:
            raise
        except InputError as error:
            self.fail(
                kind,
                AdvancedReason.MALFORMED_ATTRIBUTE,
                say("{name} is malformed: {error}", name=kind.name, error=error),
            )
        except UnsupportedError as error:
            self.doubt(
                kind,
                Reason.UNSUPPORTED_ALGORITHM,
                say("{name} cannot be checked: {error}", name=kind.name, error=error),
            )


def listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    shown, more = ", ".join(distinct[:_LISTED]), len(distinct) - _LISTED
    return say("{shown} and {more} more", shown=shown, more=more) if more > 0 else shown
