"""Bounds on connections. Uvicorn waits for headers without end, and its own cap lets idlers shut all out."""

import asyncio
from typing import cast

from uvicorn.protocols.http.h11_impl import H11Protocol

from gateway import limits


class Connection(H11Protocol):
    """Closed if its peer is too slow to ask or to read. At the cap, the one that has waited longest goes."""

    _asking: asyncio.TimerHandle | None = None
    _reading: asyncio.TimerHandle | None = None
    _since = 0.0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._since = self.loop.time()
        self._watch_asking()
        if len(self.connections) > limits.CONNECTIONS:
            waiting = (each for each in cast(set[Connection], self.connections) if each._waits_on_peer())
            min(waiting, key=lambda each: each._since)._drop()  # this very one, if all the others are at work

    def connection_lost(self, exc: Exception | None) -> None:
        for timer in filter(None, (self._asking, self._reading)):
            timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        self._watch_asking()

    def on_response_complete(self) -> None:
        self._since = self.loop.time()
        super().on_response_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._reading = self._reading or self.loop.call_later(limits.BODY_SECONDS, self._drop)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._reading:
            self._reading.cancel()
            self._reading = None

    def _watch_asking(self) -> None:
        """Further bytes do not put the deadline off; only a whole request does."""
        if not self._is_answering():
            self._asking = self._asking or self.loop.call_later(limits.HEADER_SECONDS, self._drop)
        elif self._asking:
            self._asking.cancel()
            self._asking = None

    def _is_answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _waits_on_peer(self) -> bool:
        return not self._is_answering() or self._reading is not None

    def _drop(self) -> None:
        self.connections.discard(self)  # at once, since more may be accepted before the loop reports it lost
        self.transport.abort()
