"""A cache that is bounded by the size of what it holds."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Generic, TypeVar

from gateway import limits

_K = TypeVar("_K", bound=Hashable)
_V = TypeVar("_V")
_ENCODED_BYTES = 4 * limits.MIB  # some 2,000 real certificates; parsed, they are up to 40 times larger


class Cache(Generic[_K, _V]):
    """Thread-safe. What was used least recently goes first."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._weight = capacity, 0
        self._entries: OrderedDict[_K, tuple[_K, _V, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: _K) -> _V | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(entry[0])  # the stored key matches by identity, which is quicker
            return entry[1]

    def put(self, key: _K, value: _V, weight: int) -> None:
        with self._lock:
            if old := self._entries.pop(key, None):
                self._weight -= old[2]
            self._entries[key] = key, value, weight
            self._weight += weight
            while self._weight > self._capacity:
                self._weight -= self._entries.popitem(last=False)[1][2]


def memoized(size_of: Callable[[_K], int]) -> Callable[[Callable[[_K], _V]], Callable[[_K], _V]]:
    """For what is parsed out of a certificate. Anyone can send large ones, so their sizes count."""

    def decorate(read: Callable[[_K], _V]) -> Callable[[_K], _V]:
        memo: Cache[_K, _V] = Cache(_ENCODED_BYTES)

        @wraps(read)
        def recall(key: _K) -> _V:
            if (value := memo.get(key)) is None:
                memo.put(key, value := read(key), size_of(key))
            return value

        return recall

    return decorate
