"""Choosing a message's route: the first that fits."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from gateway.journal.records import Direction
from gateway.locale import joined, say
from gateway.pipeline.steps.case import Case, Hold, Reject
from gateway.pki.objects.names import plain_inn
from gateway.reasons.pipeline import PipelineReason
from gateway.schema.document_type import split_version
from gateway.settings.model import Settings
from gateway.settings.routes import Route


def choose_route(settings: Settings, case: Case, format: str = "eais") -> Route:
    named = case.options.route
    for route in settings.routes:
        is_possible = route.direction == case.direction and route.format == format
        if is_possible and (route.name == named if named else _fits(route, case)):
            return _take(route, case)
    if named:
        raise Hold(
            PipelineReason.NO_ROUTE, say("its route, {named}, is no longer in the configuration", named=named)
        )
    if format != "eais" and format not in inbound_formats(settings):
        raise Hold(PipelineReason.NO_ROUTE, say('no inbound route has format = "{format}"', format=format))
    shown = ("document_type", "message_type", "customs_code", "principal")
    facts = joined(", ", (f"{key} " + (getattr(case.facts, key) or say("(none)")) for key in shown))
    if case.direction == "inbound":
        raise Hold(PipelineReason.NO_ROUTE, say("no inbound route matches {facts}", facts=facts))
    raise Hold(PipelineReason.NO_ROUTE, say("no outbound route matches {facts}", facts=facts))


def attachment_route(settings: Settings, case: Case) -> Route | None:
    """These are chosen by the file's name, before anything is parsed."""
    if case.direction is Direction.INBOUND or case.options.route:
        return None
    route = next((each for each in _attachment_routes(settings) if _fits(each, case)), None)
    if route:
        case.direction = Direction.OUTBOUND
    return route and _take(route, case)


def names_attachment(settings: Settings, name: str) -> bool:
    routes = _attachment_routes(settings)
    return any(_any(each.match.file_name or (), [name.rpartition("/")[2]]) for each in routes)


def _attachment_routes(settings: Settings) -> Iterable[Route]:
    return (each for each in settings.routes if each.direction == "outbound" and each.format != "eais")


def inbound_formats(settings: Settings) -> set[str]:
    """What inbound routes take beside EAIS messages."""
    return {each.format for each in settings.routes if each.direction == "inbound" and each.format != "eais"}


def _take(route: Route, case: Case) -> Route:
    allowed = case.options.signers
    if route.signer and allowed is not None and route.signer not in allowed:
        note = say("the route for this document signs with a key that the client may not use")
        raise Reject(PipelineReason.SIGNER_NOT_ALLOWED, note)
    case.route = route
    return route


def _fits(route: Route, case: Case) -> bool:
    facts, version = case.facts, split_version(case.namespace)[1]
    values: dict[str, list[str | None]] = {
        "document_type": [facts.document_type, facts.document_type and f"{facts.document_type}:{version}"],
        "message_type": [facts.message_type],
        "customs_code": [facts.customs_code],
        "principal": [facts.principal, facts.principal and plain_inn(facts.principal)],
        "file_name": [case.base_name],
        "client": [case.client],
    }
    return all(patterns is None or _any(patterns, values[key]) for key, patterns in route.match)


def _any(patterns: Iterable[str], values: Iterable[str | None]) -> bool:
    return any(
        fnmatchcase(value.casefold(), each.casefold()) for value in values if value for each in patterns
    )
