"""A worker of a cluster. The broker's calls make it prompt, and its own sweeps make it sure.

Celery runs in a thread of this process and forks nothing, as a token's session would not survive that.
"""

import logging
import threading
from collections.abc import Callable
from datetime import timedelta

from billiard.exceptions import RestartFreqExceeded
from celery.worker import WorkController, state

from gateway.journal.database import Journal, JournalError
from gateway.journal.work import progress
from gateway.pipeline.amqp import FAULTS, Server
from gateway.pipeline.workers.cluster.tasks import WORK, Tasks
from gateway.settings.amqp import BrokerSettings

_TICK_SECONDS = 0.1
_RESTART_SECONDS = 5
_CLOSING_SECONDS = 3
_CELERY_LOGS = ("celery.worker.request", "celery.worker.consumer.consumer")
_log = logging.getLogger(__name__)


class Consumer:
    """One to a process, since Celery keeps its state in globals. `work` moves one chunk of messages."""

    def __init__(
        self, keys: BrokerSettings, journal: Journal, work: Callable[[], int], stop: threading.Event
    ) -> None:
        self._keys, self._journal, self._work, self._stop = keys, journal, work, stop
        self._tasks = Tasks(keys, Server(keys, "broker"))
        self._turn = threading.Lock()
        self._next_sweep = journal.clock()

        def called() -> None:
            self._drain()

        self._tasks.task(name=WORK, shared=False, lazy=False)(called)

    def serve(self) -> None:
        """Work until `stop` is set. It outlasts both the broker and the journal being out of reach."""
        listener = threading.Thread(target=self._listen, name="celery", daemon=True)
        listener.start()
        try:
            while not self._stop.wait(_TICK_SECONDS):
                if self._journal.clock() >= self._next_sweep:
                    self._drain()
        finally:
            self._stop.set()
            with self._turn:  # a chunk in hand is finished or given back first
                state.should_stop = 0
            listener.join(_CLOSING_SECONDS)

    def _drain(self) -> None:
        """Do all that is due, and set the next sweep for when a retry or the end of a lease may be."""
        with self._turn:
            due = None
            try:
                while not self._stop.is_set() and self._work():
                    pass
                due = progress.next_claim(self._journal)
            except (JournalError, OSError) as error:
                _log.warning("%s; trying again", error)
            latest = self._journal.clock() + timedelta(seconds=self._keys.sweep_seconds)
            self._next_sweep = min(due or latest, latest)

    def _listen(self) -> None:
        self._tasks.set_current()
        state.should_stop = None
        for name in _CELERY_LOGS:
            logging.getLogger(name).addFilter(_spare_traceback)
        while not self._stop.is_set():
            # It reconnects by itself, and returns only when told to, or after a fault that it has logged.
            WorkController(
                app=self._tasks,
                pool="solo",
                concurrency=1,
                use_eventloop=False,
                without_mingle=True,
                without_gossip=True,
                without_heartbeat=True,
            ).start()
            self._stop.wait(_RESTART_SECONDS)


def _spare_traceback(record: logging.LogRecord) -> bool:
    """A broker that goes away is no bug, and one line tells of it."""
    if record.exc_info and isinstance(record.exc_info[1], (*FAULTS, RestartFreqExceeded)):
        record.exc_info = None
    return True
