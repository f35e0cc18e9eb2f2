"""Leaving answers in a folder: at once, late, out of order or twice."""

import heapq
import itertools
import logging
import random
import threading
import time
from collections.abc import Iterable
from pathlib import Path

from gateway.documents.files import write_file
from gateway.sandbox.customs.answers import Answer

_log = logging.getLogger(__name__)


class Post:
    """A late answer waits `delay` seconds, and a shuffled one any time up to that."""

    def __init__(self, folder: Path, delay: float, seed: int | None = None) -> None:
        self._folder, self._delay, self._random = folder, delay, random.Random(seed)
        self._waiting: list[tuple[float, int, Answer]] = []
        self._order = itertools.count()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        folder.mkdir(parents=True, exist_ok=True)

    def send(self, answers: Iterable[Answer], manners: frozenset[str]) -> None:
        start = time.monotonic() + self._delay * ("late" in manners)
        with self._changed:
            for answer in [*answers] * (2 if "repeated" in manners else 1):
                due = start + self._random.uniform(0, self._delay) * ("shuffled" in manners)
                heapq.heappush(self._waiting, (due, next(self._order), answer))
            self._write(time.monotonic())
            if self._waiting and not self._thread:
                self._thread = threading.Thread(target=self._wait, daemon=True)
                self._thread.start()
            self._changed.notify()

    @property
    def waiting(self) -> int:
        with self._changed:
            return len(self._waiting)

    def flush(self) -> None:
        """Write all that still waits."""
        with self._changed:
            self._write(float("inf"))
            self._changed.notify()

    def _wait(self) -> None:
        with self._changed:
            while self._waiting:
                self._changed.wait(max(self._waiting[0][0] - time.monotonic(), 0.01))
                self._write(time.monotonic())
            self._thread = None

    def _write(self, now: float) -> None:
        while self._waiting and self._waiting[0][0] <= now:
            _, order, answer = heapq.heappop(self._waiting)
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                # The names sort in the order of arrival.
                write_file(self._folder / f"{time.time_ns()}-{answer.type}.xml", answer.data)
            except OSError as error:
                _log.warning("an answer cannot be written, and waits: %s", error)
                heapq.heappush(self._waiting, (time.monotonic() + 5, order, answer))
                return
