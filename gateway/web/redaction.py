"""What a client is told of its messages. The journal's notes are written for the operator."""

import re
from dataclasses import replace
from typing import TypeVar

from gateway.journal.records import Event, Message
from gateway.reasons.pipeline import PipelineReason

_Noted = TypeVar("_Noted", Message, Event)
# Their notes name the server's folders, addresses, key files or logins.
_OPERATORS = (
    PipelineReason.SERVICE_UNAVAILABLE,
    PipelineReason.CANNOT_SIGN,
    PipelineReason.BROKEN_SCHEMA,
    PipelineReason.DESTINATION_UNAVAILABLE,
    PipelineReason.DELIVERY_UNKNOWN,
    PipelineReason.INTERNAL_ERROR,
    PipelineReason.CANCELLED,
)
_ADDRESS = re.compile(r"\b(?:https?|amqps?|smtps?)://\S+")


def for_client(record: _Noted) -> _Noted:
    if record.reason in _OPERATORS or (isinstance(record, Event) and record.kind == "retried"):
        return replace(record, note=None)
    if record.reason == PipelineReason.DESTINATION_REFUSED and record.note:
        return replace(record, note=_ADDRESS.sub("the destination", record.note, count=1))
    return record
