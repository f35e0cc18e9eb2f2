"""Further worker processes on this machine. They share nothing with the parent but the journal.

Each is a fresh interpreter, as neither a token's session nor a database connection is safe to fork. It gets
its orders on standard input, and stops when that closes, which also happens if the parent is killed.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from gateway.journal.queries import Filter
from gateway.keys.passwords import Password
from gateway.settings.model import Settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ProcessArguments:
    settings: Settings
    passwords: Mapping[str, Password] = field(repr=False)
    wanted: Filter
    deliver: bool
    setup: Callable[[], None] | None = None
    """Called first in each process. It must be a module's function, so that it can be pickled."""


def cores() -> int:
    return len(os.sched_getaffinity(0))


class WorkerProcesses:
    def __init__(self, orders: Callable[[], ProcessArguments | None]) -> None:
        """While there are no orders, none is started. Other orders bring other processes."""
        self._current_orders, self._orders = orders, orders()
        self._running: list[subprocess.Popen[bytes]] = []
        self._leaving: list[subprocess.Popen[bytes]] = []
        self._failed = 0

    def keep(self, count: int) -> int:
        """Aim at so many; return how many run. One that was killed is replaced; one that failed is not."""
        if (orders := self._current_orders()) is not self._orders:
            self._orders, self._failed = orders, 0
            self._dismiss_all()
        self._leaving = [each for each in self._leaving if each.poll() is None]
        for process in [each for each in self._running if each.poll() is not None]:
            _log.warning("worker process %d ended with status %d", process.pid, process.returncode)
            self._failed += process.returncode > 0
            self._running.remove(process)
            _dismiss(process)
        while self._orders and len(self._running) + self._failed < count:
            self._start()
        return len(self._running)

    def close(self) -> None:
        self._dismiss_all()
        while self._leaving:
            self._leaving.pop().wait()

    def _dismiss_all(self) -> None:
        """Each finishes the step in hand, and gives back the unfinished messages."""
        while self._running:
            self._leaving.append(self._running.pop())
            _dismiss(self._leaving[-1])

    def _start(self) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gateway.pipeline.worker_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._running.append(process)
        if process.stdin:
            with suppress(BrokenPipeError):
                pickle.dump(self._orders, process.stdin)
                process.stdin.flush()


def _dismiss(process: "subprocess.Popen[bytes]") -> None:
    if process.stdin:
        with suppress(BrokenPipeError):
            process.stdin.close()
