"""An outbound message's envelope, and what customs demands of it."""

import copy
import logging
import re
from collections.abc import Iterator
from dataclasses import replace

from gateway.customs import envelope
from gateway.customs.envelope import Envelope
from gateway.customs.rules.findings import Finding
from gateway.customs.table import Role
from gateway.documents.reader import Element
from gateway.locale import joined, say
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps.case import Case, Reject
from gateway.pipeline.steps.reading import Parsed
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.fields import CUSTOMS_CODE, LINE
from gateway.settings.model import EnvelopeSettings
from gateway.settings.routes import Route

_TYPE_LENGTH, _PROCESS_LENGTH = 10, 36
_IN_A_PROCEDURE = (Role.RESPONSE, Role.WITHDRAW, Role.CLOSE)
_log = logging.getLogger(__name__)


def complete(resources: Resources, case: Case, route: Route, parsed: Parsed) -> None:
    """Give the message the headers with which it will leave, unless it is to have no envelope."""
    opened = parsed.envelope
    if not route.envelope and opened.headers is None:
        if case.options.process_id or case.options.initial_envelope_id:
            note = say(
                "the route {name} has envelope = false, so there is no header for the given id",
                name=route.name,
            )
            raise Reject(PipelineReason.INVALID_ENVELOPE, note)
        return
    case.envelope_id = opened.envelope_id or case.id.upper()
    parsed.envelope = Envelope(
        opened.payload, tuple(_headers(resources.settings.envelope, case, route, opened))
    )
    _check(resources, case, route, parsed.envelope)


def wrap(made: Envelope, signed: bytes) -> bytes:
    return signed if made.headers is None else envelope.wrap(signed, made.headers)


def _check(resources: Resources, case: Case, route: Route, made: Envelope) -> None:
    """What customs would refuse is an error on a procedure route, and elsewhere a warning."""
    role = case.outgoing.role if case.outgoing else Role.NOTICE
    if not (route.procedure or made.message_type or role is not Role.NOTICE):
        return
    faults = list(_faults(made, role))
    if route.procedure and role is Role.DECLARATION and not made.process_id:
        faults += _unlike_the_opening(resources.settings.envelope, made)
    if faults and route.procedure:
        raise Reject(
            PipelineReason.MISSING_HEADER,
            say("customs would refuse it: {faults}", faults=joined("; ", faults)),
        )
    case.warnings += (
        Finding(PipelineReason.MISSING_HEADER, None, "/Envelope/Header", each) for each in faults
    )
    if faults and (warning := (route.name, tuple(faults))) not in resources.warned:
        resources.warned.add(warning)
        _log.warning("customs would refuse what the route %s sends: %s", route.name, joined("; ", faults))


def _faults(made: Envelope, role: Role) -> Iterator[str]:
    if not made.message_type:
        yield say("there is no MessageType, and so no ParticipantID or customs code (give --message-type)")
    elif len(made.message_type) > _TYPE_LENGTH:
        yield say("MessageType has over {limit} characters", limit=_TYPE_LENGTH)
    if made.message_type and not made.participant_id:
        yield say("ParticipantID is missing (set envelope.participant_id)")
    if not made.soft_version:
        yield say("SoftVersion is missing (set envelope.soft_version)")
    if made.message_type and not made.receiver_customs:
        yield say("the customs code is missing (give --customs-code, or set the route's customs_code)")
    if made.receiver_customs and not re.fullmatch("[0-9]{1,8}", made.exchange_type or ""):
        yield say("ExchType must have 1 to 8 digits (set envelope.exchange_type)")
    if role in _IN_A_PROCEDURE and not made.process_id:
        yield say("ProccessID is missing (give --process-id)")


def _unlike_the_opening(keys: EnvelopeSettings, made: Envelope) -> Iterator[str]:
    """The opening has our headers, and the procedure holds only for the same ones."""
    for name, key in (("ParticipantID", "participant_id"), ("SoftVersion", "soft_version")):
        if getattr(made, key) not in (None, getattr(keys, key)):
            yield say(
                "the envelope's {name} is not envelope.{key}, with which the procedure would be opened",
                name=name,
                key=key,
            )


def _headers(keys: EnvelopeSettings, case: Case, route: Route, opened: Envelope) -> Iterator[Element]:
    """The submitter's own headers stay as they are, and ours fill the gaps."""
    message_type = case.facts.message_type or route.message_type
    code = case.facts.customs_code or route.customs_code
    case.facts = replace(case.facts, message_type=message_type, customs_code=code)
    answers, process_id = case.options.initial_envelope_id, case.options.process_id
    for name, given, length in (
        ("InitialEnvelopeID", answers, 250),
        ("ProccessID", process_id, _PROCESS_LENGTH),
    ):
        if given and not re.fullmatch(rf"[\w.:/@{{}}-]{{1,{length}}}", given):
            note = say(
                "{name} must be an identifier of up to {length} characters, such as a UUID",
                name=name,
                length=length,
            )
            raise Reject(PipelineReason.INVALID_ENVELOPE, note)
    if opened.header(envelope.ROUTING) is None:
        yield envelope.routing_header(case.id.upper(), keys.sender, keys.receivers, case.now, answers)
    for header in opened.headers or ():
        if header is opened.header(envelope.ROUTING) and not opened.initial_envelope_id:
            yield _with_second(header, envelope.ROUTING, "InitialEnvelopeID", answers)
        elif header is opened.header(envelope.DECLARING) and not opened.process_id:
            yield _with_second(header, envelope.DECLARING, "ProccessID", process_id)
        else:
            yield header
    if keys.soft_version and opened.header(envelope.APPLICATION) is None:
        yield envelope.application_header(keys.soft_version)
    if opened.header(envelope.DECLARING) is None and (message_type or process_id):
        yield _declaring(keys, message_type, code, process_id)


def _declaring(
    keys: EnvelopeSettings, message_type: str | None, code: str | None, process_id: str | None
) -> Element:
    if not message_type:
        raise Reject(
            PipelineReason.INVALID_ENVELOPE, say("a ProccessID needs a message type; give --message-type")
        )
    if not re.fullmatch(LINE, message_type):
        raise Reject(PipelineReason.INVALID_ENVELOPE, say("the message type must be a line of text"))
    if code and not re.fullmatch(CUSTOMS_CODE, code):
        raise Reject(
            PipelineReason.INVALID_ENVELOPE, say("the customs code {code} does not have 8 digits", code=code)
        )
    customs = (code, keys.exchange_type) if code else None
    return envelope.declaring_header(message_type, keys.participant_id, customs, process_id=process_id)


def _with_second(header: Element, namespace: str, name: str, text: str | None) -> Element:
    """Both fields that we may add come straight after their header's first."""
    if text is None:
        return header
    header = copy.deepcopy(header)
    for first in header.findall("*")[:1]:
        first.addnext(envelope.build(namespace, name, (name, text))[0])
    return header
