"""One signed file against every clause."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from gateway.conformance.explain.explaining import Explainer, placed_signatures
from gateway.conformance.explain.value import usable_certificate
from gateway.conformance.grading.clauses import TITLES
from gateway.conformance.grading.elements import grade_elements
from gateway.conformance.grading.verifying import grade_steps, step_of
from gateway.conformance.grading.writing import grade_writing
from gateway.conformance.results import failed, passed, undecided, word_for
from gateway.documents.reader import Element
from gateway.locale import say
from gateway.report import Check, Verdict
from gateway.signatures.eais.examining import unpack
from gateway.signatures.eais.parts import Parts
from gateway.signatures.formats import Format, format_of
from gateway.verifier import Requirements, Verifier

_ORDER = list(TITLES)
_LAST_STEP = {Verdict.VALID: passed, Verdict.INVALID: failed, Verdict.INDETERMINATE: undecided}


def grade_document(root: Element, verifier: Verifier, requirements: Requirements) -> Iterator[Check]:
    """Raises a GatewayError or a TransformError if the document cannot be read."""
    signatures = placed_signatures(unpack(root)[0])
    if format_of(root) is not Format.EAIS:
        yield from _in_order(grade_elements(signatures[0].signature), "")
        yield failed("10.5", say("no signature uses the EAIS transform, so none was verified"))
        return
    report, explainer = verifier.verify(root, requirements=requirements), Explainer()
    for number, (placed, verified) in enumerate(zip(signatures, report.signatures, strict=True), 1):
        if verified.format != Format.EAIS:
            yield from (
                undecided("10.1.3", say("signature {number}: {message}", number=number, message=each.message))
                for each in verified.problems()
            )
            continue
        parts, broken = Parts.of(placed.signature), verified.intact is False
        checks = (
            *grade_elements(placed.signature),
            *grade_writing(placed, parts, usable_certificate(parts), requirements.power_of_attorney),
            *grade_steps(verified, placed, parts, explainer.comparisons(placed) if broken else ()),
        )
        yield from _in_order(
            checks, say("signature {number}: ", number=number) if len(signatures) > 1 else ""
        )
    yield from (replace(check, name=step_of(check), clause=None) for check in report.checks)
    yield _LAST_STEP[report.verdict](
        "10.5", say("the verdict is {verdict}", verdict=word_for(report.verdict))
    )


def _in_order(checks: Iterable[Check], prefix: str) -> Iterator[Check]:
    for check in sorted(checks, key=lambda each: _ORDER.index(each.name)):
        yield replace(check, message=prefix + check.message)
