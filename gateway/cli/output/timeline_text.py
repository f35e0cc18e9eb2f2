"""One declaration in full: its fields, every decision, and its timeline."""

from collections.abc import Iterator

from gateway.cli.exits import one_line
from gateway.cli.language import padded, word
from gateway.cli.output.declaration_text import declaration_lines
from gateway.cli.output.history_text import cause
from gateway.customs.exchange import Tie
from gateway.customs.table import Table
from gateway.journal.declarations.records import Detail
from gateway.journal.declarations.timeline import Milestone, milestones
from gateway.journal.records import State
from gateway.locale import joined, say
from gateway.pki.moments import time_text
from gateway.titles import title_of

_FIELDS = ("document_type", "document_id", "process_id", "customs_code", "route", "client", "corrects")


def detail_lines(detail: Detail, table: Table) -> Iterator[str]:
    declaration = detail.declaration
    yield from declaration_lines(declaration, table)
    yield ""
    for name in _FIELDS:
        if value := getattr(declaration, name):
            yield f"{padded(word('field', name), 14)} {one_line(value)}"
    if declaration.decisions:
        yield ""
    for each in declaration.decisions:
        what = (
            say("goods {number}", number=one_line(each.goods)) if each.goods else say("the whole declaration")
        )
        said = (each.code, title_of("outcome", each.outcome), each.at, each.text)
        yield what + ": " + joined("  ", map(one_line, filter(None, said)))
    yield ""
    steps = list(milestones(detail))
    width = max((len(word("role", each.entry.role)) for each in steps if each.entry), default=0)
    for step in steps:
        yield joined("  ", (time_text(step.at), *_milestone(step, width)))


def _milestone(milestone: Milestone, width: int) -> Iterator[str]:
    if (entry := milestone.entry) is None:
        yield f"=  {word('declaration', milestone.state)}"
        return
    message = entry.message
    role = word("role", entry.role).ljust(width)
    yield one_line(f"{'<' if entry.tie else '>'}  {role} {message.message_type or '-':<9}  {message.id}")
    if message.state is not State.DELIVERED:
        yield one_line(word("state", message.state) + cause(message))
    if entry.tie and entry.tie is not Tie.SIGNED:
        yield title_of("tie", entry.tie)
    yield from map(one_line, filter(None, (entry.code, entry.text, milestone.asked)))
