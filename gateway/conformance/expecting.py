"""Holding what was observed against what was expected."""

import json
from collections.abc import Iterable, Iterator

from gateway.conformance.manifest import Expectation, ExpectedError
from gateway.conformance.observing import Observed
from gateway.conformance.octets import first_difference
from gateway.conformance.results import failed, passed, word_for
from gateway.locale import joined, say
from gateway.report import Check, Report, SignatureReport, Status, Verdict
from gateway.schema.problems import Problem

_LISTED = 10
_NO_SCHEMA = say("no schema is installed for this document, so nothing was checked; pass --schemas")


def schema_checks(expected: Expectation, seen: Observed) -> Iterator[Check]:
    problems, errors = seen.validation.problems, expected.errors or []
    if seen.lacks_schema and not any(error.reason == problems[0].reason for error in errors):
        yield failed("schema", _NO_SCHEMA)
        return
    found = "invalid" if problems else "valid"
    yield _same("schema", expected.schema_ or "invalid", found, listed(problems))
    for error in errors:
        wanted = ", ".join(f"{key} {value}" for key, value in error if value is not None)
        if match := next((problem for problem in problems if _is(problem, error)), None):
            yield passed("errors", joined(": ", [wanted, match.message]))
        else:
            places = listed(
                say("{reason} at {path}, line {line}", reason=each.reason, path=each.path, line=each.line)
                for each in problems
            )
            yield failed(
                "errors",
                say(
                    "expected an error with {wanted}; found {places}",
                    wanted=wanted,
                    places=places or word_for("none"),
                ),
            )


def signature_checks(expected: Expectation, report: Report) -> Iterator[Check]:
    if expected.verdict:
        yield _same("verdict", expected.verdict, report.verdict, _causes(report))
    if expected.intact is not None:
        found = [signature.intact for signature in report.signatures]
        yield _same("intact", json.dumps(expected.intact), json.dumps(found))
    if expected.reasons is not None:
        yield _reasons(expected.reasons, report)


def octets_check(name: str, expected: bytes, found: bytes) -> Check:
    if expected == found:
        return passed(name, say("the {count} octets are those expected", count=len(found)))
    at = first_difference(expected, found)
    wanted, got = (repr(each[max(at - 20, 0) : at + 30])[1:] for each in (expected, found))
    return failed(
        name, say("the octets differ at {at}: expected {wanted}, found {got}", at=at, wanted=wanted, got=got)
    )


def folder_checks(wanted: str, seen: Observed) -> Iterator[Check]:
    """In valid/ all that applies must hold. In invalid/ something must fail, and not for want of data."""
    signed, found, causes = seen.is_signed, Verdict.VALID, ""
    if signed:
        found, causes = seen.report.verdict, _causes(seen.report)
    if not seen.is_cms and seen.lacks_schema and not signed:
        yield failed("folder", _NO_SCHEMA)
        return
    if not seen.is_cms and not seen.lacks_schema and (problems := seen.validation.problems):
        found, causes = Verdict.INVALID, joined("; ", filter(None, (listed(problems), causes)))
    yield _same("folder", wanted, found, causes)
    if not seen.is_cms and seen.lacks_schema:
        yield Check(
            "schema", Status.SKIPPED, None, say("only the signatures were checked, for want of a schema")
        )


def listed(items: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(str, items)))
    rest = [say("and {count} more", count=len(texts) - _LISTED)] if len(texts) > _LISTED else []
    return joined("; ", (*texts[:_LISTED], *rest))


def _same(name: str, expected: str, found: str, causes: str = "") -> Check:
    causes = causes and ": " + causes
    if expected == found:
        return passed(name, say("{wanted}, as expected", wanted=word_for(found)) + causes)
    difference = say("expected {missing}, found {found}", missing=word_for(expected), found=word_for(found))
    return failed(name, difference + causes)


def _causes(report: Report) -> str:
    return listed(check.message + f" [{check.reason}]" for check in report.problems())


def _is(problem: Problem, error: ExpectedError) -> bool:
    """A path that does not start at the root is the end of one."""
    path = error.path or problem.path
    at_path = problem.path == path or (not path.startswith("/") and problem.path.endswith(f"/{path}"))
    return at_path and error.line in (None, problem.line) and error.reason in (None, problem.reason)


def _reasons(wanted: list[str], report: Report) -> Check:
    if not wanted:
        return _same("reasons", "none", listed(check.reason for check in report.problems()) or "none")
    checks = [*report.checks, *(check for each in report.signatures for check in _all_checks(each))]
    found = [check.reason for check in checks if check.reason]
    if missing := [reason for reason in wanted if reason not in found]:
        return failed(
            "reasons",
            say(
                "expected {missing}, found {found}",
                missing=listed(missing),
                found=listed(found) or word_for("none"),
            ),
        )
    return passed("reasons", say("{wanted}, as expected", wanted=listed(wanted)))


def _all_checks(signature: SignatureReport) -> Iterator[Check]:
    yield from signature.checks
    for stamp in signature.timestamps:
        yield from stamp.checks
    for counter in signature.countersignatures:
        yield from _all_checks(counter)
