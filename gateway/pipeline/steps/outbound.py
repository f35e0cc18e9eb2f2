"""The outbound steps around signing: what a document says of itself, and its envelope."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gateway.customs import container, envelope
from gateway.customs.envelope import Envelope
from gateway.customs.facts import facts_of, namespace_of
from gateway.documents.reader import Element
from gateway.journal.ledger import sha256
from gateway.pipeline.steps.case import Case, Reject
from gateway.pipeline.steps.reading import Parsed
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.fields import CUSTOMS_CODE, LINE
from gateway.settings.model import EnvelopeSettings
from gateway.settings.routes import Route
from transforms import eais_transform

_NAME_BYTES = 150


def describe_attachment(case: Case, data: bytes) -> None:
    if not data:
        raise Reject(PipelineReason.UNREADABLE, "the file is empty")
    case.content_sha256 = sha256(data)
    name = re.sub(r"[^\w.-]+", "_", case.base_name).encode()[-_NAME_BYTES:].decode(errors="ignore")
    case.file_name = f"{case.id}.{name}.p7s"


def describe(case: Case, parsed: Parsed) -> None:
    """What the submitter says comes first, then the submitted envelope, and then the document."""
    opened = parsed.envelope
    document = container.innermost(opened.payload)  # it is the same one, whoever has signed it before
    said, own = case.facts, facts_of(document)
    for name, given, written in (
        ("message type", said.message_type, opened.message_type),
        ("customs code", said.customs_code, opened.receiver_customs),
    ):
        if given and written and given != written:
            note = f"the {name} is given as {given}, but the envelope says {written}"
            raise Reject(PipelineReason.INVALID_ENVELOPE, note)
    case.namespace = namespace_of(document)
    case.facts = replace(
        own,
        message_type=said.message_type or opened.message_type,
        customs_code=said.customs_code or opened.receiver_customs or own.customs_code,
        principal=said.principal or own.principal,
    )


def digest_content(case: Case, parsed: Parsed) -> None:
    """By this a repeat is known, however it is spelt."""
    case.content_sha256 = sha256(eais_transform(container.innermost(parsed.envelope.payload)))


def wrap(keys: EnvelopeSettings, case: Case, route: Route, opened: Envelope, signed: bytes) -> bytes:
    if not route.envelope and opened.headers is None:
        return signed
    case.envelope_id = opened.envelope_id or case.id.upper()
    return envelope.wrap(signed, _headers(keys, case, route, opened))


def _headers(keys: EnvelopeSettings, case: Case, route: Route, opened: Envelope) -> Iterator[Element]:
    """The submitter's own headers stay as they are, and ours fill the gaps."""
    message_type = case.facts.message_type or route.message_type
    code = case.facts.customs_code or route.customs_code
    case.facts = replace(case.facts, message_type=message_type, customs_code=code)
    if opened.header(envelope.ROUTING) is None:
        yield envelope.routing_header(case.id.upper(), keys.sender, keys.receivers, case.now)
    yield from opened.headers or ()
    if keys.soft_version and opened.header(envelope.APPLICATION) is None:
        yield envelope.application_header(keys.soft_version)
    if message_type and opened.header(envelope.DECLARING) is None:
        if not re.fullmatch(LINE, message_type):
            raise Reject(PipelineReason.INVALID_ENVELOPE, "the message type must be a line of text")
        if code and not re.fullmatch(CUSTOMS_CODE, code):
            raise Reject(PipelineReason.INVALID_ENVELOPE, f"the customs code {code} does not have 8 digits")
        customs = (code, keys.exchange_type) if code else None
        yield envelope.declaring_header(message_type, keys.participant_id, customs)
