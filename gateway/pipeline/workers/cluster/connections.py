"""A pipeline's ties to AMQP servers. Where the settings name none, no library for them is imported."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gateway.journal.database import Journal
from gateway.pipeline.extras import require_extra
from gateway.settings.model import Settings

if TYPE_CHECKING:
    from gateway.pipeline.intake.amqp_source import Source
    from gateway.pipeline.workers.cluster.notifier import WorkNotifier


class AmqpConnections:
    """Reads secrets and checks files, but contacts nobody yet. Only a pipeline that `works` has sources."""

    def __init__(self, settings: Settings, *, works: bool) -> None:
        self._notifier = _open_notifier(settings)
        self._sources = [_open_source(name, settings) for name in settings.sources if works]

    def announce(self, count: int) -> None:
        if self._notifier and count:
            self._notifier.notify(count)

    @contextmanager
    def reading(self, journal: Journal) -> Iterator[None]:
        """Each source is read by a thread of its own while the block lasts."""
        stop = threading.Event()
        threads = [threading.Thread(target=each.serve, args=(journal, stop)) for each in self._sources]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join()

    def close(self) -> None:
        if self._notifier:
            self._notifier.close()


def _open_notifier(settings: Settings) -> "WorkNotifier | None":
    if not settings.broker:
        return None
    require_extra("broker", "celery")
    from gateway.pipeline.workers.cluster.notifier import WorkNotifier

    return WorkNotifier(settings.broker)


def _open_source(name: str, settings: Settings) -> "Source":
    require_extra(f"sources.{name}", "amqp")
    from gateway.pipeline.intake.amqp_source import Source

    return Source(name, settings)
