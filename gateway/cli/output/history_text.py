"""Messages and their events, one to a line."""

from gateway.cli.exits import one_line
from gateway.cli.language import shown, word
from gateway.journal.declarations.records import STATE_CHANGED, UPDATED
from gateway.journal.records import Event, Message
from gateway.locale import say
from gateway.pki.moments import time_text


def cause(of: Message | Event) -> str:
    return (f" ({of.reason})" if of.reason else "") + (f": {shown(of.note)}" if of.note else "")


def message_line(message: Message) -> str:
    return one_line(f"{message.id}  {message.name}  {word('state', message.state)}{cause(message)}")


def unsigned_line(count: int) -> str:
    return say(
        "Waiting for a signature at the workstation: {count}. Sign in the console or through the API.",
        count=count,
    )


def event_line(event: Event, *, with_id: bool = False) -> str:
    subject = f"{event.message_id}  " if with_id else ""
    if event.kind in (STATE_CHANGED, UPDATED):
        particulars = f" ({word('declaration', event.reason)}): {event.note}"
    else:
        particulars = cause(event)
    return one_line(f"{time_text(event.at)}  {subject}{word('event', event.kind)}{particulars}")
