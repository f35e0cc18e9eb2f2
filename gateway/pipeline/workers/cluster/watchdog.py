"""Waiting for the workers of a cluster, but not for ever."""

import logging
import time

from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.queries import Filter
from gateway.journal.work import progress

_log = logging.getLogger(__name__)


class Watchdog:
    """Work on any message is a sign of life, since a long queue may be ahead of ours."""

    def __init__(self, journal: Journal, wanted: Filter, patience: float) -> None:
        self._journal, self._wanted, self._patience = journal, wanted, patience
        self._seq = queries.last_seq(journal)
        self._quiet_since = time.monotonic()
        self._told = False

    def is_in_vain(self) -> bool:
        """Whether messages have been due for the whole of the patience, with no worker at work."""
        journal, now = self._journal, time.monotonic()
        seq, due = progress.last_move(journal, self._seq), queries.next_due(journal, self._wanted)
        if seq > self._seq or due is None or due > journal.clock():
            self._seq, self._quiet_since = seq, now
        if now - self._quiet_since < self._patience:
            return False
        if not progress.holders(journal):
            _log.warning(
                "no worker has taken anything for %g s; start `eais worker` on this journal, "
                "and it will send what is pending",
                self._patience,
            )
            return True
        if not self._told:
            _log.warning("a worker holds messages and is silent; waiting until it finishes or its lease ends")
        self._quiet_since, self._told = now, True
        return False
