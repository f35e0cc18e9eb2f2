"""A pipeline's ties to AMQP servers. Where the settings name none, no library for them is imported."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gateway.pipeline.cluster import require_extra
from gateway.pipeline.journal.database import Journal
from gateway.pipeline.settings.model import Settings

if TYPE_CHECKING:
    from gateway.pipeline.cluster.bell import Bell
    from gateway.pipeline.cluster.source import Source


class Links:
    """Reads secrets and checks files, but contacts nobody yet. Only a pipeline that `works` has sources."""

    def __init__(self, settings: Settings, *, works: bool) -> None:
        self._bell = _open_bell(settings)
        self._sources = [_open_source(name, settings) for name in settings.sources if works]

    def announce(self, count: int) -> None:
        if self._bell and count:
            self._bell.ring(count)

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
        if self._bell:
            self._bell.close()


def _open_bell(settings: Settings) -> "Bell | None":
    if not settings.broker:
        return None
    require_extra("broker", "celery")
    from gateway.pipeline.cluster.bell import Bell

    return Bell(settings.broker)


def _open_source(name: str, settings: Settings) -> "Source":
    require_extra(f"sources.{name}", "amqp")
    from gateway.pipeline.cluster.source import Source

    return Source(name, settings)
