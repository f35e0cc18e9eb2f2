"""Customs' decisions: which of them is the latest for each of the goods, and what that comes to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from gateway.customs.fields import MOSCOW
from gateway.customs.table import Outcome

_DAY = len("2026-12-21")
# Of two decisions that no time tells apart, the higher stands, so that chance releases nothing.
_IN_DOUBT: dict[Outcome | None, int] = {Outcome.PENDING: 0, Outcome.BY_GOODS: 1, Outcome.RELEASED: 1}


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    goods: str | None = None
    """The goods' number. None stands for the whole declaration."""
    code: str
    outcome: Outcome | None = None
    """None if the table does not know the code."""
    at: str | None = None
    """The date and time as customs wrote them."""
    text: str | None = None


Ruling = tuple[datetime, Sequence[Decision]]
"""When an answer was signed, and its decisions, of which there is at least one."""


def goods_number(written: str | None, place: int) -> str:
    """The schemas make it an integer, so 01 is 1."""
    return (written or "").lstrip("+0") or written or str(place)


def latest_of(decisions: Iterable[Decision]) -> tuple[Decision, ...]:
    """One for the whole and for each of the goods: the last, unless it is dated before an earlier one."""
    latest: dict[str | None, Decision] = {}
    for each in decisions:
        if not _precedes(each, latest.get(each.goods, each)):
            latest[each.goods] = each
    return tuple(latest[key] for key in sorted(latest, key=lambda key: (len(key or ""), key or "")))


def in_force(rulings: Sequence[Ruling], goods: Sequence[str]) -> tuple[Decision, ...]:
    """A decision on the whole replaces all before it, and one on some goods replaces only theirs."""
    standing: tuple[Decision, ...] = ()
    undecided: set[str | None] = set(goods)
    for _, decisions in _in_order(rulings):
        if any(each.goods is None and each.outcome is not Outcome.BY_GOODS for each in decisions):
            standing, undecided = latest_of(decisions), set(goods)
            continue
        undecided -= {each.goods for each in decisions}
        standing = latest_of([*(each for each in standing if each.goods or undecided), *decisions])
    return standing


def outcomes_of(decisions: Sequence[Decision], goods: Iterable[str]) -> set[Outcome | None]:
    """Goods that no decision names share that on the whole, or else are still pending."""
    outcomes = {each.outcome for each in decisions if each.goods}
    whole = [each.outcome for each in decisions if not each.goods and each.outcome is not Outcome.BY_GOODS]
    if decisions and not {each.goods for each in decisions}.issuperset(goods):
        return outcomes | set(whole or [Outcome.PENDING])
    # Released goods under another word on the whole are not called released.
    return outcomes.union(whole) if Outcome.RELEASED in outcomes else outcomes


def _in_order(rulings: Sequence[Ruling]) -> list[Ruling]:
    """By the day that they state, then by the hour. Where one of them states none, signing orders them."""
    ordered = sorted(
        rulings, key=lambda each: (each[0], max(_IN_DOUBT.get(one.outcome, 2) for one in each[1]))
    )
    if not all(map(_last_day, ordered)):
        return ordered
    by_day: list[Ruling] = []
    for _, same_day in groupby(sorted(ordered, key=_last_day), _last_day):
        found = list(same_day)
        by_day += sorted(found, key=_last_moments) if all(map(_last_moments, found)) else found
    return by_day


def _last_day(ruling: Ruling) -> str:
    return max(map(_day, ruling[1]))


def _last_moments(ruling: Ruling) -> list[datetime]:
    """The latest that it states on its last day, or none."""
    day = _last_day(ruling)
    return sorted(moment for each in ruling[1] if _day(each) == day and (moment := _moment(each)))[-1:]


def _precedes(one: Decision, other: Decision) -> bool:
    first, second = _moment(one), _moment(other)
    return first < second if first and second else bool(one.at) and _day(one) < _day(other)


def _day(decision: Decision) -> str:
    moment = _moment(decision)
    return moment.date().isoformat() if moment else (decision.at or "")[:_DAY]


def _moment(decision: Decision) -> datetime | None:
    """In Moscow, which is also the zone of a time that names none."""
    if "T" not in (written := decision.at or ""):
        return None
    try:
        moment = datetime.fromisoformat(written)
        return moment.replace(tzinfo=moment.tzinfo or MOSCOW).astimezone(MOSCOW)
    except (ValueError, OverflowError):
        return None
