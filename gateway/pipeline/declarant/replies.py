"""The declarant's replies about one declaration."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gateway.customs import replies
from gateway.customs.answers import Answer
from gateway.customs.building import Builder, derived_id
from gateway.customs.container import innermost
from gateway.customs.declarations import declarations_in
from gateway.customs.envelope import unwrap
from gateway.customs.exchange import Exchange, Fate, Sent
from gateway.customs.facts import facts_of
from gateway.customs.fields import same_id, text_at
from gateway.customs.replies import Archived
from gateway.customs.status import CORRECTABLE, DeclarationState, OpenRequest, standing, status_of
from gateway.customs.table import Role
from gateway.errors import RejectedError, UsageError
from gateway.journal import intake
from gateway.journal import queries as messages
from gateway.journal.declarations import queries
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.ledger import Packed, recording
from gateway.journal.records import Direction, Message, Options, Submission
from gateway.locale import joined, say
from gateway.pipeline.declarant.asking import Asker, File, enclosed, require_valid
from gateway.pipeline.procedure.follow_ups import FollowUp, add_follow_up
from gateway.pipeline.service import Pipeline
from gateway.pipeline.state_words import state_word
from gateway.schema.json.mapping import read_document

_DECIDED = (DeclarationState.RELEASED, DeclarationState.RELEASE_REFUSED, DeclarationState.WITHDRAWN)


class UnknownDeclarationError(UsageError):
    """There is no such declaration, or it is another client's."""


@dataclass(frozen=True, slots=True)
class _Draft:
    """`write` makes the document from its DocumentID. It runs outside the write transaction."""

    write: Callable[[Builder, str], bytes]
    position_id: str | None = None
    initial_envelope_id: str | None = None


def send_document(
    pipeline: Pipeline,
    asker: Asker,
    declaration_id: str,
    content: File | Archived,
    position: str | None = None,
) -> Message:
    """Answer one line of a request. `position` is its id or its number, and is needless if one is open."""
    participant = pipeline.settings.envelope.participant_id

    def draft(exchange: Exchange) -> _Draft:
        line, request = _requested(exchange, position)

        def write(builder: Builder, key: str) -> bytes:
            body = content if isinstance(content, Archived) else enclosed(builder, key, content)
            return replies.response(builder, key, request, line.position_id, body, participant)

        return _Draft(write, line.position_id, request.headers.envelope_id)

    return _reply(pipeline, asker, declaration_id, Role.RESPONSE, draft)


def withdraw(pipeline: Pipeline, asker: Asker, declaration_id: str, reason: str) -> Message:
    """Ask customs to let a registered declaration be withdrawn."""
    if not reason.strip():
        raise UsageError(say("a withdrawal needs a reason"))
    now = pipeline.journal.clock()

    def draft(exchange: Exchange) -> _Draft:
        state, number = status_of(exchange).state, exchange.number
        if number is None or not can_withdraw(exchange):
            raise RejectedError(
                say(
                    "it is {state}; only a registered, undecided declaration can be withdrawn",
                    state=state_word(state),
                )
            )
        if asked := standing(exchange, Role.WITHDRAW):
            raise RejectedError(
                say(
                    "its withdrawal is already asked for, by message {message_id}",
                    message_id=asked[0].message_id,
                )
            )
        return _Draft(
            lambda builder, key: replies.withdrawal(builder, key, exchange.subject, number, reason, now)
        )

    return _reply(pipeline, asker, declaration_id, Role.WITHDRAW, draft)


def close(pipeline: Pipeline, asker: Asker, declaration_id: str) -> Message:
    """Ask customs to close the declaration's procedure, after which nothing more can be sent in it."""
    record = _find(pipeline, asker, declaration_id)
    for later in _corrections(pipeline, record):
        if not later.parsed.is_unsent and same_id(later.parsed.process_id, record.parsed.process_id):
            raise RejectedError(
                say("its procedure has passed to declaration {id}, which corrects it", id=later.id)
            )

    def draft(exchange: Exchange) -> _Draft:
        process_id = exchange.process_id or ""
        return _Draft(lambda builder, key: replies.closing(builder, key, exchange.subject, process_id))

    return _reply(pipeline, asker, declaration_id, Role.CLOSE, draft)


def correct(pipeline: Pipeline, asker: Asker, declaration_id: str, file: File) -> Message:
    """Submit a declaration, with a DocumentID of its own, in the place of one that came to nothing.

    After a refusal it goes into the same procedure, if that is open. Otherwise its route opens another.
    """
    record = _find(pipeline, asker, declaration_id)
    submission = correction(pipeline, asker, record, file)
    (item,) = intake.accept(
        pipeline.journal, [submission], client=record.client, again=True, by=asker.name
    ).items
    return item.message


