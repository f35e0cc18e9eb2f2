"""The checks that both directions share. Each passes in silence or stops the message."""

from collections.abc import Iterable

from gateway.customs.rules.signers import Signatory
from gateway.documents.reader import Element
from gateway.errors import InputError, UsageError
from gateway.locale import joined, say
from gateway.pipeline.steps.case import Case, Defer, Hold, Reject, Stop
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.authority import AuthorityReason
from gateway.reasons.content import ContentReason
from gateway.reasons.pipeline import PipelineReason
from gateway.reasons.signature import Reason
from gateway.reasons.trust import TrustReason
from gateway.report import Check, Report, Status, Verdict
from gateway.schema.bundled import SANDBOX_UNIT, STAND_IN_NAMESPACE
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from gateway.settings.routes import Route
from gateway.validator import Validator
from gateway.verifier import Requirements

_QUOTED = 3
_UNIT = "2.5.4.11"
# Waiting does not cure these.
_LASTING = {
    TrustReason.NO_TRUST_ANCHOR,
    TrustReason.NO_PATH,
    TrustReason.REVOKED_AFTER_CLAIMED_TIME,
    AuthorityReason.NO_AUTHORITY,
    AuthorityReason.POWER_INCOMPLETE,
    AuthorityReason.POWER_UNDECIDED,
    AuthorityReason.GRANTOR_UNCONFIRMED,
    Reason.UNSIGNED_CONTAINER,
    Reason.UNSUPPORTED_ALGORITHM,
    Reason.FOREIGN_SIGNATURE,
    ContentReason.INNER_SIGNATURE_UNCHECKED,
}


def keep_stand_ins_in_the_sandbox(case: Case, certificate: Certificate) -> None:
    """A key that a real customs may accept signs no stand-in."""
    if case.namespace == STAND_IN_NAMESPACE and certificate.issuer.get(_UNIT) != SANDBOX_UNIT:
        note = say(
            "it is of a stand-in type, which no customs office accepts, and only a sandbox's key signs it"
        )
        raise Reject(PipelineReason.INVALID_DOCUMENT, note)


def requirements_of(route: Route) -> Requirements:
    return Requirements(
        powers=route.powers,
        power_of_attorney=route.power_of_attorney,
        policies=route.policies,
        extended_key_usages=route.extended_key_usages,
    )


def require_schema_valid(case: Case, root: Element, catalogue: Catalogue) -> None:
    try:
        case.validation = validate(root, catalogue)
    except InputError as error:
        raise Hold(PipelineReason.BROKEN_SCHEMA, str(error)) from error
    if not case.validation.valid:
        raise Reject(PipelineReason.INVALID_DOCUMENT, brief(case.validation.problems))


def apply_rules(
    case: Case, route: Route, root: Element, validator: Validator, signing: Signatory | None = None
) -> None:
    """The message carries its warnings along, unless the route is strict about them."""
    try:
        found = validator.warnings(root, signing)
    except UsageError as error:
        raise Hold(PipelineReason.BROKEN_SCHEMA, str(error)) from error
    case.warnings += found
    if not (strict := route.strict):
        return
    if refused := [each for each in found if strict is True or each.code in strict or each.reason in strict]:
        raise Reject(PipelineReason.BROKEN_RULE, brief(refused))


def require_valid(report: Report) -> None:
    if report.verdict is not Verdict.VALID:
        raise stop_for(list(report.problems()))


def stop_for(problems: list[Check]) -> Stop:
    if failures := [each.message for each in problems if each.status is Status.FAILED]:
        return Reject(PipelineReason.INVALID_SIGNATURE, brief(failures))
    stop = Hold if any(each.reason in _LASTING for each in problems) else Defer
    note = brief(each.message for each in problems) or say("the signature could not be checked")
    return stop(PipelineReason.INDETERMINATE_SIGNATURE, note)


def require_whole(report: Report, route: Route) -> None:
    if report.partial and not route.accept_partial:
        covered = (each for signature in report.signatures for each in signature.covered)
        left = brief(what for each in covered for what in each.uncovered)
        note = say(
            "a signature does not cover {left}, and the route {name} has no accept_partial",
            left=left,
            name=route.name,
        )
        raise Reject(PipelineReason.PARTIAL_SIGNATURE, note)


def brief(problems: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(str, problems)))
    more = [say("and {count} more", count=len(texts) - _QUOTED)] if len(texts) > _QUOTED else []
    return joined("; ", [*texts[:_QUOTED], *more])
