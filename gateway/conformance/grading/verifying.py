"""Section 10: the verifier's own checks, sorted by the step that each belongs to."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from gateway.conformance.explain import explaining
from gateway.conformance.explain.model import Comparison
from gateway.conformance.grading.clauses import TITLES, graded
from gateway.conformance.results import undecided
from gateway.locale import joined, say
from gateway.reasons.trust import TrustReason
from gateway.report import Check, SignatureReport, Status
from gateway.signatures.eais.layout import Placed
from gateway.signatures.eais.parts import Parts

_STEP = re.compile(r"EAIS (10(?:\.\d+)+)")
_REFERENCES, _CERTIFICATE, _VALUE = "10.2", "10.3.4", "10.4"
_POWER_NEEDED = "EAIS 9.1.22"
_BY_NAME = {"timestamp": "9.4.5", "algorithm": _VALUE, "attributes": _VALUE, "power_of_attorney": "10.3.5"}


def grade_steps(
    report: SignatureReport, placed: Placed, parts: Parts, comparisons: Iterable[Comparison]
) -> Iterator[Check]:
    found: dict[str, list[Check]] = {"10.1.1": [], **{step: [] for step in _reference_steps(placed, parts)}}
    for check in report.checks:
        if check.clause == _POWER_NEEDED:  # graded with the rest of section 9
            continue
        if check.reason == TrustReason.REVOCATION_PREDATES_SIGNING:  # not the writer's doing
            continue
        if (step := step_of(check)) != _REFERENCES:
            found.setdefault(step, []).append(check)
        elif check.is_problem:  # the references could not be told apart
            for each in _reference_steps(placed, parts):
                found[each].append(check)
    content_step = "10.3.2" if placed.document is None else "10.3.3"
    steps = {explaining.KEY_INFO: "10.3.1", explaining.CONTENT: content_step}
    causes: dict[str, list[str]] = {}
    for comparison in comparisons:
        causes.setdefault(steps.get(comparison.name, _VALUE), []).extend(
            each.message for each in comparison.causes
        )
    for step, checks in found.items():
        yield from graded(
            step,
            (_noted(step, check, causes.get(step)) for check in checks if check.status is not Status.PASSED),
        )
    if _CERTIFICATE not in found:
        yield undecided(_CERTIFICATE, say("the certificate was not judged"))


def step_of(check: Check) -> str:
    """The graded clause that takes in the one that the check cites. The trust decision cites its own way."""
    if check.name in _BY_NAME:
        return _BY_NAME[check.name]
    cited = _STEP.match(check.clause or "")
    step = cited[1] if cited else _CERTIFICATE
    while step not in TITLES and step != _REFERENCES and "." in step:
        step = step.rpartition(".")[0]
    return "10.5" if step == "10" else step


def _reference_steps(placed: Placed, parts: Parts) -> list[str]:
    if placed.document is None:
        return ["10.2.1", "10.2.3", "10.2.4", "10.2.8"]
    of_part = parts.content_reference is not None and len(parts.content_reference.transforms) > 2
    return ["10.2.1", "10.2.2", "10.2.4", "10.2.5", *["10.2.6"] * of_part, "10.2.7"]


def _noted(step: str, check: Check, causes: list[str] | None) -> Check:
    likely = (
        say(". Likely cause: {causes}", causes=joined(say("; and "), causes))
        if causes and check.status is Status.FAILED
        else ""
    )
    return replace(check, name=step, message=check.message + likely, clause=None)
