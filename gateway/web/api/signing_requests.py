"""The signatures that messages want from a key at a workstation."""

import base64
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from gateway import limits
from gateway.journal.work import signing_requests
from gateway.pipeline import workstation
from gateway.web.api.openapi import Parameters, answers, takes
from gateway.web.api.signing import Caller
from gateway.web.backend import backend_of
from gateway.web.http.bodies import receive
from gateway.web.http.middleware import note
from gateway.web.message_lookup import CMS, OCTETS, XML
from gateway.web.problems import json_response

router = APIRouter(tags=["signing"])


class Listing(Parameters):
    limit: int = Field(1000, ge=1, le=10_000, description="The most to list. Sign them, and ask again.")


@dataclass(frozen=True, slots=True)
class SigningRequest:
    """`octets` are in base64."""

    id: str
    message_id: str
    signer: str
    octets: str

    @classmethod
    def of(cls, request: signing_requests.Request) -> "SigningRequest":
        return cls(request.id, request.message_id, request.signer, base64.b64encode(request.octets).decode())


@dataclass(frozen=True, slots=True)
class SigningRequests:
    requests: tuple[SigningRequest, ...]


@router.get("/v1/signing-requests", responses=answers("The open requests, oldest first.", SigningRequests))
async def list_signing_requests(
    request: Request, grant: Caller, asked: Annotated[Listing, Query()]
) -> Response:
    """Those of the token's signers, whichever client submitted the message."""
    backend = backend_of(request)
    found = await backend.read(
        lambda: signing_requests.open_requests(backend.journal, grant.signers, limit=asked.limit)
    )
    return json_response(SigningRequests(tuple(map(SigningRequest.of, found))))


@router.get(
    "/v1/signing-requests/{id}/draft",
    response_class=Response,
    responses=answers("The signed document in all but its SignatureValue.", (XML,), 404),
)
async def get_signing_draft(request: Request, grant: Caller, id: str) -> Response:
    """The octets are the transform of this document's SignedInfo."""
    backend = backend_of(request)
    _, draft = await backend.read(lambda: workstation.find(backend.journal, grant.signers, id))
    return Response(draft, headers={"Content-Disposition": "attachment"}, media_type=XML)


@router.post(
    "/v1/signing-requests/{id}",
    responses=answers("The signature is taken.", SigningRequest, 404),
    openapi_extra=takes("cms", raw=(OCTETS, CMS)),
)
async def sign_request(request: Request, grant: Caller, id: str) -> Response:
    """The body is a detached CMS over the octets: DER, PEM or base64."""
    backend = backend_of(request)
    body = await receive(request, limits.MIB)

    def work() -> Response:
        cms = body.named("cms")["cms"].data
        taken = workstation.take_signature(backend.journal, grant.signers, id, cms, by=grant.client)
        note(request, signer=taken.signer)
        return json_response(SigningRequest.of(taken))

    return await backend.work(grant.client, work)
