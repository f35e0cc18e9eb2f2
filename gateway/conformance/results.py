"""What a run finds. Outcomes are derived from the checks, so nothing passes without one that did."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from gateway.documents.transform_errors import cause_of
from gateway.errors import GatewayError
from gateway.locale import joined, say_as, say_count
from gateway.report import Check, Status
from gateway.report.plain import to_plain
from transforms import TransformError

_WORDS: dict[str, str] = {
    each: each
    for each in (
        say_as("conformance", "passed"),
        say_as("conformance", "failed"),
        say_as("conformance", "undecided"),
        say_as("conformance", "warning"),
        say_as("conformance", "skipped"),
        say_as("conformance", "valid"),
        say_as("conformance", "invalid"),
        say_as("conformance", "indeterminate"),
        say_as("conformance", "none"),
    )
}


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
            found.append(failed("file", cause_of(error)))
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
        counts = self.counts
        parts = joined(", ", (counted(each, counts[each]) for each in Outcome if counts[each]))
        return say_count("{count} file", "{count} files", len(self.results)) + ": " + parts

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


def word_for(code: str) -> str:
    """An outcome, a status or a verdict, as it is read. In English that is the code itself."""
    return _WORDS.get(code, code)


def counted(code: str, count: int) -> str:
    return say_as("tally", "{count} {outcome}", count=count, outcome=word_for(code))


def passed(name: str, message: str) -> Check:
    return Check(name, Status.PASSED, None, message)


def failed(name: str, message: str) -> Check:
    return Check(name, Status.FAILED, None, message)


def warning(name: str, message: str) -> Check:
    return Check(name, Status.WARNING, None, message)


def undecided(name: str, message: str) -> Check:
    return Check(name, Status.INDETERMINATE, None, message)
