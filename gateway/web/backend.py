"""What all requests share, and the threads that keep slow work off the event loop."""

import asyncio
import copy
import threading
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from starlette.requests import Request

from gateway import limits
from gateway.documents.files import read_file
from gateway.journal import intake
from gateway.journal.records import Receipt
from gateway.pipeline.service import Pipeline
from gateway.report import Check
from gateway.viewing.print_forms import PrintForms
from gateway.viewing.viewer import Viewer
from gateway.web.commits import Commits
from gateway.web.metrics import Metrics

_T = TypeVar("_T")
_WORK_THREADS, _WORK_THREADS_EACH = 16, 4


class Backend:
    """Each kind of work has threads of its own, so that a hung signer holds up no intake or reading."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, self.journal, self.resources = pipeline, pipeline.journal, pipeline.resources
        self.keys = pipeline.settings.web
        self.body_limit = self.keys.body_mib * limits.MIB
        self.viewer = Viewer(self.resources.catalogue, PrintForms(pipeline.settings.forms))
        script = self.keys.plugin_script
        self.plugin_script = read_file(script, limits.MIB) if script else None
        self.findings: list[Check] = []
        """The warnings and faults that were last seen. The list is changed in place."""
        self.metrics = Metrics(pipeline, self.findings)
        self._current = [self]
        self.stopping = threading.Event()
        self.lacks_workers = threading.Event()
        self.batch_turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._readers = ThreadPoolExecutor(8, "read")
        self._writer = ThreadPoolExecutor(1, "write")  # writers take turns anyway, and this queue is fair
        self._commits = Commits(self.journal, self._writer)
        self._unpackers = ThreadPoolExecutor(4, "unpack")
        self._workers = ThreadPoolExecutor(_WORK_THREADS, "work")
        self._shares: dict[str, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_WORK_THREADS_EACH)
        )

    @property
    def current(self) -> "Backend":
        return self._current[0]

    @property
    def has_workers(self) -> bool:
        return not self.lacks_workers.is_set()

    def renew(self, forms: PrintForms) -> None:
        """Take up the pipeline's new resources. A request that has begun keeps the old ones to its end."""
        renewed = copy.copy(self)
        renewed.resources = self.pipeline.resources
        renewed.viewer = Viewer(renewed.resources.catalogue, forms)
        self._current[0] = renewed

    async def read(self, job: Callable[[], _T]) -> _T:
        return await asyncio.wrap_future(self._readers.submit(job))

    async def write(self, job: Callable[[], _T]) -> _T:
        return await asyncio.wrap_future(self._writer.submit(job))

    async def accept(self, request: intake.Request) -> Receipt:
        return await asyncio.wrap_future(self._commits.accept(request))

    async def unpack(self, job: Callable[[], _T]) -> _T:
        return await asyncio.wrap_future(self._unpackers.submit(job))

    async def work(self, owner: str, job: Callable[[], _T]) -> _T:
        """Parsing, signing or verifying. No one owner gets all the threads."""
        async with self._shares[owner]:
            return await asyncio.wrap_future(self._workers.submit(job))

    def close(self) -> None:
        for pool in (self._workers, self._unpackers, self._readers, self._writer):
            pool.shutdown(cancel_futures=True)


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend.current
