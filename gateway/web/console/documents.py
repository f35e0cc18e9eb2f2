"""A stored message as people read it, and the protocol of a check of it. Both are pages to print."""

from dataclasses import dataclass, field
from functools import partial

from fastapi import APIRouter, Request, Response
from starlette.responses import HTMLResponse

from gateway.documents.pairs import Pair
from gateway.journal import queries
from gateway.journal.records import Direction, Part
from gateway.locale import say
from gateway.pipeline.steps.checks import requirements_of
from gateway.report import Report
from gateway.schema.json.mapping import looks_like_json
from gateway.signatures.content import Content
from gateway.signatures.pairs.checking import is_plain_archive, verify_pair
from gateway.verifier import Requirements
from gateway.viewing.pages import POLICY, protocol_page, view_page
from gateway.viewing.protocol import protocol_of
from gateway.web import message_lookup
from gateway.web.backend import Backend, backend_of
from gateway.web.console import session
from gateway.web.console.language import language_of
from gateway.web.console.session import Operator
from gateway.web.http.middleware import note
from gateway.web.problems import Code, Refusal

router = APIRouter()
_INERT = {
    "content-security-policy": f"{POLICY}; frame-ancestors 'none'; sandbox allow-same-origin allow-modals"
}


@dataclass(frozen=True, slots=True)
class _Checked:
    """`name` is that of the checked file, and `title` is the message's own."""

    title: str
    name: str
    data: bytes
    requirements: Requirements
    report: Report
    detached: dict[str, bytes] = field(default_factory=dict)


@router.get("/console/messages/{id}/view")
async def view_message(request: Request, operator: Operator, id: str) -> Response:
    backend = backend_of(request)
    note(request, message_id=id[:36])

    def work() -> Response:
        it = _checked(backend, id)
        if it.report.signatures:
            view = backend.viewer.signed(it.report, it.detached)
        else:
            view = backend.viewer.draft(it.data, backend.resources.validator.review(it.data))
        return HTMLResponse(view_page(view, it.title, language_of(request)), headers=_INERT)

    return await backend.work(session.owner(operator), work)


@router.get("/console/messages/{id}/protocol")
async def message_protocol(request: Request, operator: Operator, id: str) -> Response:
    backend = backend_of(request)
    note(request, message_id=id[:36])

    def work() -> Response:
        it = _checked(backend, id)
        contents = {name: Content(data) for name, data in it.detached.items()}
        protocol = protocol_of(it.name, it.data, it.report, contents, it.requirements)
        return HTMLResponse(protocol_page([protocol], language_of(request)), headers=_INERT)

    return await backend.work(session.owner(operator), work)


def _checked(backend: Backend, id: str) -> _Checked:
    """The signed file, or else the original, verified now by what its route demands."""
    message = message_lookup.message(backend.journal, id, None)
    original, signed = (
        queries.content(backend.journal, message, each) for each in (Part.ORIGINAL, Part.SIGNED)
    )
    if not (data := signed or original):
        raise Refusal(Code.CONFLICT, say("the journal holds no content of this message"))
    own_name = message.name.rpartition("/")[2]
    routes = (each for each in backend.pipeline.settings.routes if each.name == message.route)
    requirements = next(map(requirements_of, routes), Requirements())
    verifier = backend.resources.verifier
    if message.direction is Direction.INBOUND and is_plain_archive(data):
        pair = Pair.unpack(data)
        content, first = pair.content, pair.signatures[0]
        report = verify_pair(
            partial(verifier.verify, requirements=requirements), content.data, pair.signatures
        )
        return _Checked(own_name, first.name, first.data, requirements, report, {content.name: content.data})
    report = Report() if looks_like_json(data) else verifier.verify(data, requirements=requirements)
    return _Checked(own_name, (signed and message.file_name) or own_name, data, requirements, report)
