"""Sending: files are dropped, shown as forms, and confirmed. The replies share these two steps."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response

from gateway.errors import InputError, UsageError
from gateway.journal import intake, queries
from gateway.journal.declarations.queries import of_message
from gateway.journal.records import Direction, Options, Submission
from gateway.locale import say
from gateway.pipeline.declarant import preview
from gateway.pipeline.declarant.preview import Preview
from gateway.pipeline.intake.files import Reader
from gateway.signatures.pairs.finding import Group, Member
from gateway.viewing.viewer import View
from gateway.web.backend import Backend, backend_of
from gateway.web.console import pages, session
from gateway.web.console.outbound import drafts
from gateway.web.console.outbound.drafts import Draft
from gateway.web.console.session import Operator, Sender
from gateway.web.http.bodies import Upload, receive
from gateway.web.http.middleware import note

_T = TypeVar("_T")
router = APIRouter()
SEND = "/console/send"
_LOOKS, _PAUSE_SECONDS = 20, 0.1


@dataclass(frozen=True, slots=True)
class Shown:
    """Without `draft`, it cannot be sent."""

    name: str
    size: int
    preview: Preview
    view: View | None
    draft: str | None


@router.get(SEND)
async def send_form(request: Request, _: Operator) -> Response:
    return pages.render(request, "send", size=backend_of(request).keys.body_mib)


@router.post(SEND)
async def show_files(request: Request, sender: Sender) -> Response:
    backend, address = backend_of(request), f"{SEND}/confirm"
    reader = Reader(backend.pipeline.settings, Options(signers=sender.signers))

    def work(parts: list[Upload]) -> Response:
        taken, size = [], 0
        for upload in files_among(parts):
            for each in reader.group(Group(Member.of_bytes(upload.file_name or "document", upload.data))):
                taken.append(each)
                drafts.require_within(len(taken), size := size + len(each.data), backend.body_limit)
        found = [
            shown(request, address, each.name, preview.of_submission(backend.pipeline, each))
            for each in taken
        ]
        return confirmation(request, address, found, back=SEND)

    return await with_parts(request, work)


@router.post(f"{SEND}/confirm")
async def confirm_files(request: Request, sender: Sender) -> Response:
    backend = backend_of(request)
    submissions = [
        Submission(each.name, each.data, Options(direction=Direction.OUTBOUND, signers=(each.signer,)))
        for each in await confirmed(request)
    ]
    receipt = await backend.accept(intake.Request(submissions, again=True, by=sender.name))
    note(request, batch=receipt.batch)
    if len(receipt.items) == 1:
        return await see_outcome(backend, receipt.items[0].message.id)
    return pages.see(f"/console/messages?batch={receipt.batch}")


async def with_parts(request: Request, work: Callable[[list[Upload]], _T], limit: int | None = None) -> _T:
    backend = backend_of(request)
    body = await receive(request, limit or backend.body_limit)
    return await backend.work(
        session.owner(request.state.operator), lambda: work(session.own_parts(request, body))
    )


def files_among(parts: Iterable[Upload]) -> list[Upload]:
    """An empty file stays, so that it is shown as faulty and not passed over."""
    if not (files := [each for each in parts if each.key == "document" and (each.file_name or each.data)]):
        raise UsageError(say("no file was chosen"))
    return files


def shown(request: Request, address: str, name: str, found: Preview, position: str | None = None) -> Shown:
    view, draft, route = None, None, found.route
    if found.review:
        # What has passed the checks is never sent unseen, so then an error is not passed over.
        with suppress(*[InputError] if found.reason else []):
            view = backend_of(request).viewer.draft(found.document, found.review)
    if route and route.signer and not found.reason:
        draft = drafts.sealed(request, address, Draft(name, found.document, route.signer, position))
    return Shown(name, len(found.document), found, view, draft)


def confirmation(
    request: Request, address: str, files: list[Shown], *, back: str, **about: object
) -> Response:
    views = [each.view for each in files if each.view]
    signers = backend_of(request).resources.signers
    certificates = {name: each.certificate.subject.short for name, each in signers.items()}
    values: dict[str, Any] = {"declaration": None, "wanted": None, "certificates": certificates, **about}
    return pages.render(request, "confirm", views=views, files=files, address=address, here=back, **values)


async def confirmed(request: Request) -> list[Draft]:
    limit = backend_of(request).body_limit

    def work(parts: list[Upload]) -> list[Draft]:
        return drafts.opened(request, (each.data for each in parts if each.key == "draft"), limit)

    if not (found := await with_parts(request, work, drafts.form_limit(limit))):
        raise UsageError(say("no file was chosen"))
    if any(each.signer not in request.state.signers for each in found):
        raise session.NoSigner
    return found


async def see_outcome(backend: Backend, message_id: str) -> Response:
    """A declaration has no page until a worker has checked it, which is worth a short wait."""

    def address() -> str | None:
        message = queries.message(backend.journal, message_id)
        if found := of_message(backend.journal, message_id):
            return f"/console/declarations/{found[0].id}"
        return None if message and message.due_at else f"/console/messages/{message_id}"

    for _ in range(_LOOKS):
        if found := await backend.read(address):
            return pages.see(found)
        await asyncio.sleep(_PAUSE_SECONDS)
    return pages.see(f"/console/messages/{message_id}")
