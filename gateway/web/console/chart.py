"""The throughput chart's bars."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum, auto

from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.records import State
from gateway.journal.tables import EPOCH


class Span(StrEnum):
    HOUR = auto()
    DAY = auto()
    MONTH = auto()


_STEPS = {
    Span.HOUR: (timedelta(minutes=1), 60),
    Span.DAY: (timedelta(minutes=30), 48),
    Span.MONTH: (timedelta(hours=12), 60),
}
KINDS = (State.DELIVERED, State.DUPLICATE, State.HELD, State.REJECTED)


@dataclass(frozen=True, slots=True)
class Bar:
    start: datetime
    layers: tuple[tuple[State, int, int], ...]
    """From the bottom up: the kind, its count, and the height that it reaches."""


@dataclass(frozen=True, slots=True)
class Chart:
    bars: tuple[Bar, ...]
    top: int
    totals: dict[State, int]


def chart(journal: Journal, span: Span) -> Chart:
    step, steps = _STEPS[span]
    since = EPOCH + ((journal.clock() - EPOCH) // step - steps + 1) * step
    slots = queries.activity(journal, since, step, steps)
    bars = tuple(_bar(since + index * step, slot) for index, slot in enumerate(slots))
    highest = max((bar.layers[-1][2] for bar in bars if bar.layers), default=0)
    return Chart(bars, _round_up(highest), {kind: sum(slot.get(kind, 0) for slot in slots) for kind in KINDS})


def _bar(start: datetime, counts: dict[str, int]) -> Bar:
    layers, height = [], 0
    for kind in KINDS:
        if count := counts.get(kind, 0):
            height += count
            layers.append((kind, count, height))
    return Bar(start, tuple(layers))


def _round_up(value: int) -> int:
    """To a round number whose half is whole, as the axis shows both."""
    unit: int = 10 ** (len(str(value)) - 1)
    return next(
        each * unit
        for each in (1, 2, 3, 4, 6, 8, 10)
        if each * unit >= max(value, 2) and each * unit % 2 == 0
    )
