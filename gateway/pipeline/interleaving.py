"""Taking several messages through one stage before any goes on to the next.

A stage's code and tables then stay in the processor's caches, which saves about a fifth of a worker's time.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Generic, TypeVar, cast

from gateway import limits

_GROUP_BYTES = 4 * limits.MIB  # their trees are all in memory at once
_SLOW_SECONDS = 0.1

T = TypeVar("T")
Stages = Generator[None, None, T]
"""It pauses after each stage but the last, and then returns its result."""


class _Job(Generic[T]):
    def __init__(self, stages: Stages[T]) -> None:
        self._stages = stages
        self.result: tuple[T] | None = None

    def advance(self) -> None:
        """After a slow stage, such as a token's signature, it goes to its end, lest a stop waste that."""
        started = time.monotonic()
        try:
            next(self._stages)
        except StopIteration as end:
            self.result = (end.value,)
        else:
            if time.monotonic() - started > _SLOW_SECONDS:
                self.result = (at_once(self._stages),)


def at_once(stages: Stages[T]) -> T:
    try:
        while True:
            next(stages)
    except StopIteration as end:
        return cast(T, end.value)


def interleave(jobs: Iterable[tuple[int, Stages[T]]], may_go_on: Callable[[], bool]) -> Iterator[T]:
    """The results of jobs of these sizes, in their order. Once told to stop, it gives none past a gap."""
    waiting = iter(jobs)
    while group := _begin(waiting):
        turns = deque(group)
        while turns and (turns[0].result or may_go_on()):
            if not (job := turns.popleft()).result:
                job.advance()
                turns.append(job)
        for job in group:
            if not job.result:
                return
            yield job.result[0]


def _begin(waiting: Iterator[tuple[int, Stages[T]]]) -> list[_Job[T]]:
    group, room = [], _GROUP_BYTES
    for size, stages in waiting:
        group.append(job := _Job(stages))
        job.advance()
        if (room := room - size) <= 0:
            break
    return group
