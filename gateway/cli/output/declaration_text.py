"""A declaration for people: one line, and under it whatever calls for a look."""

from collections import defaultdict
from collections.abc import Iterator

from gateway.cli.exits import one_line
from gateway.cli.language import padded, shown, word
from gateway.customs.exchange import Tie
from gateway.customs.status import Action, DeclarationState
from gateway.customs.table import Outcome, Table
from gateway.journal.declarations.records import Declaration
from gateway.locale import say, say_as

_LISTED_GOODS = 20
_RELEASES = (DeclarationState.RELEASED, DeclarationState.PARTLY_RELEASED)


def declaration_lines(declaration: Declaration, table: Table) -> Iterator[str]:
    number = declaration.registration_number or "-"
    state = padded(word("declaration", declaration.state), 19)
    yield one_line(f"{declaration.id}  {state}  {number:<23}  {declaration.name}")
    for remark in _remarks(declaration, table):
        yield f"    {one_line(remark)}"


def _remarks(declaration: Declaration, table: Table) -> Iterator[str]:
    if declaration.any_signer and declaration.state in _RELEASES:
        yield say("warning: the release need not be from customs, as the inbound route had no signed_by")
    if declaration.action is Action.ASK_FOR_PERMIT:
        yield say(
            "overdue: the permit was expected by {time} UTC", time=f"{declaration.deadline:%Y-%m-%d %H:%M}"
        )
    if declaration.state is DeclarationState.NOT_SENT:
        yield say("`eais show {id}` says why", id=declaration.message_id)
    if declaration.result_text or declaration.state is DeclarationState.REFUSED:
        yield say(
            "customs says: {words}", words=_said(declaration.result_code, declaration.result_text, table)
        )
    if declaration.action is Action.READ_DECISION and not declaration.decisions:
        yield say(
            "a refusal has come, tied by its header alone; `eais declaration show {id}` has it",
            id=declaration.id,
        )
    if declaration.state is not DeclarationState.RELEASED:
        yield from _decisions(declaration)
    numbers = [each.position for each in declaration.requests]
    for each in declaration.requests:
        what = " ".join(filter(None, (each.code, each.name, each.number)))
        if each.deadline:
            what = say("{what}, by {deadline}", what=what, deadline=each.deadline)
        # Each request numbers its lines from 1, so with several only the id may tell them apart.
        position = each.position if each.position and numbers.count(each.position) == 1 else each.position_id
        wanted = say("wanted: {what}; position {position}", what=what, position=position)
        yield wanted + " " + say("(tied by its header alone)") if each.tie is Tie.HEADER else wanted
    if declaration.requests and declaration.overdue:
        yield say("overdue: a deadline for documents has passed")
    for setback in declaration.setbacks:
        words = _said(setback.code, setback.text, table)
        yield say(
            "customs turned down our {role} message: {words}", role=word("role", setback.role), words=words
        )
    yield from _flags(declaration)


def _flags(declaration: Declaration) -> Iterator[str]:
    if declaration.awaiting_signature:
        yield say("one of its messages waits for a signature at the workstation")
    if declaration.withdrawal_asked:
        yield say("withdrawal is asked for")
    if declaration.corrected_by:
        yield say("corrected by {id}", id=declaration.corrected_by)
    if declaration.closed:
        yield say("the procedure is closed")


def _said(code: str | None, text: str | None, table: Table) -> str:
    meaning = table.meaning(code)
    return " ".join(filter(None, (code, text, meaning and f"({shown(meaning)})"))) or say(
        "no reason is given"
    )


def _decisions(declaration: Declaration) -> Iterator[str]:
    goods = defaultdict(list)
    for each in declaration.decisions:
        if each.outcome is not Outcome.BY_GOODS:
            outcome = (
                word("outcome", each.outcome) if each.outcome else say_as("decision", "not in the table")
            )
            goods[say("decision {code} ({outcome})", code=each.code, outcome=outcome)].append(each.goods)
    for decision, numbers in goods.items():
        named = [each for each in numbers if each]
        listed = ", ".join(named[:_LISTED_GOODS])
        if len(named) > _LISTED_GOODS:
            listed = say("{listed} and {count} more", listed=listed, count=len(named) - _LISTED_GOODS)
        yield say("{decision} for goods {goods}", decision=decision, goods=listed) if named else decision
