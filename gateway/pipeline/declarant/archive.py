"""The participant's archive at customs, from which an office takes documents without asking for them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from gateway.customs import replies
from gateway.customs.building import Builder, derived_id
from gateway.customs.table import Role
from gateway.errors import UsageError
from gateway.journal import intake, queries
from gateway.journal.database import Journal
from gateway.journal.declarations.kept import answers_in
from gateway.journal.ledger import sha256
from gateway.journal.records import LOCAL, Direction, Message, Options, Submission
from gateway.locale import say
from gateway.pipeline.declarant.asking import Asker, File, enclosed, require_valid
from gateway.pipeline.service import Pipeline
from gateway.settings.routes import Route


@dataclass(frozen=True, slots=True, kw_only=True)
class Office:
    """By default the first route with `procedure`, and that route's `customs_code`."""

    route: str | None = None
    customs_code: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ArchiveResult:
    message_id: str
    """Of customs' answer."""
    refused: bool
    code: str | None
    text: str | None
    archive_id: str | None
    document_id: str | None


def create_archive(pipeline: Pipeline, asker: Asker, name: str, office: Office | None = None) -> Message:
    """Asking again for the same name gives the earlier message, unless customs refused that."""

    def write(builder: Builder, key: str, participant: str) -> bytes:
        return replies.new_archive(builder, key, participant, name)

    return _ask(pipeline, asker, office or Office(), say("archive {name}", name=name), (name,), write)


def add_to_archive(
    pipeline: Pipeline, asker: Asker, archive_id: str, code: str, file: File, office: Office | None = None
) -> Message:
    """`code` is the kind of document as box 44 of a declaration gives it, such as 04021 for an invoice."""

    def write(builder: Builder, key: str, participant: str) -> bytes:
        return replies.archive_entry(
            builder, key, participant, archive_id, code, enclosed(builder, key, file)
        )

    content = (archive_id, code, file.name, sha256(file.data))
    return _ask(pipeline, asker, office or Office(), f"{file.name} (archive)", content, write)


def archive_result(journal: Journal, message_id: str, *, client: str | None = None) -> ArchiveResult | None:
    """What customs has answered to one of the two requests, if anything. Only a signed tie counts."""
    if queries.message(journal, message_id, client=client) is None:
        return None
    messages = queries.page(journal, queries.Filter(answers=message_id))
    with journal.reading() as connection:
        answers = [
            answer for each in messages for answer in answers_in(connection, each) if answer.references
        ]
    done = [
        each
        for each in answers
        if each.role is not Role.ERROR and (each.archive_id or each.archive_document_id)
    ]
    for answer in done or [each for each in answers if each.role is Role.ERROR]:
        return ArchiveResult(
            message_id=answer.message_id,
            refused=not done,
            code=answer.code,
            text=answer.text,
            archive_id=answer.archive_id,
            document_id=answer.archive_document_id,
        )
    return None


def _ask(
    pipeline: Pipeline,
    asker: Asker,
    office: Office,
    name: str,
    content: tuple[str, ...],
    write: Callable[[Builder, str, str], bytes],
) -> Message:
    keys, route, client = pipeline.settings.envelope, _route(pipeline, office), asker.client or LOCAL
    asker.require_signer(route)
    if not keys.participant_id:
        raise UsageError(say("an archive belongs to a participant; set envelope.participant_id"))
    if not (code := office.customs_code or route.customs_code):
        raise UsageError(
            say("an archive request needs a customs code, and the route {name} has none", name=route.name)
        )
    builder = Builder(pipeline.resources.catalogue, soft_version=keys.soft_version)
    options = Options(
        direction=Direction.OUTBOUND, signers=asker.signers, route=route.name, customs_code=code
    )
    attempts = count()
    while True:  # customs takes no DocumentID twice, so after a refusal the same request needs another
        key = derived_id(client, keys.participant_id, route.name, code, *content, next(attempts)).upper()
        require_valid(builder, document := write(builder, key, keys.participant_id))
        submission = Submission(name, document, options)
        (item,) = intake.accept(
            pipeline.journal, [submission], client=client, again=True, by=asker.name
        ).items
        result = archive_result(pipeline.journal, item.message.id) if item.known else None
        if not (result and result.refused):
            return item.message


def _route(pipeline: Pipeline, office: Office) -> Route:
    for route in pipeline.settings.routes:
        is_meant = route.name == office.route if office.route else route.procedure
        if is_meant and route.direction == "outbound" and route.format == "eais":
            return route
    if office.route:
        raise UsageError(say("there is no outbound route {route}", route=office.route))
    raise UsageError(say("there is no outbound route with procedure = true"))
