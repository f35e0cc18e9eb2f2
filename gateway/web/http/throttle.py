"""Token buckets."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable

_KEYS = 100_000


class Throttle:
    """Each key may spend `burst` at once, and regains `rate` a second. For use on the event loop alone."""

    def __init__(self, rate: float, burst: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._rate, self._burst, self._clock = rate, max(burst, 1), clock
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def wait(self, key: Hashable) -> float:
        """Seconds until the key may spend again; 0 if it may now."""
        return max(1 - self._level(key), 0) / self._rate

    def spend(self, key: Hashable, amount: float = 1) -> None:
        self._buckets[key] = (self._level(key) - amount, self._clock())
        self._buckets.move_to_end(key)
        if len(self._buckets) > _KEYS:
            self._buckets.popitem(last=False)

    def _level(self, key: Hashable) -> float:
        if key not in self._buckets:
            return self._burst
        level, then = self._buckets[key]
        return min(level + (self._clock() - then) * self._rate, self._burst)
