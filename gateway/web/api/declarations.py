"""Reading declarations. What belongs to another client does not exist."""

from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from gateway.customs.status import DeclarationState
from gateway.journal.declarations import queries
from gateway.journal.declarations.records import Declaration, Entry
from gateway.journal.declarations.timeline import Step
from gateway.web import declaration_lookup
from gateway.web.api.openapi import Parameters, answers
from gateway.web.api.reading import Caller
from gateway.web.backend import backend_of
from gateway.web.problems import json_response
from gateway.web.redaction import for_client

router = APIRouter(tags=["declarations"])


class Search(Parameters):
    state: list[DeclarationState] = Field(
        [], max_length=len(DeclarationState), description="Only those in one of these states."
    )
    q: str | None = Field(
        None, max_length=250, description="A registration number, a DocumentID or a file name, or a part."
    )
    after: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(50, ge=1, le=500, description="The most on one page.")


@dataclass(frozen=True, slots=True)
class DeclarationPage:
    declarations: tuple[Declaration, ...]
    next: str | None


@dataclass(frozen=True, slots=True)
class DeclarationMessages:
    messages: tuple[Entry, ...]


@dataclass(frozen=True, slots=True)
class DeclarationHistory:
    events: tuple[Step, ...]


@router.get("/v1/declarations", responses=answers("A page of the client's declarations.", DeclarationPage))
async def list_declarations(request: Request, grant: Caller, asked: Annotated[Search, Query()]) -> Response:
    """Newest first."""
    backend = backend_of(request)
    wanted = queries.Filter(client=grant.client, states=asked.state, text=asked.q)

    def look() -> Response:
        found = declaration_lookup.page(backend.journal, wanted, asked.after, asked.limit)
        return json_response(DeclarationPage(*found))

    return await backend.read(look)


@router.get("/v1/declarations/{id}", responses=answers("The declaration.", Declaration, 404))
async def get_declaration(request: Request, grant: Caller, id: str) -> Response:
    backend = backend_of(request)
    return await backend.read(
        lambda: json_response(declaration_lookup.declaration(backend.journal, id, grant.client))
    )


@router.get(
    "/v1/declarations/{id}/messages",
    responses=answers("Ours and customs', oldest first.", DeclarationMessages, 404),
)
async def list_declaration_messages(request: Request, grant: Caller, id: str) -> Response:
    """Each can be fetched under /v1/messages, whoever took it in."""
    backend = backend_of(request)

    def look() -> Response:
        entries = declaration_lookup.detail(backend.journal, id, grant.client).messages
        shown = (replace(each, message=for_client(each.message, grant.client)) for each in entries)
        return json_response(DeclarationMessages(tuple(shown)))

    return await backend.read(look)


@router.get(
    "/v1/declarations/{id}/history",
    responses=answers("Its changes of state, among the events of its messages.", DeclarationHistory, 404),
)
async def get_declaration_history(request: Request, grant: Caller, id: str) -> Response:
    backend = backend_of(request)

    def look() -> Response:
        found = declaration_lookup.detail(backend.journal, id, grant.client)
        steps = (Step.of(for_client(each, grant.client), found.declaration.id) for each in found.timeline)
        return json_response(DeclarationHistory(tuple(steps)))

    return await backend.read(look)
