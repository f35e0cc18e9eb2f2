"""Where a declaration stands: a pure function of its exchange, whatever the order of the answers."""

from dataclasses import dataclass
from datetime import date, datetime, time
from enum import StrEnum, auto

from gateway.customs.answers import Answer
from gateway.customs.decisions import Decision, in_force, outcomes_of
from gateway.customs.exchange import Exchange, Fate, Sent, Tie
from gateway.customs.fields import MOSCOW, same_id
from gateway.customs.table import Outcome, Role


class DeclarationState(StrEnum):
    OPENING = auto()
    QUEUED = auto()
    """Yet to leave, with no procedure to ask for."""
    NOT_SENT = auto()
    """It was cancelled or stopped on our side."""
    SENT = auto()
    ACCEPTED = auto()
    REFUSED = auto()
    REGISTERED = auto()
    DOCUMENTS_REQUESTED = auto()
    SUSPENDED = auto()
    RELEASED = auto()
    PARTLY_RELEASED = auto()
    RELEASE_REFUSED = auto()
    WITHDRAWN = auto()


class Action(StrEnum):
    """Why somebody has to look at a declaration."""

    SEND_DOCUMENTS = auto()
    CORRECT = auto()
    SEND_AGAIN = auto()
    READ_DECISION = auto()
    ASK_FOR_PERMIT = auto()
    SIGN = auto()


