"""Telling the workers that there is work. A call that is lost only leaves the work to their next sweep."""

import logging
import math
import threading

from gateway.errors import ServiceError
from gateway.pipeline.amqp import Server
from gateway.pipeline.workers.cluster.tasks import Tasks
from gateway.pipeline.workers.round import CHUNK
from gateway.settings.amqp import BrokerSettings

_MOST_CALLS = 64  # at a time, which is how many idle workers it wakes
_CLOSING_SECONDS = 2
_log = logging.getLogger(__name__)


class WorkNotifier:
    """It publishes from a thread of its own, so that a broker in trouble holds up no submission."""

    def __init__(self, keys: BrokerSettings) -> None:
        # Made here, as loading Celery could take up all the time that `close` gives the last call.
        self._tasks = Tasks(keys, Server(keys, "broker"))
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._due = 0
        self._closed = False

    def notify(self, count: int) -> None:
        """This many messages have become due."""
        with self._changed:
            self._due += count
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="notifier", daemon=True)
                self._thread.start()
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        if self._thread:
            self._thread.join(_CLOSING_SECONDS)

    def _await_calls(self) -> int:
        with self._changed:
            self._changed.wait_for(lambda: self._due or self._closed)
            due, self._due = self._due, 0
        return min(math.ceil(due / CHUNK), _MOST_CALLS)

    def _run(self) -> None:
        calls, told = self._await_calls(), False
        while calls:
            fresh = True
            try:
                with self._tasks.caller() as call:
                    while calls:
                        for _ in range(calls):
                            call()
                        calls, fresh, told = self._await_calls(), False, False
            except ServiceError as error:
                if fresh:  # else the connection had gone stale, and a new one may serve
                    if not told:
                        _log.warning("%s; the workers will find the messages in the journal", error)
                    calls, told = self._await_calls(), True
