"""Messages and their events, one to a line."""

from gateway.cli.exits import one_line
from gateway.journal.records import Event, Message
from gateway.pki.moments import time_text


def cause(of: Message | Event) -> str:
    return (f" ({of.reason})" if of.reason else "") + (f": {of.note}" if of.note else "")


def message_line(message: Message) -> str:
    return one_line(f"{message.id}  {message.name}  {message.state}{cause(message)}")


def event_line(event: Event, *, with_id: bool = False) -> str:
    return one_line(f"{time_text(event.at)}  {f'{event.message_id}  ' * with_id}{event.kind}{cause(event)}")
