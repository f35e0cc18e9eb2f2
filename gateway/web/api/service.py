"""Health and metrics."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Request, Response

from gateway.journal import queries
from gateway.locale import say
from gateway.web.access import needs
from gateway.web.api.openapi import answers
from gateway.web.backend import backend_of
from gateway.web.problems import Code, Refusal, json_response
from gateway.web.store.tokens import Action, Grant

router = APIRouter(tags=["service"])


@dataclass(frozen=True, slots=True)
class Health:
    status: str = "ok"


@router.get("/healthz", responses=answers("The journal answers, and the workers run.", Health, 503))
async def get_health(request: Request) -> Response:
    backend = backend_of(request)
    await backend.read(lambda: queries.last_seq(backend.journal))
    await backend.read(backend.journal.require_sound)
    if not backend.has_workers:
        raise Refusal(Code.UNAVAILABLE, say("no worker is running; the gateway's log says why"))
    return json_response(Health())


@router.get("/metrics", response_class=Response, responses=answers("For Prometheus.", ("text/plain",)))
async def get_metrics(request: Request, _: Annotated[Grant, needs(Action.METRICS)]) -> Response:
    backend = backend_of(request)
    return Response(await backend.read(backend.metrics.render), media_type="text/plain; version=0.0.4")
