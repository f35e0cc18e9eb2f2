"""Whole batches through the command, under kills, a full disk and rivals."""

import json
import os
import random
import resource
import signal
import subprocess
import time
from contextlib import suppress

import pytest
from sqlalchemy import event

from gateway.journal import queries
from gateway.journal.database import JournalError
from gateway.pipeline.destinations import folder as destination
from gateway.sandbox.loopback import LoopbackServer, Response
from tests.support.command import EAIS, eais
from tests.support.pipeline import assert_each_arrived_once, consumer, files


def start(*arguments):
    return subprocess.Popen([*EAIS, *map(str, arguments)], stdout=subprocess.PIPE, start_new_session=True)


# Runs the command many times from one interpreter, which spares each round the imports. A round is killed
# a random while after it first writes to the journal, so the moments spread over every stage.
KILLER = """
import os, random, signal, sys, threading, time
from contextlib import contextmanager
from gateway.cli.app import main
from gateway.pipeline import dry_run
from gateway.pipeline.intake import files
from gateway.pipeline.workers import round
from gateway.journal.database import Journal
import sqlalchemy.dialects.postgresql, sqlalchemy.dialects.sqlite
import alembic.command, gateway.cli.output.batch_report, rich.progress

files._INTAKE_COUNT, round.CHUNK = 40, 4
writing, chance = Journal.sharing, random.Random(4)
for attempt in range(int(sys.argv[1])):
    skipped, pause = chance.randrange(min(1 + 2 * attempt, 12)), chance.uniform(0, 0.012)
    if not (pid := os.fork()):
        def doomed(journal):
            global skipped
            if (skipped := skipped - 1) == -1:
                threading.Timer(pause, os.kill, (os.getpid(), signal.SIGKILL)).start()
            return writing(journal)
        Journal.sharing = doomed
        main(sys.argv[2:])
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), file=sys.stderr)
"""


def test_sigkill_at_many_random_moments(either):
    folder, ids = either.batch(120)
    kills = 12 if either.table["journal"] else 40
    arguments = ["submit", str(folder), "--config", str(either.config()), "--workers", "1"]
    with consumer(either) as taken:
        killer = subprocess.run(
            [EAIS[0], "-c", KILLER, str(kills), *arguments], capture_output=True, text=True, timeout=600
        )
        assert killer.stderr.split() == ["-9"] * kills
        assert 0 < len(files(taken)) < len(ids)
        eais(*arguments)
    assert_each_arrived_once(either, taken, ids)
    assert list(either.out.rglob("*.part")) == []


def test_sigkill_of_a_pool_or_of_its_parent_alone(site):
    folder, ids = site.batch(300)
    arguments = ["submit", folder, "--config", site.config(), "--workers", "3"]
    chance = random.Random(1)
    with consumer(site) as taken:
        for kill in (os.killpg, os.kill):
            with start(*arguments) as process:
                goal = len(files(taken)) + chance.randrange(40, 100)
                while len(files(taken)) < goal and process.poll() is None:
                    time.sleep(0.005)
                with suppress(ProcessLookupError):
                    kill(process.pid, signal.SIGKILL)
        eais(*arguments)
    assert_each_arrived_once(site, taken, ids)


def test_two_runs_at_once(either):
    folder, ids = either.batch(120)
    arguments = ["submit", folder, "--config", either.config(), "--json", "--workers", "1"]
    with consumer(either) as taken, start(*arguments) as one, start(*arguments) as other:
        summaries = [json.loads(each.communicate(timeout=300)[0]) for each in (one, other)]
    assert [each["delivered"] for each in summaries] == [120, 120]
    assert sum(each["known"] for each in summaries) == 120
    assert_each_arrived_once(either, taken, ids)


def test_a_journal_that_cannot_grow(site):
    folder, ids = site.batch(100)
    arguments = ["submit", folder, "--config", site.config(), "--workers", "1"]
    with consumer(site) as taken:
        for kib in (40, 600):

            def cap(size=kib * 1024):
                resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

            result = eais(*arguments, status=3, preexec_fn=cap, env={"PYTHONDONTWRITEBYTECODE": "1"})
            assert "disk" in result.stderr
        eais(*arguments)
    assert_each_arrived_once(site, taken, ids)


def test_a_destination_that_cannot_take_a_whole_file(site, monkeypatch):
    folder, ids = site.batch(10)
    pipeline, write, usual = site.open(), destination._write, resource.getrlimit(resource.RLIMIT_FSIZE)

    def cramped(*given):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, usual[1]))
        try:
            return write(*given)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    monkeypatch.setattr(destination, "_write", cramped)
    assert pipeline.submit([folder]).pending == 10
    assert queries.page(site.journal)[0].reason == "destination_unavailable"
    assert [each for each in site.out.rglob("*") if each.is_file()] == []
    monkeypatch.undo()
    assert pipeline.submit([folder]).delivered == 10
    assert_each_arrived_once(site, site.out, ids)


def test_a_journal_that_fills_up_at_every_stage(site):
    """SQLite's own bound on its size gives the very error of a full disk. It is raised bit by bit."""
    folder, ids = site.batch(40)
    pipeline, pages, stages = site.open(), 1, set()
    event.listen(
        site.journal.engine, "checkout", lambda db, *_: db.execute(f"PRAGMA max_page_count = {pages}")
    )
    with consumer(site) as taken:
        while (pages := pages + 4) < 3000:
            try:
                pipeline.submit([folder])
                break
            except JournalError as error:
                assert "full" in str(error)
                stages.add(tuple(queries.counts(site.journal).values()))
    assert len(stages) >= 3
    assert_each_arrived_once(site, taken, ids)


def test_a_journal_that_stays_full_gets_no_message_held(site, monkeypatch):
    def full(*_, **__):
        raise JournalError("full")

    folder, _ = site.batch(1)
    pipeline = site.open()
    with monkeypatch.context() as patch:
        patch.setattr("gateway.pipeline.workers.outcomes.store", full)
        for _ in range(30):
            with pytest.raises(JournalError):
                pipeline.submit([folder])
    assert pipeline.submit([folder]).delivered == 1


@pytest.mark.parametrize("wait", [0, 60])
def test_a_dead_destination_that_comes_back(site, wait):
    folder, ids = site.batch(40)
    calls = []

    def receive(request):
        calls.append(request)
        if len(calls) <= len(ids):
            return Response(503)
        (site.folder / f"{len(calls)}.xml").write_bytes(request.body)
        return Response(200)

    with LoopbackServer() as server:
        destinations = {
            **site.table["destinations"],
            "out": {"kind": "http", "url": server.mount("in", receive)},
        }
        pipeline = site.open(destinations=destinations, retry={"first_seconds": 0.2 if wait else 999})
        if not wait:
            assert pipeline.submit([folder]).pending == 40
        assert pipeline.submit([folder], wait=wait).delivered == 40
    assert_each_arrived_once(site, site.folder, ids)
