"""The queue: counts, the chart, and a searchable list."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from gateway.journal import queries
from gateway.journal.declarations.queries import of_message
from gateway.journal.queries import Filter
from gateway.journal.records import State
from gateway.web import message_lookup
from gateway.web.backend import backend_of
from gateway.web.console import pages
from gateway.web.console.chart import Span, chart
from gateway.web.console.session import Operator

router = APIRouter()
QUEUE, PAGE = "/console/messages", 25


class Asked(BaseModel):
    state: State | None = None
    q: str = ""
    batch: str | None = None
    after: str | None = None
    span: Span = Span.HOUR


@router.get(QUEUE)
async def show_queue(request: Request, _: Operator, asked: Annotated[Asked, Query()]) -> Response:
    backend = backend_of(request)

    def work() -> Response:
        wanted = Filter(states=[asked.state] if asked.state else (), text=asked.q, batch=asked.batch)
        messages, older = message_lookup.page(backend.journal, wanted, asked.after, PAGE)
        return pages.render(
            request,
            "queue",
            here=QUEUE,
            counts=queries.counts(backend.journal, Filter(text=asked.q, batch=asked.batch)),
            chart=chart(backend.journal, asked.span),
            spans=list(Span),
            messages=messages,
            declarations={each.id: of_message(backend.journal, each.id) for each in messages},
            table=backend.resources.table,
            older=older,
            asked=dict(asked),
        )

    return await backend.read(work)
