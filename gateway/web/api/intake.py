"""Taking messages in. The answer comes only once the journal has them on disk."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from pydantic import Field

from gateway import limits
from gateway.customs.identifiers import CUSTOMS_CODE, INN
from gateway.documents.files import size_text
from gateway.documents.text import decode_text, first_character, read_json
from gateway.errors import InputError, LimitError, UsageError
from gateway.journal import intake
from gateway.journal.records import Direction, Message, Options, Receipt, Submission
from gateway.locale import say
from gateway.pipeline.intake.files import Reader
from gateway.pipeline.intake.late_halves import completed
from gateway.signatures.pairs.finding import Member
from gateway.web.access import needs
from gateway.web.api.openapi import DOCUMENT, Parameters, answers, takes
from gateway.web.backend import Backend, backend_of
from gateway.web.http.bodies import Upload, receive
from gateway.web.http.middleware import note
from gateway.web.problems import json_response
from gateway.web.redaction import for_client
from gateway.web.store.tokens import Action, Grant

router = APIRouter(tags=["messages"])
_BETWEEN = re.compile(r"[\s,]*")


class Facts(Parameters):
    name: str | None = Field(
        None, min_length=1, max_length=250, description="A file name, for people and routes."
    )
    direction: Direction | None = Field(None, description="By default only a signed document is inbound.")
    message_type: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9._-]{1,50}$",
        description="For routes and the envelope.",
        examples=["CMN.11023"],
    )
    customs_code: str | None = Field(
        None, pattern=f"^{CUSTOMS_CODE.pattern}$", description="The receiving customs office."
    )
    principal: str | None = Field(
        None, pattern=f"^({INN.pattern})$", description="The INN of whoever it is sent for."
    )
    process_id: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9._:/@{}-]{1,36}$",
        description="An open procedure, for the ProccessID header.",
    )
    initial_envelope_id: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9._:/@{}-]{1,250}$",
        description="The EnvelopeID of the message that it answers.",
    )

    def options(self, grant: Grant) -> Options:
        said = self.model_dump(exclude={"name", "direction"})
        if self.direction is Direction.INBOUND and any(said.values()):
            raise UsageError(
                say("an inbound message takes no message_type, customs_code or principal, and no id")
            )
        return Options(direction=self.direction, signers=grant.signers, **said)


@dataclass(frozen=True, slots=True)
class BatchItem:
    name: str
    known: bool
    message: Message


@dataclass(frozen=True, slots=True)
class BatchReceipt:
    batch: str
    items: tuple[BatchItem, ...]


Caller = Annotated[Grant, needs(Action.SUBMIT)]
Said = Annotated[Facts, Query()]
Key = Annotated[
    str | None,
    Header(alias="Idempotency-Key", min_length=1, max_length=255, description="Makes a repeat harmless."),
]


@router.post(
    "/v1/messages",
    status_code=202,
    responses=answers("The journal has the message.", Message, 409, status=202),
    openapi_extra=takes("document", raw=DOCUMENT),
)
async def submit_message(request: Request, grant: Caller, said: Said, key: Key = None) -> Response:
    """Queue one document, as XML or JSON. It is validated, signed and routed in the background."""
    backend, options = backend_of(request), said.options(grant)
    body = await receive(request, backend.body_limit)

    def unpack() -> Submission:
        upload = body.only()
        given = Submission(said.name or upload.file_name or "document", upload.document(), options)
        return next(
            completed(backend.journal, Reader(backend.pipeline.settings, options), [given], grant.client)
        )

    receipt = await _accept(backend, grant, [await backend.unpack(unpack)], key)
    message = receipt.items[0].message
    note(request, message_id=message.id)
    return json_response(for_client(message), 202, _headers(receipt, f"/v1/messages/{message.id}"))


@router.post(
    "/v1/batches",
    status_code=202,
    responses=answers("The journal has every document.", BatchReceipt, 409, status=202),
    openapi_extra=takes("document", raw=("application/zip", *DOCUMENT[1:])),
)
async def submit_batch(request: Request, grant: Caller, said: Said, key: Key = None) -> Response:
    """Queue all or none of several documents: a form with any number of files, a ZIP or a JSON array."""
    backend = backend_of(request)
    reader = Reader(backend.pipeline.settings, said.options(grant))
    body = await receive(request, backend.body_limit)
    async with backend.batch_turns[grant.client]:  # expanded, it may be far larger than its body
        members = completed(backend.journal, reader, _members(body, reader, said.name), grant.client)
        submissions = await backend.unpack(lambda: _bounded(members))
        receipt = await _accept(backend, grant, submissions, key)
    note(request, batch=receipt.batch)
    headers = _headers(receipt, f"/v1/batches/{receipt.batch}")
    return await backend.read(lambda: json_response(_batch_receipt(receipt), 202, headers))


def _batch_receipt(receipt: Receipt) -> BatchReceipt:
    items = (BatchItem(each.name, each.known, for_client(each.message)) for each in receipt.items)
    return BatchReceipt(receipt.batch, tuple(items))


async def _accept(backend: Backend, grant: Grant, submissions: list[Submission], key: str | None) -> Receipt:
    return await backend.accept(
        intake.Request(submissions, client=grant.client, idempotency_key=key, again=True)
    )


def _headers(receipt: Receipt, location: str) -> dict[str, str]:
    return {"Location": location, **({"Idempotency-Replayed": "true"} if receipt.replayed else {})}


def _members(body: Upload, reader: Reader, given: str | None) -> Iterator[Submission]:
    if not body.data:
        return
    uploads = {Member.of_bytes(each.file_name or given or "batch", each.data): each for each in body.parts()}
    for upload in uploads.values():
        if upload.key in Facts.model_fields and not upload.file_name:  # or the rest would go out without it
            raise UsageError(
                say("{key} goes in the query; every part of the form is a document", key=upload.key)
            )
    for group in reader.groups(uploads):
        if group.signatures:
            yield reader.pair(group.pair())
            continue
        upload = uploads[group.file]
        name, data = group.file.name, upload.document()
        if upload is body and first_character(data) == "[":
            for number, element in enumerate(_elements(data), 1):
                yield Submission(f"{name}/{number}", element, reader.options)
        else:
            yield from reader.content(name, data)


def _elements(array: bytes) -> Iterator[bytes]:
    """Each as the client wrote it, so that no number is spelt anew."""
    count, text = len(read_json(array)), decode_text(array, say("the JSON"))
    decoder, end = json.JSONDecoder(), text.index("[") + 1
    for _ in range(count):
        gap = _BETWEEN.match(text, end)
        start = gap.end() if gap else end
        end = decoder.raw_decode(text, start)[1]
        yield text[start:end].encode()


def _bounded(submissions: Iterable[Submission]) -> list[Submission]:
    taken, size = [], 0
    for each in submissions:
        taken.append(each)
        if len(taken) > limits.BATCH_DOCUMENTS:
            raise LimitError(
                say(
                    "the batch has more documents than the limit of {limit}",
                    limit=limits.BATCH_DOCUMENTS,
                )
            )
        if (size := size + len(each.data)) > limits.BATCH_BYTES:
            raise LimitError(
                say(
                    "the batch expands past the limit of {limit}",
                    limit=size_text(limits.BATCH_BYTES),
                )
            )
    if not taken:
        raise InputError(say("the batch is empty"))
    return taken
