"""The queue: counts, the chart, and a searchable list."""

from fastapi import APIRouter, Request, Response

from gateway.pipeline.journal import queries
from gateway.pipeline.journal.queries import Filter
from gateway.pipeline.journal.records import State
from gateway.web import stored
from gateway.web.console import pages
from gateway.web.console.chart import Span, chart
from gateway.web.console.session import HOME, Operator
from gateway.web.site import site_of

router = APIRouter()
PAGE = 25


@router.get(HOME)
async def show_queue(
    request: Request,
    _: Operator,
    state: State | None = None,
    q: str = "",
    batch: str | None = None,
    after: str | None = None,
    span: Span = Span.HOUR,
) -> Response:
    site = site_of(request)

    def work() -> Response:
        wanted = Filter(states=[state] if state else (), text=q, batch=batch)
        messages, older = stored.page(site.journal, wanted, after, PAGE)
        return pages.render(
            request,
            "queue",
            counts=queries.counts(site.journal, Filter(text=q, batch=batch)),
            chart=chart(site.journal, span),
            spans=list(Span),
            messages=messages,
            older=older,
            asked={"state": state, "q": q, "batch": batch, "after": after, "span": span},
        )

    return await site.read(work)
