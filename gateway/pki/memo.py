"""A cache that is bounded by the size of what it holds."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

_K = TypeVar("_K", bound=Hashable)
_V = TypeVar("_V")


class Memo(Generic[_K, _V]):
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
