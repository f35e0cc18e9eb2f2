"""What waits for a signature from a workstation, and signing it through the CryptoPro browser plug-in."""

import hashlib
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway import limits
from gateway.journal import queries
from gateway.journal.records import Message, State
from gateway.journal.work import signing_requests
from gateway.locale import say
from gateway.pipeline import workstation
from gateway.pki.objects.certificate import Certificate
from gateway.titles import title_of
from gateway.viewing.viewer import View
from gateway.web import message_lookup
from gateway.web.api.signing_requests import SigningRequest
from gateway.web.backend import Backend, backend_of
from gateway.web.console import pages, session
from gateway.web.console.session import Operator
from gateway.web.http.bodies import receive
from gateway.web.http.middleware import note, with_signing_plugin
from gateway.web.problems import Code, Refusal, json_response

router = APIRouter()
HOME = "/console/signing"
PAGE = 50
_SHOWN_BYTES = 8 * limits.MIB


@dataclass(frozen=True, slots=True)
class _Shown:
    """`requests` were open when `view` was made. The page signs only them, and the rounds that follow."""

    message: Message
    certificate: Certificate
    requests: list[str]
    view: View
    size: int

    @property
    def thumbprint(self) -> str:
        """By this the plug-in finds a certificate."""
        return hashlib.sha1(self.certificate.der, usedforsecurity=False).hexdigest().upper()


@dataclass(frozen=True, slots=True)
class _Progress:
    """`stage` is "waiting", "working", "signed" or "stopped"."""

    stage: str
    cause: str
    requests: tuple[SigningRequest, ...]
    signed: tuple[str, ...]


@router.get(HOME)
async def list_waiting(request: Request, _: Operator) -> Response:
    backend, signers = backend_of(request), _signers(request)

    def work() -> Response:
        messages, total = signing_requests.waiting_messages(backend.journal, signers, PAGE)
        return pages.render(request, "signing", messages=messages, total=total)

    return await backend.read(work)


@router.get(f"{HOME}/review")
async def review(
    request: Request, operator: Operator, id: Annotated[list[str] | None, Query(max_length=PAGE)] = None
) -> Response:
    backend, signers, ids = backend_of(request), _signers(request), list(dict.fromkeys(id or ()))

    def work() -> Response:
        shown: list[_Shown] = []
        while ids and sum(each.size for each in shown) < _SHOWN_BYTES:
            if found := _shown(backend, signers, ids.pop(0)):
                shown.append(found)
        if not shown:
            return pages.see(HOME)
        response = pages.render(
            request,
            "signing_review",
            views=[each.view for each in shown],
            shown=shown,
            left=len(ids),
            has_script=backend.plugin_script is not None,
        )
        return with_signing_plugin(response)

    return await backend.work(session.owner(operator), work)


@router.get(f"{HOME}/messages/{{id}}")
async def progress(request: Request, _: Operator, id: str) -> Response:
    backend, signers = backend_of(request), _signers(request)

    def work() -> Response:
        journal = backend.journal
        message = message_lookup.message(journal, id, None)
        requests = signing_requests.open_requests(journal, signers, message_id=message.id)
        signed = signing_requests.signatures(journal, message.id) if requests else {}
        cause = message.note or (title_of("reason", message.reason) if message.reason else "")
        return json_response(
            _Progress(
                "waiting" if requests else _stage(message),
                cause,
                tuple(map(SigningRequest.of, requests)),
                tuple(signed),
            )
        )

    return await backend.read(work)


@router.post(f"{HOME}/requests/{{id}}")
async def hand_in(request: Request, operator: Operator, id: str) -> Response:
    session.require_own_form(request, request.headers.get("x-csrf-token", "").encode())
    backend, signers = backend_of(request), _signers(request)
    body = await receive(request, limits.MIB)

    def work() -> Response:
        taken = workstation.take_signature(backend.journal, signers, id, body.data, by=operator)
        note(request, message_id=taken.message_id, signer=taken.signer)
        return Response(status_code=204)

    return await backend.work(session.owner(operator), work)


@router.get(f"{HOME}/cadesplugin_api.js")
async def plugin_script(request: Request, _: Operator) -> Response:
    if (script := backend_of(request).plugin_script) is None:
        raise Refusal(Code.NOT_FOUND, say("there is no such file"))
    return Response(script, media_type="text/javascript")


def _signers(request: Request) -> list[str]:
    if not (signers := session.workstations(request)):
        raise session.NoSigner
    return signers


def _shown(backend: Backend, signers: list[str], message_id: str) -> _Shown | None:
    journal = backend.journal
    requests = signing_requests.open_requests(journal, signers, message_id=message_id)
    whole = signing_requests.outermost(journal, signers, message_id)
    draft = whole and signing_requests.draft_of(journal, whole)
    message = queries.message(journal, message_id)
    if not (requests and whole and draft and message):
        return None
    certificate = backend.resources.signers[whole.signer].certificate
    view = backend.viewer.to_be_signed(draft, whole.octets)
    return _Shown(message, certificate, [each.id for each in requests], view, len(draft))


def _stage(message: Message) -> str:
    if message.state in (State.READY, State.DELIVERED):
        return "signed"
    is_next = message.state is State.QUEUED and (message.awaits_signature or not message.reason)
    return "working" if is_next else "stopped"
