"""The list of declarations, with those that need action first, and the page of one."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.customs.decisions import Decision
from gateway.customs.status import CORRECTABLE, DeclarationState, standing
from gateway.customs.table import Outcome, Role
from gateway.journal import queries as messages
from gateway.journal.declarations import queries
from gateway.journal.declarations.timeline import milestones
from gateway.pipeline.declarant.replies import can_reply, can_withdraw
from gateway.settings.routes import Route
from gateway.web import declaration_lookup
from gateway.web.backend import backend_of
from gateway.web.console import pages, queue, session
from gateway.web.console.session import HOME, Operator

router = APIRouter()
LIST = "/console/declarations"
_WORST_FIRST = (
    Outcome.REFUSED,
    None,
    Outcome.SUSPENDED,
    Outcome.PENDING,
    Outcome.WITHDRAWN,
    Outcome.RELEASED,
)


@dataclass(frozen=True, slots=True)
class SameDecision:
    """`goods` is like "1-4, 7", and empty for the whole declaration."""

    decision: Decision
    goods: str
    count: int


@router.get(HOME)
async def show_home(request: Request, operator: Operator, asked: Annotated[queue.Asked, Query()]) -> Response:
    """The queue was released at this address, so it keeps its parameters, and sites without declarations."""
    journal = backend_of(request).journal

    def has_only_messages() -> bool:
        return not queries.page(journal, limit=1) and bool(messages.page(journal, limit=1))

    is_for_the_queue = any(name in request.query_params for name in queue.Asked.model_fields)
    if is_for_the_queue or await backend_of(request).read(has_only_messages):
        return await queue.show_queue(request, operator, asked)
    return await list_declarations(request, operator)


@router.get(LIST)
async def list_declarations(
    request: Request,
    _: Operator,
    state: DeclarationState | None = None,
    q: str = "",
    after: str | None = None,
) -> Response:
    backend = backend_of(request)

    def work() -> Response:
        journal, wanted = backend.journal, queries.Filter(states=[state] if state else (), text=q)
        found, older = declaration_lookup.page(journal, wanted, after, queue.PAGE, action_first=True)
        return pages.render(
            request,
            "declarations",
            here=LIST,
            declarations=found,
            older=older,
            counts=queries.counts(journal, queries.Filter(text=q)),
            urgent=queries.needing_action(journal, wanted),
            asked={"state": state, "q": q, "after": after},
        )

    return await backend.read(work)


@router.get(LIST + "/{id}")
async def show_declaration(request: Request, operator: Operator, id: str) -> Response:
    backend = backend_of(request)

    def work() -> Response:
        detail = declaration_lookup.detail(backend.journal, id, None)
        found, exchange = detail.declaration, declaration_lookup.record(backend.journal, id).parsed
        may_sign = route_for_replies(request, found.route) is not None
        may_reply = may_sign and can_reply(exchange)
        return pages.render(
            request,
            "declaration",
            declaration=found,
            milestones=milestones(detail),
            decisions=grouped(found.decisions),
            under_way={(each.position_id or "").upper() for each in standing(exchange, Role.RESPONSE)},
            may_sign=may_sign,
            may_answer=may_reply,
            may_withdraw=may_reply and can_withdraw(exchange) and not found.withdrawal_asked,
            may_correct=may_sign and found.state in CORRECTABLE and not found.corrected_by,
            table=backend.resources.table,
        )

    return await backend.work(session.owner(operator), work)


def route_for_replies(request: Request, name: str | None) -> Route | None:
    """The route of that name, if the operator has been given its signer."""
    routes = backend_of(request).pipeline.settings.routes
    return next((each for each in routes if each.name == name and each.signer in request.state.signers), None)


def grouped(decisions: Iterable[Decision]) -> list[SameDecision]:
    """So that one refusal among 999 goods is the first line, and the rest are a second."""
    alike = defaultdict[tuple[object, ...], list[Decision]](list)
    for each in decisions:
        if each.outcome is not Outcome.BY_GOODS:
            alike[each.goods is None, each.code, each.text, (each.at or "")[:10]].append(each)
    groups = (
        SameDecision(
            max(same, key=lambda each: each.at or ""), _ranges(each.goods or "" for each in same), len(same)
        )
        for same in alike.values()
    )
    return sorted(groups, key=lambda each: _WORST_FIRST.index(each.decision.outcome))


def _ranges(numbers: Iterable[str]) -> str:
    def run(pair: tuple[int, str]) -> object:
        place, number = pair
        return int(number) - place if number.isdecimal() and len(number) < 10 else pair

    runs = ([number for _, number in pairs] for _, pairs in groupby(enumerate(numbers), run))
    return ", ".join(f"{each[0]}–{each[-1]}" if each[1:] else each[0] for each in runs)
