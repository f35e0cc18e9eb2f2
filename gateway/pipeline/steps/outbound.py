"""The outbound steps before signing: what a document says of itself."""

import re
import unicodedata
from dataclasses import replace

from gateway.customs import container
from gateway.customs.facts import facts_of, namespace_of
from gateway.documents.pairs import base_name
from gateway.journal.ledger import sha256
from gateway.locale import say
from gateway.pipeline.steps.case import Case, Reject
from gateway.pipeline.steps.reading import Parsed
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.routes import Route
from transforms import eais_transform

_NAME_BYTES = 150


def describe_attachment(case: Case, route: Route, data: bytes) -> None:
    if not data:
        raise Reject(PipelineReason.UNREADABLE, say("the file is empty"))
    case.content_sha256 = sha256(data)
    name = delivered_name(case.id, case.name)
    suffix = ".p7s" if route.format == "cades" else "" if name.lower().endswith(".pdf") else ".pdf"
    case.file_name = name + suffix


def delivered_name(message_id: str, name: str) -> str:
    """The sender's name is kept as far as it is safe in any folder."""
    safe = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", base_name(name)))
    return f"{message_id}.{safe.encode()[-_NAME_BYTES:].decode(errors='ignore')}"


def describe(case: Case, parsed: Parsed) -> None:
    """What the submitter says comes first, then the submitted envelope, and then the document."""
    opened = parsed.envelope
    document = container.innermost(opened.payload)  # it is the same one, whoever has signed it before
    said, own = case.facts, facts_of(document)
    for name, given, written in (
        (say("message type"), said.message_type, opened.message_type),
        (say("customs code"), said.customs_code, opened.receiver_customs),
        ("ProccessID", case.options.process_id, opened.process_id),
        ("InitialEnvelopeID", case.options.initial_envelope_id, opened.initial_envelope_id),
    ):
        if given and written and given != written:
            note = say(
                "the {name} is given as {given}, but the envelope says {written}",
                name=name,
                given=given,
                written=written,
            )
            raise Reject(PipelineReason.INVALID_ENVELOPE, note)
    case.process_id = case.options.process_id or opened.process_id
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
