"""A declaration for people: one line, and under it whatever calls for a look."""

from collections import defaultdict
from collections.abc import Iterator

from gateway.cli.exits import one_line
from gateway.customs.exchange import Tie
from gateway.customs.status import Action, DeclarationState
from gateway.customs.table import Outcome, Table
from gateway.journal.declarations.records import Declaration

_LISTED_GOODS = 20


def declaration_lines(declaration: Declaration, table: Table) -> Iterator[str]:
    number = declaration.registration_number or "-"
    yield one_line(f"{declaration.id}  {declaration.state:<19}  {number:<23}  {declaration.name}")
    for remark in _remarks(declaration, table):
        yield f"    {one_line(remark)}"


def _remarks(declaration: Declaration, table: Table) -> Iterator[str]:
    if declaration.action is Action.ASK_FOR_PERMIT:
        yield f"overdue: the permit was expected by {declaration.deadline:%Y-%m-%d %H:%M} UTC"
    if declaration.state is DeclarationState.NOT_SENT:
        yield f"`eais show {declaration.message_id}` says why"
    if declaration.result_text or declaration.state is DeclarationState.REFUSED:
        yield f"customs says: {_said(declaration.result_code, declaration.result_text, table)}"
    if declaration.state is not DeclarationState.RELEASED:
        yield from _decisions(declaration)
    for each in declaration.requests:
        what = " ".join(filter(None, (each.code, each.name, each.number)))
        until = f", by {each.deadline}" if each.deadline else ""
        weak = " (tied by its header alone)" if each.tie is Tie.HEADER else ""
        yield f"wanted: {what}{until}; position {each.position_id}{weak}"
    if declaration.requests and declaration.overdue:
        yield "overdue: a deadline for documents has passed"
    for setback in declaration.setbacks:
        yield f"customs turned down our {setback.role} message: {_said(setback.code, setback.text, table)}"
    if declaration.withdrawal_asked:
        yield "withdrawal is asked for"
    if declaration.corrected_by:
        yield f"corrected by {declaration.corrected_by}"
    if declaration.closed:
        yield "the procedure is closed"


def _said(code: str | None, text: str | None, table: Table) -> str:
    meaning = table.meaning(code)
    return " ".join(filter(None, (code, text, meaning and f"({meaning})"))) or "no reason is given"


def _decisions(declaration: Declaration) -> Iterator[str]:
    goods = defaultdict(list)
    for each in declaration.decisions:
        if each.outcome is not Outcome.BY_GOODS:
            goods[f"decision {each.code} ({each.outcome or 'not in the table'})"].append(each.goods)
    for decision, numbers in goods.items():
        named = [each for each in numbers if each]
        more = f" and {len(named) - _LISTED_GOODS} more" if len(named) > _LISTED_GOODS else ""
        yield f"{decision} for goods {', '.join(named[:_LISTED_GOODS])}{more}" if named else decision