_S = DeclarationState
CORRECTABLE = (_S.REFUSED, _S.RELEASE_REFUSED, _S.PARTLY_RELEASED, _S.WITHDRAWN, _S.NOT_SENT)
_ENDS = (*CORRECTABLE, _S.RELEASED)
_UNANIMOUS: dict[Outcome | None, DeclarationState] = {
    Outcome.RELEASED: _S.RELEASED,
    Outcome.REFUSED: _S.RELEASE_REFUSED,
    Outcome.WITHDRAWN: _S.WITHDRAWN,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class OpenRequest:
    """A document that customs has asked for, and that has not left."""

    message_id: str
    position_id: str
    position: str | None
    code: str | None
    name: str | None
    number: str | None
    deadline: str | None
    tie: Tie


@dataclass(frozen=True, slots=True, kw_only=True)
class Setback:
    """Customs' no to a later message of ours, such as a withdrawal. It leaves the state as it is."""

    message_id: str
    role: Role
    code: str | None
    text: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    state: DeclarationState
    process_id: str | None = None
    registration_number: str | None = None
    result_code: str | None = None
    result_text: str | None = None
    decisions: tuple[Decision, ...] = ()
    requests: tuple[OpenRequest, ...] = ()
    setbacks: tuple[Setback, ...] = ()
    withdrawal_asked: bool = False
    awaiting_signature: bool = False
    """One of its messages waits for a signature from a workstation."""
    any_signer: bool = False
    """One of its answers came by a route without `signed_by`."""
    closed: bool = False
    """Customs has closed the procedure."""
    is_open: bool = True
    """More is expected of either side."""
    action: Action | None = None
    """`ask_for_permit` holds only from the deadline on."""
    deadline: datetime | None = None
    """For the permit, or the end of the day in Moscow for the most urgent request."""


def status_of(exchange: Exchange) -> Status:
    rulings = [(each.signed_at, each.decisions) for each in exchange.signed(Role.DECISION) if each.decisions]
    goods = exchange.subject.goods_numbers
    decisions, requests = in_force(rulings, goods), _open_requests(exchange)
    outcomes, refusal = outcomes_of(decisions, goods), _refusal(exchange)
    state = _state(exchange, outcomes, requests, refusal)
    if state in (_S.WITHDRAWN, _S.REFUSED):  # nothing is left for the documents to support
        requests = ()
    code, text = _result(state, refusal, decisions)
    closed = bool(exchange.signed(Role.CLOSURE))
    permit_due = _permit_due(exchange) if state is _S.OPENING else None
    dates = [day for each in requests if (day := _end_of(each.deadline))]
    is_over = state in _ENDS and not requests and outcomes <= _UNANIMOUS.keys()
    action = Action.ASK_FOR_PERMIT if permit_due else _action(exchange, state, outcomes, requests)
    unsigned = any(each.unsigned_since for each in exchange.sent)
    return Status(
        state=state,
        process_id=exchange.process_id,
        registration_number=str(exchange.number) if exchange.number else None,
        result_code=code,
        result_text=text,
        decisions=decisions,
        requests=requests,
        setbacks=_setbacks(exchange),
        withdrawal_asked=state is not _S.WITHDRAWN and bool(standing(exchange, Role.WITHDRAW)),
        awaiting_signature=unsigned,
        any_signer=any(each.any_signer for each in exchange.answers),
        closed=closed,
        is_open=not (closed or is_over),
        action=Action.SIGN if unsigned else None if closed else action,
        deadline=permit_due or min(dates, default=None),
    )


def standing(exchange: Exchange, role: Role) -> list[Sent]:
    """Our messages of that role that have neither failed here nor been turned down by customs."""
    alive = [each for each in exchange.sent_as(role) if each.fate is not Fate.FAILED]
    alive = [each for each in alive if not exchange.replies_to(each, Role.ERROR, Role.DENIAL)]
    if role is Role.WITHDRAW:  # a denial may quote the registration number alone
        denials = exchange.signed(Role.DENIAL)
        return alive[sum(exchange.referred(each) in (None, exchange.sent[0]) for each in denials) :]
    return alive


def _state(
    exchange: Exchange,
    outcomes: set[Outcome | None],
    requests: tuple[OpenRequest, ...],
    refusal: Answer | None,
) -> DeclarationState:
    """The furthest step that an answer proves, since the ones before it may come late or never."""
    own = exchange.sent[0]
    if exchange.signed(Role.WITHDRAWAL):
        return _S.WITHDRAWN
    if decided := _decided(outcomes):
        return decided
    if refusal and not exchange.number:
        return _S.REFUSED
    if requests:
        return _S.DOCUMENTS_REQUESTED
    if exchange.number:
        return _S.REGISTERED
    if exchange.replies_to(own, Role.ACCEPTANCE):
        return _S.ACCEPTED
    if own.fate is not Fate.WAITING:
        return _S.SENT if own.fate is Fate.LEFT else _S.NOT_SENT
    return _S.OPENING if exchange.sent_as(Role.OPEN) else _S.QUEUED


def _decided(outcomes: set[Outcome | None]) -> DeclarationState | None:
    if len(outcomes) == 1 and (state := _UNANIMOUS.get(next(iter(outcomes)))):
        return state
    if Outcome.RELEASED in outcomes:
        return _S.PARTLY_RELEASED
    if outcomes == {Outcome.REFUSED, Outcome.WITHDRAWN}:
        return _S.RELEASE_REFUSED
    return _S.SUSPENDED if Outcome.SUSPENDED in outcomes else None


def _refusal(exchange: Exchange) -> Answer | None:
    found = exchange.signed(Role.REFUSAL) or exchange.replies_to(exchange.sent[0], Role.ERROR)
    if not found and not exchange.process_id and (openings := exchange.sent_as(Role.OPEN)):
        found = exchange.replies_to(openings[-1], Role.ERROR, Role.DENIAL)
    return found[0] if found else None


def _result(
    state: DeclarationState, refusal: Answer | None, decisions: tuple[Decision, ...]
) -> tuple[str | None, str | None]:
    if state is _S.REFUSED and refusal:
        return refusal.code, refusal.text
    if refused := [each for each in decisions if each.outcome is Outcome.REFUSED]:
        return refused[0].code, next((each.text for each in refused if each.text), None)
    return None, None


def _open_requests(exchange: Exchange) -> tuple[OpenRequest, ...]:
    answered = [each.position_id for each in standing(exchange, Role.RESPONSE) if each.fate is Fate.LEFT]
    lines = {
        line.position_id.upper(): OpenRequest(
            message_id=answer.message_id,
            tie=tie,
            **{name: getattr(line, name) for name in line.__dataclass_fields__},
        )
        for answer in exchange.answers_as(*Role)  # a container may bring one beside a decision
        if answer.wanted and (tie := exchange.tie(answer)) in (Tie.SIGNED, Tie.HEADER)
        for line in answer.wanted
        if not any(same_id(line.position_id, each) for each in answered)
    }
    return tuple(lines.values())


def _setbacks(exchange: Exchange) -> tuple[Setback, ...]:
    found = []
    for answer in exchange.signed(Role.ERROR, Role.DENIAL):
        sent = exchange.referred(answer)
        role = sent.role if sent and sent.role is not Role.DECLARATION else None
        if role is not Role.OPEN and (role or answer.role is Role.DENIAL):
            role = role or Role.WITHDRAW
            found.append(Setback(message_id=answer.message_id, role=role, code=answer.code, text=answer.text))
    return tuple(found)


def _action(
    exchange: Exchange,
    state: DeclarationState,
    outcomes: set[Outcome | None],
    requests: tuple[OpenRequest, ...],
) -> Action | None:
    if requests:
        return Action.SEND_DOCUMENTS
    if exchange.corrected_by:
        return None
    if state is _S.NOT_SENT:
        return Action.SEND_AGAIN
    if state in (_S.REFUSED, _S.RELEASE_REFUSED):
        return Action.CORRECT
    # A no that only a header ties refuses nothing, but nothing else may ever follow it.
    noes = exchange.answers_as(Role.REFUSAL, Role.ERROR) if state in (_S.SENT, _S.ACCEPTED) else []
    if any(exchange.tie(each) is Tie.HEADER for each in noes):
        return Action.READ_DECISION
    is_unclear = state in (_S.SUSPENDED, _S.PARTLY_RELEASED) or bool(outcomes & {None, Outcome.REFUSED})
    return Action.READ_DECISION if is_unclear and state is not _S.WITHDRAWN else None


def _permit_due(exchange: Exchange) -> datetime | None:
    opening = exchange.sent_as(Role.OPEN)[-1]
    return None if exchange.process_id or opening.unsigned_since else opening.deadline


def _end_of(day: str | None) -> datetime | None:
    try:
        return datetime.combine(date.fromisoformat((day or "")[:10]), time(23, 59, 59), MOSCOW)
    except ValueError:
        return None
