"""What a declarant sends after a declaration, or to an archive. Each route queues one message."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Concatenate, ParamSpec

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from gateway.customs.identifiers import CUSTOMS_CODE
from gateway.customs.replies import Archived
from gateway.journal.records import Message
from gateway.locale import say
from gateway.pipeline.declarant import archive, replies
from gateway.pipeline.declarant.archive import ArchiveResult, Office
from gateway.pipeline.declarant.asking import Asker, File
from gateway.pipeline.service import Pipeline
from gateway.web import message_lookup
from gateway.web.api import intake, reading
from gateway.web.api.openapi import DOCUMENT, Parameters, answers, takes
from gateway.web.backend import backend_of
from gateway.web.http.bodies import receive
from gateway.web.http.middleware import note
from gateway.web.problems import json_response
from gateway.web.redaction import for_client
from gateway.web.store.tokens import Grant

_P = ParamSpec("_P")
router = APIRouter(tags=["declarations"])
_QUEUED = answers("The journal has the message.", Message, 404, status=202)
_FILE = takes("document", raw=DOCUMENT)
_ID = r"^[A-Za-z0-9{}-]{1,38}$"


class Named(Parameters):
    name: str | None = Field(None, min_length=1, max_length=250, description="The file's name.")


class Line(Parameters):
    position: str | None = Field(
        None, max_length=50, description="The `position_id` or `position` of a request, if several are open."
    )


class NamedLine(Named, Line):
    pass


class ArchivedLine(Line):
    archive_id: str = Field(pattern=_ID, description="The archive at customs.")
    document_id: str = Field(pattern=_ID, description="The document's id in that archive.")


class Why(Parameters):
    reason: str = Field(min_length=1, max_length=2000, description="For the customs officer to read.")


class Addressed(Parameters):
    route: str | None = Field(None, max_length=250, description="By default the first with `procedure`.")
    customs_code: str | None = Field(
        None, pattern=f"^{CUSTOMS_CODE.pattern}$", description="By default the route's."
    )

    @property
    def office(self) -> Office:
        return Office(route=self.route, customs_code=self.customs_code)


class NewArchive(Addressed):
    name: str = Field(min_length=1, max_length=250, description="The archive's name.")


class ArchiveEntry(Named, Addressed):
    code: str = Field(pattern=r"^[0-9]{5}$", description="The kind of document, as in box 44.")


@dataclass(frozen=True, slots=True)
class ArchiveRequest:
    """`result` is null until customs has answered."""

    message: Message
    result: ArchiveResult | None


@router.post("/v1/declarations/{id}/documents", status_code=202, responses=_QUEUED, openapi_extra=_FILE)
async def send_document(
    request: Request, grant: intake.Caller, id: str, said: Annotated[NamedLine, Query()]
) -> Response:
    """Answer one line of a request with a customs document, a PDF or a scan."""
    file = await _file(request, said)
    return await _queue(request, grant, replies.send_document, id.lower(), file, said.position)


@router.post("/v1/declarations/{id}/archived-documents", status_code=202, responses=_QUEUED)
async def send_archived_document(
    request: Request, grant: intake.Caller, id: str, said: Annotated[ArchivedLine, Query()]
) -> Response:
    """Answer one line of a request with a document that customs' archive already has."""
    place = Archived(said.archive_id, said.document_id)
    return await _queue(request, grant, replies.send_document, id.lower(), place, said.position)


@router.post("/v1/declarations/{id}/withdrawal", status_code=202, responses=_QUEUED)
async def withdraw(
    request: Request, grant: intake.Caller, id: str, said: Annotated[Why, Query()]
) -> Response:
    """Ask to withdraw a registered declaration."""
    return await _queue(request, grant, replies.withdraw, id.lower(), said.reason)


@router.post("/v1/declarations/{id}/closure", status_code=202, responses=_QUEUED)
async def close_procedure(request: Request, grant: intake.Caller, id: str) -> Response:
    """Ask to close its procedure."""
    return await _queue(request, grant, replies.close, id.lower())


@router.post("/v1/declarations/{id}/correction", status_code=202, responses=_QUEUED, openapi_extra=_FILE)
async def correct(
    request: Request, grant: intake.Caller, id: str, said: Annotated[Named, Query()]
) -> Response:
    """Submit a declaration in the place of a refused or withdrawn one, whose `corrected_by` then names it."""
    return await _queue(request, grant, replies.correct, id.lower(), await _file(request, said))


@router.post("/v1/archives", status_code=202, responses=_QUEUED)
async def create_archive(
    request: Request, grant: intake.Caller, said: Annotated[NewArchive, Query()]
) -> Response:
    """Ask customs for an archive."""
    return await _queue(request, grant, archive.create_archive, said.name, said.office)


@router.post("/v1/archives/{id}/documents", status_code=202, responses=_QUEUED, openapi_extra=_FILE)
async def add_to_archive(
    request: Request, grant: intake.Caller, id: str, said: Annotated[ArchiveEntry, Query()]
) -> Response:
    """Put a customs document, a PDF or a scan into an archive."""
    file = await _file(request, said)
    return await _queue(request, grant, archive.add_to_archive, id, said.code, file, said.office)


@router.get("/v1/archive-requests/{id}", responses=answers("What customs has said.", ArchiveRequest, 404))
async def get_archive_request(request: Request, grant: reading.Caller, id: str) -> Response:
    """`id` is that of the message which either POST under /v1/archives gave."""
    backend = backend_of(request)

    def look() -> Response:
        message = message_lookup.message(backend.journal, id, grant.client)
        result = archive.archive_result(backend.journal, message.id, client=grant.client)
        return json_response(ArchiveRequest(for_client(message, grant.client), result))

    return await backend.read(look)


async def _file(request: Request, said: Named) -> File:
    backend = backend_of(request)
    body = await receive(request, backend.body_limit)

    def unpack() -> File:
        upload = body.only()
        return File(said.name or upload.file_name or "document", upload.document())

    return await backend.unpack(unpack)


async def _queue(
    request: Request,
    grant: Grant,
    reply: Callable[Concatenate[Pipeline, Asker, _P], Message],
    *arguments: _P.args,
    **named: _P.kwargs,
) -> Response:
    backend = backend_of(request)
    name = say("the client {name}", name=grant.client)
    asker = Asker(client=grant.client, signers=grant.signers, name=name)
    message = await backend.work(grant.client, lambda: reply(backend.pipeline, asker, *arguments, **named))
    note(request, message_id=message.id)
    return json_response(for_client(message), 202, {"Location": f"/v1/messages/{message.id}"})
