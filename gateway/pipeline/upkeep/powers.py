"""Whether the signers' powers of attorney hold, and will go on holding."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from gateway.authority import chain
from gateway.authority.checking import check_power, identity_of
from gateway.authority.emchd import Emchd
from gateway.authority.folder import FolderAuthority
from gateway.errors import ServiceError
from gateway.locale import say
from gateway.pipeline.resources import Resources
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.authority import AuthorityReason
from gateway.reasons.upkeep import Finding
from gateway.report import Check, PowerOfAttorney, Status
from gateway.settings.routes import Route

_FOLDER = "authority.folder"
_MOMENT = timedelta(seconds=1)


def power_checks(resources: Resources, now: datetime, soon: datetime) -> Iterator[Check]:
    for number, route in enumerate(resources.settings.routes, 1):
        if route.mcd_id and resources.authority and route.signer in resources.signers:
            yield _of_route(resources, f"routes[{number}]", route, now, soon)
    if resources.power_folder:
        try:
            for signer in resources.signers.values():
                yield from _of_folder(resources.power_folder, signer.certificate, now, soon)
        except ServiceError as error:
            yield Check.failed(_FOLDER, Finding.UNUSABLE, str(error))


def _of_route(resources: Resources, key: str, route: Route, now: datetime, soon: datetime) -> Check:
    certificate = resources.signers[route.signer or ""].certificate
    power = PowerOfAttorney(route.mcd_id, route.inn_principal)

    def problem(at: datetime) -> Check | None:
        return _problem(
            check_power(resources.authority, certificate, power, at=at, proven=False, powers=route.powers)
        )

    if found := problem(now):
        return Check(key, Status.FAILED, found.reason, found.message)
    # A register does not tell when a power ends, but it answers for any time.
    if (found := problem(soon)) and found.reason in (
        AuthorityReason.POWER_EXPIRED,
        AuthorityReason.POWER_REVOKED,
    ):
        message = say("the power of attorney {number} ends within 30 days", number=route.mcd_id)
        return Check.warning(key, Finding.POWER_ENDING, message)
    return Check.passed(key, say("the power of attorney {number} holds", number=route.mcd_id))


def _of_folder(
    folder: FolderAuthority, certificate: Certificate, now: datetime, soon: datetime
) -> Iterator[Check]:
    """One that ends is no matter once the same principal has given another. The others' are not ours."""
    person, documents = identity_of(certificate), folder.documents()
    by_principal: dict[str, list[Emchd]] = {}
    for document in documents.values():
        if chain.is_for(document, person):
            for party in chain.lineage(document, documents)[-1].principals:
                if inn := party.identity.innle or party.identity.inn:
                    by_principal.setdefault(inn, []).append(document)
    for inn, given in sorted(by_principal.items()):
        ends = {each.mcd_id: min(link.term[1] for link in chain.lineage(each, documents)) for each in given}
        yield _of_principal(folder, certificate, inn, ends, now, soon)


def _of_principal(
    folder: FolderAuthority,
    certificate: Certificate,
    inn: str,
    ends: dict[str, datetime],
    now: datetime,
    soon: datetime,
) -> Check:
    def problem(number: str, at: datetime) -> Check | None:
        return _problem(check_power(folder, certificate, PowerOfAttorney(number, inn), at=at, proven=False))

    numbers = sorted(ends, key=ends.__getitem__, reverse=True)
    current = next((each for each in numbers if not problem(each, now)), numbers[0])
    if found := problem(current, now):  # the client may have left, so it is no fault
        return Check(_FOLDER, Status.WARNING, found.reason, found.message)
    end = ends[current]
    if end > soon or any(ends[each] > soon and not problem(each, end + _MOMENT) for each in numbers):
        message = say("the power of attorney {number} from INN {inn} holds", number=current, inn=inn)
        return Check.passed(_FOLDER, message)
    message = say(
        "the power of attorney {number} from INN {inn} ends on {day}", number=current, inn=inn, day=end.date()
    )
    return Check.warning(_FOLDER, Finding.POWER_ENDING, message)


def _problem(checks: Iterable[Check]) -> Check | None:
    return next((each for each in checks if each.is_problem), None)
