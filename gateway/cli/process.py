"""The logs and signals of a command that keeps running."""

import logging
import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.cli.exits import tell, warn
from gateway.cli.options.configuration import settings_of
from gateway.report import Status

if TYPE_CHECKING:
    from gateway.pipeline.service import Pipeline
    from gateway.pipeline.upkeep.reloading import Reloader


def log_warnings() -> None:
    logging.basicConfig(format="eais: %(message)s")


def stop_signal() -> threading.Event:
    """Set by SIGTERM and by Ctrl-C, from now on."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


class Hangups:
    """Make one first of all, so that SIGHUP does not end a command that is still starting."""

    def __init__(self, config: Path | None) -> None:
        self._config, self._has_come = config, False
        signal.signal(signal.SIGHUP, self._note)

    def _note(self, *_: object) -> None:
        self._has_come = True

    def _take(self) -> bool:
        if has_come := self._has_come:
            self._has_come = False
        return has_come

    def reloader(self, pipeline: "Pipeline") -> "Reloader":
        from gateway.pipeline.upkeep.reloading import Reloader

        return Reloader(pipeline, lambda: settings_of(self._config), self._take)


def reload_if_asked(reloader: "Reloader") -> None:
    if outcome := reloader.reload_if_asked():
        (tell if outcome.status is Status.PASSED else warn)(outcome.message)
