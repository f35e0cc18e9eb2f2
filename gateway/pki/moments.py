"""Times that remember what they were compared with."""

from datetime import UTC, datetime, timedelta

_TICK = timedelta(microseconds=1)


class Moment:
    """A time that can only be compared.

    Every time from `start` up to but not including `end` would have given the same answer to each
    comparison so far. So a decision that sees its times only through this class holds over that span.
    """

    __slots__ = ("_value", "end", "start")

    def __init__(self, value: datetime) -> None:
        self._value = value
        self.start, self.end = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)

    def before(self, bound: datetime) -> bool:
        if self._value < bound:
            self.end = min(self.end, bound)
            return True
        self.start = max(self.start, bound)
        return False

    def after(self, bound: datetime) -> bool:
        return not self.before(bound + _TICK)

    def within(self, first: datetime, last: datetime) -> bool:
        return not self.before(first) and not self.after(last)


def time_text(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
