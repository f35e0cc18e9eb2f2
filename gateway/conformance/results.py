"""What a run finds. Outcomes are derived from the checks, so nothing passes without one that did."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from gateway.errors import GatewayError
from gateway.report import Check, Status
from gateway.report.plain import to_plain
from transforms import TransformError


class Outcome(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    UNDECIDED = "undecided"


@dataclass(frozen=True, slots=True)
class Result:
    """One file. A check's `name` is an expectation's key or, in grading, a clause of the rules."""

    file: str
    why: str | None
    checks: tuple[Check, ...]

    @classmethod
    def of(cls, file: str, why: str | None, checks: Iterator[Check]) -> "Result":
        """`checks` is a generator. A file that cannot be read ends it with a failure, and not the run."""
        found: list[Check] = []
        try:
            found.extend(checks)
        except (GatewayError, TransformError) as error:
            found.append(failed("file", str(error)))
        return cls(file, why, tuple(found))

    @property
    def outcome(self) -> Outcome:
        statuses = {check.status for check in self.checks}
        if Status.FAILED in statuses:
            return Outcome.FAILED
        decided = Status.PASSED in statuses and Status.INDETERMINATE not in statuses
        return Outcome.PASSED if decided else Outcome.UNDECIDED

    @property
    def remarks(self) -> tuple[Check, ...]:
        """Problems first, then warnings."""
        warnings = (check for check in self.checks if check.status is Status.WARNING)
        return (*(check for check in self.checks if check.is_problem), *warnings)


@dataclass(frozen=True, slots=True)
class Run:
    source: str
    graded: bool
    results: tuple[Result, ...]
    notes: tuple[str, ...] = ()

    @property
    def counts(self) -> Counter[Outcome]:
        return Counter(result.outcome for result in self.results)

    @property
    def outcome(self) -> Outcome:
        counts = self.counts
        if counts[Outcome.FAILED] or not counts:
            return Outcome.FAILED
        return Outcome.UNDECIDED if counts[Outcome.UNDECIDED] else Outcome.PASSED

    @property
    def summary(self) -> str:
        total, counts = len(self.results), self.counts
        parts = ", ".join(f"{counts[each]} {each}" for each in Outcome if counts[each])
        return f"{total} file{'s' * (total != 1)}: {parts}"

    def to_dict(self) -> dict[str, Any]:
        counts = self.counts
        return {
            "source": self.source,
            "outcome": self.outcome,
            "total": len(self.results),
            **{each.value: counts[each] for each in Outcome},
            "results": [{"outcome": each.outcome, **to_plain(each)} for each in self.results],
            "notes": list(self.notes),
        }


def passed(name: str, message: str) -> Check:
    return Check(name, Status.PASSED, None, message)


def failed(name: str, message: str) -> Check:
    return Check(name, Status.FAILED, None, message)


def warning(name: str, message: str) -> Check:
    return Check(name, Status.WARNING, None, message)


def undecided(name: str, message: str) -> Check:
    return Check(name, Status.INDETERMINATE, None, message)
