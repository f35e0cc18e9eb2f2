"""Reading back. What belongs to another client does not exist."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from gateway.customs.rules.findings import Review
from gateway.journal import queries
from gateway.journal.queries import Filter
from gateway.journal.records import PENDING, Direction, Event, Message, Part, State
from gateway.locale import ENGLISH, say
from gateway.report import Report
from gateway.web import message_lookup
from gateway.web.access import needs
from gateway.web.api.openapi import Parameters, answers, schema_of
from gateway.web.backend import Backend, backend_of
from gateway.web.http.languages import accepted_language, mark_language
from gateway.web.problems import Code, Refusal, json_response
from gateway.web.redaction import for_client
from gateway.web.store.tokens import Action, Grant

_T = TypeVar("_T")
router = APIRouter(tags=["messages"])
Caller = Annotated[Grant, needs(Action.READ)]
_REPORTS = {
    "type": "object",
    "properties": {"validation": schema_of(Review), "verification": schema_of(Report)},
}


class Waiting(Parameters):
    wait: int = Field(0, ge=0, le=30, description="Seconds to wait for as long as work is pending.")


class Listing(Parameters):
    state: list[State] = Field([], max_length=len(State), description="Only those in one of these states.")
    direction: Direction | None = Field(None, description="Only those that go this way.")
    batch: str | None = Field(None, description="Only those of this batch.")
    answers: str | None = Field(None, description="Only the answers to this message.")
    q: str | None = Field(None, max_length=250, description="Part of an id, name, DocumentID, type or INN.")
    after: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(50, ge=1, le=500, description="The most on one page.")


@dataclass(frozen=True, slots=True)
class Page:
    messages: tuple[Message, ...]
    next: str | None


@dataclass(frozen=True, slots=True)
class History:
    events: tuple[Event, ...]


@dataclass(frozen=True, slots=True)
class Batch:
    """`size` counts files, and `counts` messages: identical files make one message."""

    id: str
    size: int
    pending: int
    counts: dict[str, int]


@router.get("/v1/messages", responses=answers("A page of the client's messages.", Page))
async def list_messages(request: Request, grant: Caller, asked: Annotated[Listing, Query()]) -> Response:
    """Newest first."""
    backend = backend_of(request)
    same = asked.model_dump(include={"direction", "batch", "answers"})
    wanted = Filter(client=grant.client, states=asked.state, text=asked.q, **same)

    def look() -> Response:
        messages, after = message_lookup.page(backend.journal, wanted, asked.after, asked.limit)
        return json_response(Page(tuple(map(for_client, messages)), after))

    return await backend.read(look)


@router.get("/v1/messages/{id}", responses=answers("The message.", Message, 404))
async def get_message(
    request: Request, grant: Caller, id: str, asked: Annotated[Waiting, Query()]
) -> Response:
    backend = backend_of(request)
    message = await _awaited(
        backend,
        asked,
        lambda: message_lookup.message(backend.journal, id, grant.client),
        lambda it: it.state in PENDING,
    )
    return json_response(for_client(message, grant.client))


@router.get("/v1/messages/{id}/history", responses=answers("What happened, oldest first.", History, 404))
async def get_history(request: Request, grant: Caller, id: str) -> Response:
    backend = backend_of(request)
    journal = backend.journal
    events = await backend.read(
        lambda: queries.history(journal, message_lookup.message(journal, id, grant.client))
    )
    return json_response(History(tuple(for_client(each, grant.client) for each in events)))


@router.get("/v1/messages/{id}/report", responses=answers("The checks that were made.", _REPORTS, 404, 409))
async def get_report(request: Request, grant: Caller, id: str) -> Response:
    """In English it is the stored bytes, whose digest is the message's `report_sha256`."""
    backend = backend_of(request)
    stored = await message_lookup.download(backend, id, Part.REPORT, grant.client)
    if accepted_language(request) == ENGLISH:
        return mark_language(stored, ENGLISH)

    def look() -> Response:
        report = queries.report(backend.journal, message_lookup.message(backend.journal, id, grant.client))
        return json_response(report, headers={"Content-Disposition": stored.headers["content-disposition"]})

    return await backend.read(look)


@router.get(
    "/v1/messages/{id}/signed",
    response_class=Response,
    responses=answers(
        "Exactly what the destination gets.",
        (message_lookup.XML, message_lookup.CMS, message_lookup.PDF),
        404,
        409,
    ),
)
async def get_signed(request: Request, grant: Caller, id: str) -> Response:
    return await message_lookup.download(backend_of(request), id, Part.SIGNED, grant.client)


@router.get(
    "/v1/messages/{id}/original",
    response_class=Response,
    responses=answers("What was submitted.", (message_lookup.OCTETS,), 404),
)
async def get_original(request: Request, grant: Caller, id: str) -> Response:
    return await message_lookup.download(backend_of(request), id, Part.ORIGINAL, grant.client)


@router.get("/v1/batches/{id}", responses=answers("How far the batch has got.", Batch, 404))
async def get_batch(request: Request, grant: Caller, id: str, asked: Annotated[Waiting, Query()]) -> Response:
    """Its messages are listed by /v1/messages?batch=."""
    backend = backend_of(request)

    def look() -> Batch:
        if (size := queries.batch_size(backend.journal, id, client=grant.client)) is None:
            raise Refusal(Code.NOT_FOUND, say("there is no such batch"))
        counts = queries.counts(backend.journal, Filter(client=grant.client, batch=id))
        pending = sum(counts[each] for each in PENDING)
        return Batch(id, size, pending, {state.value: count for state, count in counts.items()})

    return json_response(await _awaited(backend, asked, look, lambda it: it.pending > 0))


async def _awaited(
    backend: Backend, asked: Waiting, look: Callable[[], _T], is_pending: Callable[[_T], bool]
) -> _T:
    deadline, pause = time.monotonic() + asked.wait, 0.05
    while True:
        found = await backend.read(look)
        if not is_pending(found) or backend.stopping.is_set() or (left := deadline - time.monotonic()) <= 0:
            return found
        await asyncio.sleep(min(pause, left))
        pause = min(1.5 * pause, 0.5)
