"""Single checks, and how they add up to a verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Self

CHAIN = "chain"
"""The check that reaches a trust anchor. Nothing is valid unless it has passed."""


class Verdict(StrEnum):
    VALID = "valid"
    INVALID = "invalid"
    INDETERMINATE = "indeterminate"

    @classmethod
    def worst(cls, verdicts: Iterable["Verdict"]) -> "Verdict":
        found = list(verdicts)
        if cls.INVALID in found:
            return cls.INVALID
        return cls.INDETERMINATE if cls.INDETERMINATE in found else cls.VALID


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    INDETERMINATE = "indeterminate"
    WARNING = "warning"
    SKIPPED = "skipped"


@dataclass(frozen=True, slots=True)
class Check:
    """One step of a verification. `reason` is a code from `gateway.reasons`; `clause` cites the standard."""

    name: str
    status: Status
    reason: str | None
    message: str
    clause: str | None = None

    @staticmethod
    @lru_cache(maxsize=256, typed=True)  # most messages pass in the same words
    def passed(name: str, message: str, clause: str | None = None) -> "Check":
        return Check(name, Status.PASSED, None, message, clause)

    @classmethod
    def failed(cls, name: str, reason: str, message: str, clause: str | None = None) -> Self:
        return cls(name, Status.FAILED, reason, message, clause)

    @classmethod
    def indeterminate(cls, name: str, reason: str, message: str, clause: str | None = None) -> Self:
        """The check could not be made."""
        return cls(name, Status.INDETERMINATE, reason, message, clause)

    @classmethod
    def warning(cls, name: str, reason: str, message: str, clause: str | None = None) -> Self:
        """Worth knowing, with no bearing on the verdict."""
        return cls(name, Status.WARNING, reason, message, clause)

    @classmethod
    def skipped(cls, name: str, reason: str, message: str, clause: str | None = None) -> Self:
        """The caller turned the check off."""
        return cls(name, Status.SKIPPED, reason, message, clause)

    @property
    def is_problem(self) -> bool:
        return self.status in (Status.FAILED, Status.INDETERMINATE)


def verdict_of(checks: Iterable[Check]) -> Verdict:
    statuses = [check.status for check in checks]
    if Status.FAILED in statuses:
        return Verdict.INVALID
    return Verdict.INDETERMINATE if Status.INDETERMINATE in statuses else Verdict.VALID
