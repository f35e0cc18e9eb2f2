"""What a server does between requests: it reloads when asked, and keeps its warnings up to date."""

import logging
import threading
import time

from gateway.pipeline.upkeep.checking import tried
from gateway.pipeline.upkeep.outlook import outlook
from gateway.pipeline.upkeep.reloading import Reloader
from gateway.report import Check, Status
from gateway.web.backend import Backend

_TICK_SECONDS = 0.1
_LOOK_SECONDS, _ASK_SECONDS = 60, 900
_LEVELS = {Status.PASSED: logging.INFO, Status.WARNING: logging.WARNING, Status.FAILED: logging.ERROR}
_log = logging.getLogger(__name__)


class Upkeep:
    """Pages and metrics only read `Backend.findings`, so no request opens a key or contacts anybody."""

    def __init__(self, backend: Backend, reloader: Reloader) -> None:
        self._backend, self._reloader = backend, reloader
        self._next_look = 0.0
        self.has_looked = threading.Event()

    def reload(self, stop: threading.Event) -> None:
        while not stop.wait(_TICK_SECONDS):
            if outcome := self._reloader.reload_if_asked():
                _log.log(_LEVELS[outcome.status], "%s", outcome.message)
                self._next_look = 0

    def look(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if time.monotonic() >= self._next_look:
                self._next_look = time.monotonic() + (_ASK_SECONDS if self._asks_others() else _LOOK_SECONDS)
                try:
                    self._publish(self._findings())
                except Exception:
                    _log.exception("the warnings could not be brought up to date")
                self.has_looked.set()
            stop.wait(_TICK_SECONDS)

    def _asks_others(self) -> bool:
        settings = self._backend.pipeline.settings
        has_register = settings.authority and not settings.authority.folder
        return bool(
            has_register or settings.trust.fetch or settings.trust.ocsp_urls or settings.trust.crl_urls
        )

    def _findings(self) -> list[Check]:
        pipeline = self._backend.pipeline

        def journal() -> str:
            pipeline.journal.require_sound()
            return ""

        found = [tried("journal", journal), self._reloader.outcome]
        found += outlook(pipeline.resources, pipeline.journal, pipeline.journal.clock())
        return [each for each in found if each.status is not Status.PASSED]

    def _publish(self, found: list[Check]) -> None:
        for each in found:
            if each not in self._backend.findings and each is not self._reloader.outcome:
                fields = {"subject": each.name, "reason": each.reason}
                _log.log(_LEVELS[each.status], "%s", each.message, extra={"fields": fields})
        self._backend.findings[:] = found
