"""For what share of its time a worker keeps the others out of PostgreSQL, and what more workers bring.

    python benchmarks/cluster.py --schemas ALBUM --postgresql postgresql://user@host [--wait 1.5]

First one worker takes declarations of 20 goods to a folder and follows them, in rounds that take turns:
as it is, and with every transaction as the only writer. A lock is timed from the request for it until the
commit has returned. Then up to 16 processes work with a signer that waits, as a remote one does.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from journals import database
from sqlalchemy import event
from workload import declaration, renumbered

from gateway.journal import intake, queries
from gateway.journal.audit import audit
from gateway.journal.database import ContendedError
from gateway.journal.declarations import queries as declarations
from gateway.journal.engines import postgresql
from gateway.journal.records import Submission
from gateway.pipeline.service import Pipeline
from gateway.pipeline.workers import round
from gateway.sandbox.starter import write_starter

_EACH = 16  # messages for a worker, in two small chunks, so that a short run has many commits


class LockTimer:
    def __init__(self, pipeline: Pipeline) -> None:
        self.seconds, self._since = 0.0, 0.0
        event.listen(pipeline.journal.engine, "before_cursor_execute", self._asked)
        event.listen(pipeline.journal.engine, "reset", self._released)

    def _asked(self, _connection: Any, _cursor: Any, statement: str, *_: Any) -> None:
        if statement == postgresql.BEGIN_WRITING or statement.endswith("FROM head FOR UPDATE"):
            self._since = self._since or time.perf_counter()

    def _released(self, *_: Any) -> None:
        if self._since:
            self.seconds, self._since = self.seconds + time.perf_counter() - self._since, 0.0


class SlowKey:
    def __init__(self, key: Any, wait: float) -> None:
        self.public_key, self._key, self._wait = key.public_key, key, wait

    def sign(self, scheme: Any, digest: bytes) -> Any:
        time.sleep(self._wait)
        return self._key.sign(scheme, digest)


@contextmanager
def loaded(given: argparse.Namespace, count: int, goods: int) -> Iterator[Pipeline]:
    """A gateway with so many declarations in its queue. Afterwards all must have arrived, once."""
    with tempfile.TemporaryDirectory() as folder, database(given.postgresql) as journal:
        starter, sample = write_starter(folder, procedure=False), declaration(goods)
        text = starter.config.read_text().replace('["schemas"]', f"['{given.schemas.absolute()}']")
        starter.config.write_text(f"{text}\n[journal]\nurl = '{journal['url']}'\n")
        with Pipeline(starter.config) as pipeline:
            for start in range(0, count, _EACH):
                files = [Submission(f"{start + n}.xml", renumbered(sample)) for n in range(_EACH)]
                intake.accept(pipeline.journal, files)
            yield pipeline
            followed = sum(declarations.counts(pipeline.journal).values())
            delivered = queries.counts(pipeline.journal)[queries.State.DELIVERED]
            assert len(list(starter.outbox.glob("*.xml"))) == delivered == followed == count
            assert not audit(pipeline.journal).problems


def share(given: argparse.Namespace) -> None:
    rounds: dict[str, list[tuple[float, float]]] = {"as it is": [], "as the only writer": []}
    with loaded(given, (2 * given.rounds + 1) * round.CHUNK, 20) as pipeline:
        pipeline.work()
        timer, alone = (
            LockTimer(pipeline),
            patch.object(pipeline.journal, "sharing", side_effect=ContendedError),
        )
        for _ in range(given.rounds):
            for name, way in zip(rounds, (nullcontext(), alone), strict=True):
                with way:
                    timer.seconds, started = 0, time.perf_counter()
                    count = pipeline.work()
                    rounds[name].append((timer.seconds / count, (time.perf_counter() - started) / count))
        pipeline.finish()
    for name, each in rounds.items():
        locked, whole = (1000 * statistics.median(column) for column in zip(*each, strict=True))
        total = sum(held for held, _ in each) / sum(taken for _, taken in each)
        print(f"{name}: {locked:.2f} of {whole:.1f} ms, {locked / whole:.1%} (medians); {total:.1%} in all")


def work(pipeline: Pipeline, wait: float, line: Any) -> None:
    for name, signer in pipeline.resources.signers.items():
        pipeline.resources.signers[name] = replace(signer, key=SlowKey(signer.key, wait))
    with patch.object(round, "CHUNK", _EACH // 2):
        line.wait()
        while pipeline.work():
            pass
    line.wait()


def gain(given: argparse.Namespace) -> None:
    rates, context = [], multiprocessing.get_context("fork")
    for workers in given.workers:
        with loaded(given, _EACH * workers, 1) as pipeline:
            pipeline.resources.validator.review(declaration(1))  # compiles the schema for all
            pipeline.journal.engine.dispose()  # each connects for itself
            line = context.Barrier(workers + 1, timeout=60 + 4 * _EACH * given.wait)
            orders = (pipeline, given.wait, line)
            processes = [context.Process(target=work, args=orders, daemon=True) for _ in range(workers)]
            for each in processes:
                each.start()
            line.wait()
            started = time.perf_counter()
            line.wait()
            rates.append(_EACH * workers / (time.perf_counter() - started))
            for each in processes:
                each.join()
        print(f"{workers} workers: {rates[-1]:.2f} a second, {rates[-1] / rates[0]:.1f} times", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--schemas", type=Path, required=True, help="the customs format album 5.23.0")
    parser.add_argument("--postgresql", metavar="URL", required=True, help="where databases may be made")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--wait", type=float, default=1.5, help="seconds for each signature")
    parser.add_argument("--workers", type=int, nargs="*", default=[1, 2, 4, 8, 16])
    given = parser.parse_args()
    if given.rounds:
        share(given)
    gain(given)


if __name__ == "__main__":
    main()
