"""From a declaration's page: a requested document, a corrected declaration, a withdrawal."""

from collections.abc import Callable
from dataclasses import replace

from fastapi import APIRouter, Request, Response

from gateway.journal.declarations.records import Declaration, Record
from gateway.journal.records import Message
from gateway.locale import say
from gateway.pipeline.declarant import preview, replies
from gateway.pipeline.declarant.asking import Asker, File
from gateway.settings.routes import Route
from gateway.web import declaration_lookup
from gateway.web.backend import backend_of
from gateway.web.console import pages, session
from gateway.web.console.declarations import LIST, route_for_replies
from gateway.web.console.outbound import sending
from gateway.web.console.session import Sender
from gateway.web.http.bodies import Upload
from gateway.web.http.middleware import note
from gateway.web.problems import Code, Refusal

router = APIRouter()


@router.post(LIST + "/{id}/answer")
async def show_answer(request: Request, _: Sender, id: str, position: str) -> Response:
    def work(parts: list[Upload]) -> Response:
        record, declaration, route = _own(request, id)
        if not (wanted := [each for each in declaration.requests if each.position_id == position]):
            raise Refusal(Code.CONFLICT, say("that request is no longer open"))
        file, here = _file(parts), f"{LIST}/{record.id}"
        found = preview.of_enclosure(backend_of(request).pipeline, record, route, file)
        address = f"{here}/answer/confirm"
        shown = sending.shown(request, address, file.name, found, position)
        return sending.confirmation(
            request, address, [shown], back=here, declaration=declaration, wanted=wanted[0]
        )

    return await sending.with_parts(request, work)


@router.post(LIST + "/{id}/answer/confirm")
async def confirm_answer(request: Request, sender: Sender, id: str) -> Response:
    pipeline, draft = backend_of(request).pipeline, (await sending.confirmed(request))[0]
    asker, file = replace(sender, signers=(draft.signer,)), File(draft.name, draft.data)
    await _queue(
        request, sender, id, lambda key: replies.send_document(pipeline, asker, key, file, draft.position)
    )
    return pages.see(f"{LIST}/{id}")


@router.post(LIST + "/{id}/correct")
async def show_correction(request: Request, sender: Sender, id: str) -> Response:
    pipeline = backend_of(request).pipeline

    def work(parts: list[Upload]) -> Response:
        (record, declaration, _), file = _own(request, id), _file(parts)
        submission = replies.correction(pipeline, sender, record, file)
        found, here = preview.of_submission(pipeline, submission, record.client), f"{LIST}/{record.id}"
        address = f"{here}/correct/confirm"
        shown = sending.shown(request, address, file.name, found)
        return sending.confirmation(request, address, [shown], back=here, declaration=declaration)

    return await sending.with_parts(request, work)


@router.post(LIST + "/{id}/correct/confirm")
async def confirm_correction(request: Request, sender: Sender, id: str) -> Response:
    backend, draft = backend_of(request), (await sending.confirmed(request))[0]
    asker, file = replace(sender, signers=(draft.signer,)), File(draft.name, draft.data)
    message = await _queue(
        request, sender, id, lambda key: replies.correct(backend.pipeline, asker, key, file)
    )
    return await sending.see_outcome(backend, message.id)


@router.post(LIST + "/{id}/withdraw")
async def withdraw(request: Request, sender: Sender, id: str) -> Response:
    pipeline, reason = backend_of(request).pipeline, (await session.read_form(request)).get("reason", "")
    message = await _queue(request, sender, id, lambda key: replies.withdraw(pipeline, sender, key, reason))
    return await sending.see_outcome(backend_of(request), message.id)


def _own(request: Request, id: str) -> tuple[Record, Declaration, Route]:
    """A declaration for which this operator may sign."""
    journal = backend_of(request).journal
    record = declaration_lookup.record(journal, id)
    if not (route := route_for_replies(request, record.route)):
        raise session.NoSigner
    return record, Declaration.of(record, journal.clock()), route


def _file(parts: list[Upload]) -> File:
    upload = sending.files_among(parts)[0]
    return File((upload.file_name or "document")[-250:], upload.data)


async def _queue(request: Request, sender: Asker, id: str, reply: Callable[[str], Message]) -> Message:
    message = await backend_of(request).work(
        session.owner(sender.name), lambda: reply(_own(request, id)[0].id)
    )
    note(request, message_id=message.id)
    return message
