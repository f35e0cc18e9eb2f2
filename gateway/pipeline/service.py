"""The pipeline as the command line, the HTTP API and the workers use it."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Self

from gateway.documents.files import PathLike
from gateway.errors import InputError
from gateway.journal import intake, queries
from gateway.journal.database import Clock, Journal, JournalError, utc_now
from gateway.journal.queries import EVERYTHING, Filter
from gateway.journal.records import Options, Submission
from gateway.journal.work import leases
from gateway.keys.passwords import Password
from gateway.locale import say
from gateway.pipeline import operator
from gateway.pipeline.intake.container import as_container
from gateway.pipeline.intake.files import Reader, chunks
from gateway.pipeline.intake.late_halves import completed
from gateway.pipeline.resources import Resources
from gateway.pipeline.summary import Summary, summarise
from gateway.pipeline.workers import round
from gateway.pipeline.workers.cluster.connections import AmqpConnections
from gateway.pipeline.workers.cluster.watchdog import Watchdog
from gateway.pipeline.workers.processes import ProcessArguments, WorkerProcesses, cores
from gateway.settings.loading import load_settings
from gateway.settings.model import Settings
from gateway.settings.paths import destination_folders

Progress = Callable[[int, int], None]
"""Told now and then how many messages are settled, and how many there are so far."""

_FILES_PER_PROCESS = 96  # fewer are done sooner than a process starts
_IDS_AT_ONCE = 500
_PROGRESS_SECONDS = 0.5
_IDLE_SECONDS = (0.02, 0.5)
_log = logging.getLogger(__name__)


class Pipeline:
    """Opens all that the configuration names, and fails at once if it cannot. Safe between threads.

    With `deliver` off, messages stop at the state `ready`; see `dry_run`. With a broker in the
    settings, it leaves the work to the workers, unless `works` says that it is one of them.
    """

    def __init__(
        self,
        settings: Settings | PathLike,
        *,
        passwords: Mapping[str, Password] | None = None,
        deliver: bool = True,
        works: bool = False,
        clock: Clock = utc_now,
    ) -> None:
        self.settings = settings if isinstance(settings, Settings) else load_settings(settings)
        self.works = works or not self.settings.broker
        self._amqp = AmqpConnections(self.settings, works=self.works)
        self.resources = Resources(self.settings, passwords)
        self.journal = Journal(self.settings, clock=clock)
        self.journal.announce = self._amqp.announce
        self._deliver = deliver
        try:
            self.journal.require_sound()
            if self.works:
                leases.recover(self.journal)
        except JournalError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._amqp.close()
        self.journal.close()

    def use(self, resources: Resources) -> None:
        """For all work that begins from now on. The journal and the AMQP connections stay as they are."""
        self.settings, self.resources = resources.settings, resources

    def submit(
        self,
        paths: Iterable[PathLike],
        options: Options | None = None,
        *,
        container: bool = False,
        workers: int | None = None,
        wait: float = 0,
        progress: Progress | None = None,
    ) -> Summary:
        """Take in files, folders and archives as one batch, and work until each has had its try.

        `wait` is for how many more seconds to retry those that met a temporary fault.
        """
        given = [Path(each) for each in paths]
        if missing := next((each for each in given if not each.exists()), None):
            raise InputError(say("cannot read {missing}: there is no such file or folder", missing=missing))
        reader = Reader(self.settings, options or Options())
        submissions: Iterable[Submission] = reader.paths(given, self._own_output())
        submissions = completed(self.journal, reader, submissions)
        if container:
            submissions = [as_container(submissions, self.resources.catalogue)]
        batch, workers, started = intake.new_id(), workers or cores(), time.monotonic()
        since, wanted = self.journal.clock(), Filter(batch=batch, follow_ups=True)
        with closing(self.processes(wanted)) as processes:
            taken = 0
            for chunk in chunks(submissions):
                taken += len(intake.accept(self.journal, chunk, batch=batch, again=True).items)
                if taken >= _FILES_PER_PROCESS and self._has_work(batch):
                    processes.keep(min(workers - 1, taken // _FILES_PER_PROCESS))
                if progress:
                    progress(0, taken)
            self.finish(wanted, wait=wait, progress=progress, since=since)
        self._finish_originals(batch, wait)
        return summarise(self.journal, batch, time.monotonic() - started)

    def work(self, wanted: Filter = EVERYTHING, stopping: Callable[[], bool] = bool) -> int:
        """Move one chunk of due messages as far as they go, and return how many that was.

        Raises JournalError or OSError if the journal fails. Nothing is lost then, and a later call goes on.
        """
        if not self.works:
            return 0
        return round.work(self.resources, self.journal, wanted, stopping, deliver=self._deliver)

    def finish(
        self,
        wanted: Filter = EVERYTHING,
        *,
        wait: float = 0,
        progress: Progress | None = None,
        since: datetime | None = None,
    ) -> None:
        """Work until every one of these messages has been tried, by this process or by another.

        Give as `since` the time before they were made due, or a try that another process has already
        made is not counted. Where the work is left to workers, it gives up with a warning if none of them
        does anything.
        """
        journal, since = self.journal, since or self.journal.clock()
        deadline, shown, broker = None, 0.0, self.settings.broker
        watchdog = Watchdog(journal, wanted, broker.patience_seconds) if broker else None
        while True:
            worked = self.work(wanted)
            if progress and time.monotonic() > shown + _PROGRESS_SECONDS:
                progress(*queries.settled(journal, wanted))
                shown = time.monotonic()
            if not queries.has_untried(journal, wanted, since):
                deadline = deadline or journal.clock() + timedelta(seconds=wait)
                due = queries.next_due(journal, wanted)
                if due is None or max(due, journal.clock()) >= deadline:
                    return
            if not worked:
                if watchdog and watchdog.is_in_vain():
                    return
                time.sleep(0.1 if watchdog else 0.05)

    def serve(self, stop: threading.Event, wanted: Filter = EVERYTHING) -> None:
        """Work, and read the sources, until `stop` is set. It outlasts a journal that is out of reach."""
        if not self.works:
            stop.wait()
            return
        with self._amqp.reading(self.journal) if wanted == EVERYTHING else nullcontext():
            if self.settings.broker:
                from gateway.pipeline.workers.cluster.consumer import Consumer

                Consumer(
                    self.settings.broker, self.journal, lambda: self.work(wanted, stop.is_set), stop
                ).serve()
            else:
                self._poll(stop, wanted)

    def _poll(self, stop: threading.Event, wanted: Filter) -> None:
        pause, longest = _IDLE_SECONDS
        while not stop.is_set():
            try:
                if self.work(wanted, stop.is_set):
                    pause = _IDLE_SECONDS[0]
                    continue
            except (JournalError, OSError) as error:
                _log.warning("%s; trying again", error)
                stop.wait(5)
            stop.wait(pause)
            pause = min(2 * pause, longest)

    def processes(
        self, wanted: Filter = EVERYTHING, setup: Callable[[], None] | None = None
    ) -> WorkerProcesses:
        """Further processes that serve this pipeline. None runs until `keep` is called.

        That also replaces them once the pipeline uses other resources.
        """

        @lru_cache(maxsize=1)
        def orders(resources: Resources) -> ProcessArguments:
            return ProcessArguments(resources.settings, resources.passwords, wanted, self._deliver, setup)

        return WorkerProcesses(lambda: orders(self.resources) if self.works else None)

    def _finish_originals(self, batch: str, wait: float) -> None:
        """A document that comes again in other bytes asks for another try, as the same bytes would."""
        waiting, deadline = queries.waiting_originals(self.journal, batch), time.monotonic() + wait
        for start in range(0, len(waiting), _IDS_AT_ONCE):
            ids, since = waiting[start : start + _IDS_AT_ONCE], self.journal.clock()
            operator.retry(self.journal, ids, by=say("submitting the same document"))
            self.finish(
                Filter(ids=ids, follow_ups=True), wait=max(deadline - time.monotonic(), 0), since=since
            )

    def _own_output(self) -> Callable[[Path], bool]:
        """Tells a file that we delivered, and that being signed would go back to the folder where it is."""
        inbound = {route.destination for route in self.settings.routes if route.direction == "inbound"}
        folders = destination_folders(self.settings, inbound)
        is_ours = lru_cache(maxsize=1)(lambda folder: folder.resolve() in folders)
        return lambda file: (
            is_ours(file.parent) and queries.has_history(self.journal, file.name.split(".")[0])
        )

    def _has_work(self, batch: str) -> bool:
        return queries.has_untried(self.journal, Filter(batch=batch), self.journal.clock())
