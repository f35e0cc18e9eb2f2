"""One message: its history and reports, and what an operator may do with it."""

from typing import Any

from fastapi import APIRouter, Request, Response

from gateway.errors import UsageError
from gateway.journal import queries
from gateway.journal.declarations.queries import of_message
from gateway.journal.queries import DamagedError, Filter
from gateway.journal.records import FINAL, Message, Part, State
from gateway.pipeline import operator as actions
from gateway.reasons.pipeline import PipelineReason
from gateway.web import message_lookup
from gateway.web.backend import Backend, backend_of
from gateway.web.console import pages, session
from gateway.web.console.excerpts import excerpt
from gateway.web.console.session import Operator
from gateway.web.http.middleware import note
from gateway.web.problems import Code, Refusal

router = APIRouter()
FORCEABLE = (
    PipelineReason.DELIVERY_UNKNOWN,
    PipelineReason.OUTSIDE_TIME_WINDOW,
    PipelineReason.ANSWER_MISMATCH,
)


@router.get("/console/messages/{id}")
async def show_message(request: Request, operator: Operator, id: str) -> Response:
    backend = backend_of(request)

    def work() -> Response:
        message = message_lookup.message(backend.journal, id, None)
        is_stuck = message.state in (State.HELD, State.REJECTED) or message.attempts > 0
        return pages.render(
            request,
            "message",
            message=message,
            history=queries.history(backend.journal, message),
            answers=queries.page(backend.journal, Filter(answers=message.id)),
            declarations=of_message(backend.journal, message.id),
            table=backend.resources.table,
            parts=[each for each in Part if getattr(message, f"{each}_sha256")],
            can_retry=is_stuck and message.state is not State.DELIVERED,
            can_force=message.reason in FORCEABLE,
            can_cancel=is_stuck and message.state not in FINAL,
            **_reports(backend, message),
        )

    return await backend.work(session.owner(operator), work)


@router.get("/console/messages/{id}/download/{part}")
async def download(request: Request, _: Operator, id: str, part: Part) -> Response:
    note(request, message_id=id[:36], part=part)
    return await message_lookup.download(backend_of(request), id, part, None)


@router.post("/console/messages/{id}/retry")
async def retry(request: Request, operator: Operator, id: str) -> Response:
    backend, form = backend_of(request), await session.read_form(request)
    message = await backend.read(lambda: message_lookup.message(backend.journal, id, None))
    # The operator agreed to the risk of one reason, and the message may have met another since.
    force = message.reason in FORCEABLE and form.get("force") == message.reason
    await backend.write(lambda: actions.retry(backend.journal, [message.id], force=force, by=operator))
    return pages.see(f"/console/messages/{message.id}")


@router.post("/console/messages/{id}/cancel")
async def cancel(request: Request, operator: Operator, id: str) -> Response:
    backend = backend_of(request)
    await session.read_form(request)
    message = await backend.read(lambda: message_lookup.message(backend.journal, id, None))
    try:
        await backend.write(lambda: actions.cancel(backend.journal, message.id, by=operator))
    except UsageError as error:
        raise Refusal(Code.CONFLICT, str(error)) from error
    return pages.see(f"/console/messages/{message.id}")


def _reports(backend: Backend, message: Message) -> dict[str, Any]:
    found: dict[str, Any] = {"verification": None, "validation": None, "excerpt": None, "damaged": False}
    try:
        found |= queries.report(backend.journal, message) or {}
        if found["validation"] and (problems := found["validation"]["problems"]):
            original = queries.content(backend.journal, message, Part.ORIGINAL) or b""
            found["excerpt"] = excerpt(original, problems, backend.resources.catalogue)
    except DamagedError:
        found["damaged"] = True
    return found