def correction(pipeline: Pipeline, asker: Asker, record: Record, file: File) -> Submission:
    """What `correct` would submit. It takes the place of an earlier correction that was not sent."""
    for later in _corrections(pipeline, record):
        if later.state != DeclarationState.NOT_SENT:
            break
        record = later
    if record.state not in CORRECTABLE:
        raise RejectedError(
            say(
                "it is {state}, and only a refused or withdrawn one can be corrected",
                state=state_word(record.state),
            )
        )
    if record.corrected_by:
        raise RejectedError(
            say("it is already corrected by declaration {corrected_by}", corrected_by=record.corrected_by)
        )
    document = innermost(unwrap(read_document(file.data, pipeline.resources.catalogue)).payload)
    found = declarations_in(pipeline.resources.table, document)
    if len(found) != 1:
        raise RejectedError(say("{name} must hold exactly one declaration", name=file.name))
    exchange = record.parsed
    is_same = same_id(text_at(found[0], "DocumentID"), record.document_id)
    if is_same and exchange.sent[0].fate is Fate.LEFT:
        raise RejectedError(
            say("{name} needs a new DocumentID: it has that of the declaration it corrects", name=file.name)
        )
    process_id = None if exchange.number or _is_closing(exchange) else exchange.process_id
    earlier = messages.message(pipeline.journal, record.message_id)
    given = Options.from_json(earlier.options) if earlier else Options()
    # A procedure is opened with one office. Otherwise the office may be the very thing that is corrected.
    keeps_office = process_id or given.customs_code or not facts_of(document).customs_code
    by_file_name = {each.name for each in pipeline.settings.routes if each.format != "eais"}
    options = Options(
        direction=Direction.OUTBOUND,
        signers=asker.signers,
        route=None if exchange.is_unsent or record.route in by_file_name else record.route,
        customs_code=record.customs_code if keeps_office else None,
        process_id=process_id,
        declaration=record.id,
    )
    return Submission(file.name, file.data, options)


def can_reply(exchange: Exchange) -> bool:
    return bool(exchange.process_id) and not (exchange.is_unsent or _is_closing(exchange))


def can_withdraw(exchange: Exchange) -> bool:
    return exchange.number is not None and status_of(exchange).state not in _DECIDED


def _reply(
    pipeline: Pipeline, asker: Asker, declaration_id: str, role: Role, draft: Callable[[Exchange], _Draft]
) -> Message:
    """If the declaration has changed by the time that the document is written, it starts again."""
    while True:
        record = _find(pipeline, asker, declaration_id)
        exchange = record.parsed
        if not exchange.process_id or exchange.is_unsent:
            raise RejectedError(
                say("it has no procedure, so customs could not tell what the message is about")
            )
        if _is_closing(exchange):
            raise RejectedError(say("its procedure is closed, or customs has been asked to close it"))
        planned, key = draft(exchange), derived_id(record.id, role, len(exchange.sent_as(role)))
        builder = Builder(
            pipeline.resources.catalogue, exchange.subject.namespace, pipeline.settings.envelope.soft_version
        )
        document = planned.write(builder, key.upper())
        require_valid(builder, document)
        follow_up = FollowUp(
            Sent(message_id=key, role=role, position_id=planned.position_id),
            Packed.of(document),
            Options(signers=asker.signers, initial_envelope_id=planned.initial_envelope_id),
        )
        with recording(pipeline.journal) as ledger:
            store = Store(ledger)
            if store.get(record.id) != record:
                continue
            add_follow_up(
                store, record, exchange, ledger.load([record.message_id])[record.message_id], follow_up
            )
            message = intake.note_asker(ledger, ledger.load([key])[key], asker.name)
            store.flush()
        pipeline.journal.announce(1)
        return message


def _find(pipeline: Pipeline, asker: Asker, declaration_id: str) -> Record:
    record = queries.record(pipeline.journal, declaration_id, client=asker.client)
    if record is None:
        raise UnknownDeclarationError(say("there is no such declaration"))
    for route in pipeline.settings.routes:
        if route.name == record.route:
            asker.require_signer(route)
    return record


def _corrections(pipeline: Pipeline, record: Record) -> Iterator[Record]:
    """The one that corrects it, the one that corrects that, and so on."""
    while record.corrected_by and (later := queries.record(pipeline.journal, record.corrected_by)):
        yield (record := later)


def _is_closing(exchange: Exchange) -> bool:
    return bool(exchange.signed(Role.CLOSURE) or standing(exchange, Role.CLOSE))


def _requested(exchange: Exchange, position: str | None) -> tuple[OpenRequest, Answer]:
    under_way = [each.position_id for each in standing(exchange, Role.RESPONSE)]
    lines = [each for each in status_of(exchange).requests if each.position_id not in under_way]
    if not lines:
        raise RejectedError(say("no request for documents waits for an answer"))
    meant = [
        each for each in lines if position in (None, each.position) or same_id(position, each.position_id)
    ]
    if len(meant) != 1:
        choices = joined(
            ", ",
            (
                say("{position} (document code {code})", position=each.position_id, code=each.code)
                for each in lines
            ),
        )
        raise RejectedError(
            say("name one of the positions that wait for an answer: {choices}", choices=choices)
        )
    return meant[0], next(each for each in exchange.answers if each.message_id == meant[0].message_id)
