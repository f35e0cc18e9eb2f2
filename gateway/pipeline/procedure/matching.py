"""Finding what an answer belongs to. Headers may find it, and signed content must then agree."""

from dataclasses import dataclass

from gateway.customs.answers import Answer
from gateway.customs.exchange import Tie, keys_in
from gateway.customs.fields import same_id
from gateway.customs.table import Role
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.records import LOCAL, Message
from gateway.locale import say
from gateway.pipeline.procedure.answered import find_answered
from gateway.pipeline.steps.case import Hold
from gateway.reasons.pipeline import PipelineReason

_STRENGTH = {Tie.DISAGREES: 0, Tie.HEADER: 1, Tie.EARLY: 1, Tie.SIGNED: 2}
_ABOUT_THE_MESSAGE = (Role.RECEIPT, Role.ACCEPTANCE, Role.ERROR)


@dataclass(frozen=True, slots=True)
class Match:
    """With `hold`, the records are those with which the answer disagrees."""

    answer: Answer
    records: tuple[Record, ...] = ()
    answered: Message | None = None
    hold: Hold | None = None


def match(store: Store, client: str, answer: Answer) -> Match:
    keys = list(keys_in(answer))
    if answer.part and not keys:
        note = say(
            "it tells of several declarations, and its {root} names none of them; "
            "eais retry --force lets the rest count",
            root=answer.root,
        )
        return Match(answer, hold=Hold(PipelineReason.ANSWER_MISMATCH, note))
    # The operator's inbox takes the answers for every client.
    found = [
        each for each in store.find(keys) if client in (LOCAL, each.client) and not each.parsed.is_unsent
    ]
    ties = {each.id: each.parsed.with_answer(answer).tie(answer) for each in found}
    named = [each for each in found if each.parsed.is_named_by_headers(answer)]
    candidates = named or [each for each in found if ties[each.id] in (Tie.SIGNED, Tie.DISAGREES)]
    best = _best(candidates, ties, answer)
    agrees = bool(best) and ties[best[0].id] is not Tie.DISAGREES
    if agrees and (named or not answer.headers.initial_envelope_id):
        return _agreed(store, best, answer)
    answered = find_answered(store.ledger, client, answer)
    if best and not agrees and not _is_beside(store, answered, answer):
        note = say(
            "it came for declaration {id}, but its signed content names another document, procedure "
            "or registration number; eais retry --force delivers it without a tie",
            id=best[0].id,
        )
        return Match(answer, tuple(best), hold=Hold(PipelineReason.ANSWER_MISMATCH, note))
    if isinstance(answered, Hold):
        return Match(answer, hold=answered)
    return _agreed(store, best, answer) if agrees else Match(answer, answered=answered)


def _best(candidates: list[Record], ties: dict[str, Tie], answer: Answer) -> list[Record]:
    """Of equals the newest, unless a guess could be wrong."""

    def rank(record: Record) -> tuple[int, bool, bool, bool]:
        exchange = record.parsed
        has_number = bool(answer.number) and str(answer.number) == str(exchange.number)
        is_enveloped = bool(exchange.enveloped(answer))
        return _STRENGTH[ties[record.id]], is_enveloped, _names_message(record, answer), has_number

    top = max(map(rank, candidates), default=None)
    equals = [each for each in candidates if rank(each) == top]
    # Any client can quote a ProccessID, but only one got the permit for it.
    owners = {each.client for each in equals if _was_permitted(each, answer.headers.process_id)}
    equals = [each for each in equals if not owners or each.client in owners]
    if len({each.client for each in equals}) != 1:  # one client must never be shown another's answer
        return []
    newest = [each for each in equals if each.message_id == equals[-1].message_id]
    # A container may hold several declarations, and then only a result is about them all.
    is_clear = len(newest) == 1 or answer.role in _ABOUT_THE_MESSAGE or ties[newest[0].id] is Tie.DISAGREES
    return newest if is_clear else []


def _was_permitted(record: Record, process_id: str | None) -> bool:
    return any(same_id(each.process_id, process_id) for each in record.parsed.signed(Role.PERMIT))


def _names_message(record: Record, answer: Answer) -> bool:
    ours = {each.document_id.upper() for each in record.parsed.sent if each.document_id}
    return not ours.isdisjoint(each.upper() for each in answer.references)


def _agreed(store: Store, records: list[Record], answer: Answer) -> Match:
    exchange = records[0].parsed
    sent = exchange.referred(answer) or exchange.enveloped(answer)
    answered = store.ledger.load([sent.message_id]).get(sent.message_id) if sent else None
    return Match(answer, tuple(records), answered)


def _is_beside(store: Store, answered: Message | Hold | None, answer: Answer) -> bool:
    """It answers a message that no declaration lists, such as an opening that was sent by hand."""
    if not isinstance(answered, Message) or answer.declaration_id or answer.number:
        return False
    return bool(answer.references) and not store.sending(answered.id)
