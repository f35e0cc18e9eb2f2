"""The power of attorney under which a route signs: its own, or the folder's for the document's principal."""

from gateway.authority.checking import check_power, identity_of
from gateway.authority.folder import FolderAuthority
from gateway.authority.rules import needs_power_of_attorney
from gateway.customs import container
from gateway.customs.facts import DECLARANTS
from gateway.documents.elements import field_text
from gateway.documents.reader import Element
from gateway.locale import joined, say
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps.case import Case, Defer, Hold
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.names import plain_inn
from gateway.reasons.authority import AuthorityReason
from gateway.reasons.pipeline import PipelineReason
from gateway.report import Check, PowerOfAttorney
from gateway.settings.routes import Route

NO_POWER = PowerOfAttorney(None, None)
_QUOTED = 3


def choose_power(resources: Resources, case: Case, route: Route, payload: Element) -> PowerOfAttorney:
    folder, certificate = resources.power_folder, resources.signers[route.signer or ""].certificate
    if route.mcd_id or folder is None:
        return PowerOfAttorney(route.mcd_id, route.inn_principal)
    by_default = bool(route.inn_principal) or needs_power_of_attorney(certificate)
    if not (by_default if route.pick_power is None else route.pick_power):
        return NO_POWER
    document = container.innermost(payload)
    principal = plain_inn(route.inn_principal or case.options.principal or _declarant(document))
    signer = identity_of(certificate)
    if principal == (signer.innle or signer.inn):
        return NO_POWER  # nobody needs one to act for themselves
    named = (field_text(document.find("{*}MCD_ID")) or "").lower()
    numbers = sorted(folder.numbers(principal, signer), key=lambda each: each.lower() != named)
    powers = [PowerOfAttorney(each, principal) for each in numbers]
    return _first_that_holds(folder, certificate, powers, case, route, principal)


def _declarant(document: Element) -> str:
    """One signature names one principal, so a container of several clients' documents has none."""
    found = (field_text(each.find(".//{*}INN")) for each in document.iter(*DECLARANTS))
    inns = {plain_inn(inn) for inn in found if inn}
    if len(inns) != 1:
        note = say(
            "no power of attorney can be picked, as the document does not name exactly one declarant's INN; "
            "submit it with --principal, or set the route's inn_principal"
        )
        raise Hold(PipelineReason.NO_POWER_OF_ATTORNEY, note)
    return inns.pop()


def _first_that_holds(
    folder: FolderAuthority,
    certificate: Certificate,
    powers: list[PowerOfAttorney],
    case: Case,
    route: Route,
    principal: str,
) -> PowerOfAttorney:
    problems: list[Check] = []
    for power in powers:
        checks = check_power(folder, certificate, power, at=case.now, proven=False, powers=route.powers)
        if not (found := [each for each in checks if each.is_problem]):
            return power
        problems += found
    if not problems:
        note = say("the folder has no power of attorney from INN {inn} to the signer", inn=principal)
        raise Hold(PipelineReason.NO_POWER_OF_ATTORNEY, note)
    causes = joined("; ", (each.message for each in problems[:_QUOTED]))
    note = say("no power of attorney from INN {inn} can be used: {causes}", inn=principal, causes=causes)
    if any(each.reason == AuthorityReason.AUTHORITY_UNAVAILABLE for each in problems):
        raise Defer(PipelineReason.SERVICE_UNAVAILABLE, note)
    raise Hold(PipelineReason.NO_POWER_OF_ATTORNEY, note)
