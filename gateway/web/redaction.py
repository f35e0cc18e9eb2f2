"""What a client is told of its messages. The journal's notes are written for the operator."""

import re
from dataclasses import replace
from typing import Any, TypeVar

from gateway.journal.declarations.timeline import names_the_asker
from gateway.journal.records import LOCAL, Event, Message
from gateway.locale import joined, say, with_values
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


def for_client(record: _Noted, reader: str | None = None) -> _Noted:
    """Give `reader` where the record may be an answer to its declaration that somebody else took in."""
    if reader is not None and reader != record.client:
        hidden: dict[str, Any] = {"name": record.id, "batch": ""} if isinstance(record, Message) else {}
        return replace(record, client=LOCAL, note=None, **hidden)
    names_a_login = isinstance(record, Event) and (record.kind == "retried" or names_the_asker(record))
    if record.reason in _OPERATORS or names_a_login:
        return replace(record, note=None)
    if record.reason == PipelineReason.DESTINATION_REFUSED and record.note:
        return replace(record, note=_without_address(record.note))
    return record


def _without_address(note: str) -> str:
    """The first is the destination's. Any other is in its answer."""
    if not (found := _ADDRESS.search(note)):
        return note
    address, place = found[0].rstrip(":;,"), say("the destination")
    hidden = with_values(note, lambda it: joined(place, it.split(address)) if address in it else it)
    # An address that lies across several values can be cut only from the English.
    return hidden.replace(address, place) if address in hidden else hidden
