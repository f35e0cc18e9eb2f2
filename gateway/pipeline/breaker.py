"""Sparing a batch thousands of time-outs when a service hangs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gateway.errors import ServiceError

_PATIENCE = 3
_SLOW_SECONDS = 0.5
_REST = 4  # times as long as the last failure took


class Breaker:
    """After several slow failures in a row, it repeats the last one at once for a while.

    A quick failure costs little, so it never trips the breaker, and a recovery is then seen at once.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures = 0
        self._until = 0.0
        self._cause = ""

    @contextmanager
    def guard(self) -> Iterator[None]:
        if (started := self._clock()) < self._until:
            raise ServiceError(self._cause)
        try:
            yield
        except ServiceError as error:
            took = self._clock() - started
            self._failures = self._failures + 1 if took >= _SLOW_SECONDS else 0
            if self._failures >= _PATIENCE:
                self._cause, self._until = str(error), self._clock() + _REST * took
            raise
        self._failures = 0
