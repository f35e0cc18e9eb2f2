"""`eais worker` processes on the real PostgreSQL and RabbitMQ."""

import json
import os
import pickle
import re
import signal
import time

import pytest
from sqlalchemy import select

from gateway.journal import database, intake, queries
from gateway.journal.engines import postgresql
from gateway.journal.records import Submission
from gateway.journal.tables import messages
from gateway.sandbox.starter import demo_declaration
from tests.support.cluster import AMQP, until
from tests.support.command import eais
from tests.support.pipeline import assert_each_arrived_once, consumer, files, outbound
from tests.support.tls import mutual_tls

NEVER = 3600  # a sweep that no test lives to see, so that only the broker can have called


def join(site, rabbit, url=AMQP, **keys):
    site.table["broker"] = {"url": url, "queue": rabbit.name(), **keys}
    return site.table["broker"]["queue"]


def machine(site, name, **changes):
    """A configuration with a state folder of its own, so that it learns of a death from leases alone."""
    return site.config(state=name, **changes).rename(site.folder / f"{name}.toml")


def fill(site, count):
    folder, ids = site.batch(count)
    intake.accept(site.journal, [Submission(each.name, each.read_bytes()) for each in files(folder)])
    return ids


def delivered(site):
    return queries.counts(site.journal)["delivered"]


def holders(site):
    with site.journal.reading() as connection:
        return set(connection.scalars(select(messages.c.owner))) - {None}


def catch_at_work(site, workers):
    """Freeze one of these processes, by machine, at a moment when it holds messages. Returns its name."""

    def at_work():
        held = holders(site)
        return [
            name for name in workers if held & {each.name for each in site.folder.glob(f"{name}/owners/*")}
        ]

    while True:
        name = until(at_work)[0]
        workers[name].send_signal(signal.SIGSTOP)
        time.sleep(0.05)  # for a commit that was on its way
        if name in at_work():
            return name
        workers[name].send_signal(signal.SIGCONT)


def test_three_workers_killed_and_cut_off_in_mid_batch(shared, rabbit, proxy, processes):
    broker, line = proxy(AMQP), proxy(shared.table["journal"]["url"])
    queue = join(shared, rabbit, broker.url, sweep_seconds=1, patience_seconds=120)
    journal = {"url": line.url, "lease_seconds": 2}
    configs = {name: machine(shared, name, journal=journal) for name in "abc"}
    workers = {name: processes.start("worker", "--config", configs[name]) for name in "abc"}
    folder, ids = shared.batch(600)
    until(lambda: rabbit.consumers(queue) == 3)
    # Files are taken away as they come, so a second delivery cannot hide by replacing the first.
    with consumer(shared) as taken:
        submit = processes.start("submit", folder, "--config", shared.config())
        for fault in (broker.cut, line.cut, lambda: broker.cut(down=True)):
            workers.pop(catch_at_work(shared, workers)).kill()
            fault()
            assert delivered(shared) < len(ids)
        rabbit.channel.queue_purge(queue)
        workers = [processes.start("worker", "--config", machine(shared, name)) for name in "def"]
        before = delivered(shared)
        until(lambda: delivered(shared) > before)
        broker.down = False
        assert submit.wait(120) == 0
    assert re.search(r"600 files in .*: 600 delivered", processes.log)
    until(lambda: rabbit.consumers(queue) == 3)
    processes.stop(*workers)
    assert_each_arrived_once(shared, taken, ids)


def test_the_broker_calls_a_worker_also_after_a_cut(shared, rabbit, proxy, processes):
    context, keys = mutual_tls(shared.folder)
    broker = proxy(AMQP, context)
    queue = join(shared, rabbit, broker.url.replace("amqp:", "amqps:"), sweep_seconds=NEVER, **keys)
    astray = {"CELERY_BROKER_URL": "memory://", "CELERY_RESULT_BACKEND": "none-such://"}
    worker = processes.start("worker", "--config", shared.config(), "--workers", 2, env=astray)
    until(lambda: rabbit.consumers(queue) == 2)
    for count in (1, 2):
        shared.accept(demo_declaration())
        until(lambda count=count: delivered(shared) == count)
        broker.cut()
    processes.stop(worker)
    until(lambda: rabbit.consumers(queue) == 0)


def test_a_call_is_json_and_tells_nothing(shared, rabbit):
    queue = join(shared, rabbit)
    message = shared.accept(demo_declaration())
    (call,) = until(lambda: rabbit.depth(queue) and rabbit.take(queue))
    assert (call.content_type, call.headers["task"]) == ("application/json", "eais.work")
    assert json.loads(call.body)[:2] == [[], {}]
    assert shared.after_work(message).state == "queued"  # the work is the workers'


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_a_worker_refuses_pickle_and_outlives_litter(shared, rabbit, processes):
    queue = join(shared, rabbit, sweep_seconds=NEVER)
    worker = processes.start("worker", "--config", shared.config())
    until(lambda: rabbit.consumers(queue))
    task = {"application_headers": {"task": "eais.work", "id": "1"}, "content_encoding": "binary"}
    body = pickle.dumps(Marker(shared.folder / "unpickled"))
    rabbit.publish(queue, body, content_type="application/x-python-serialize", **task)
    rabbit.publish(queue, b"litter")
    shared.accept(demo_declaration())
    until(lambda: delivered(shared))
    assert worker.poll() is None
    assert not (shared.folder / "unpickled").exists()


def test_a_lost_call_costs_only_time(shared, rabbit, processes):
    queue = join(shared, rabbit, sweep_seconds=0.2)
    worker = processes.start("worker", "--config", shared.config())
    until(lambda: rabbit.consumers(queue))
    shared.table["broker"]["queue"] = elsewhere = rabbit.name()
    worker.send_signal(signal.SIGSTOP)
    shared.accept(demo_declaration())
    until(lambda: rabbit.depth(elsewhere))
    rabbit.channel.queue_purge(elsewhere)
    worker.send_signal(signal.SIGCONT)
    until(lambda: delivered(shared))
    processes.stop(worker)


def test_work_goes_on_without_the_broker_and_no_password_is_shown(shared, rabbit, proxy, processes):
    broker = proxy(re.sub("//.*@", "//eais-nobody:hunter2@", AMQP))
    join(shared, rabbit, broker.url, sweep_seconds=0.2)
    worker = processes.start("worker", "--config", shared.config())
    until(lambda: "ACCESS_REFUSED" in processes.log)
    broker.cut(down=True)
    result = eais("submit", shared.batch(3)[0], "--config", shared.config())
    assert "3 delivered" in result.stdout
    assert "the workers will find the messages in the journal" in result.stderr
    processes.stop(worker)
    assert "hunter2" not in processes.log + result.stdout + result.stderr


def test_submit_says_so_if_no_worker_comes(shared, rabbit, processes):
    queue = join(shared, rabbit, patience_seconds=0.3)
    folder, ids = shared.batch(2)
    assert "2 would be delivered" in eais("submit", folder, "--config", shared.config(), "--dry-run").stdout
    result = eais("submit", folder, "--config", shared.config(), status=3)
    assert "eais: no worker has taken anything for 0.3 s; start `eais worker`" in result.stderr
    assert ("2 pending" in result.stdout, files(shared.out)) == (True, [])
    rabbit.channel.queue_purge(queue)
    worker = processes.start("worker", "--config", shared.config())
    until(lambda: delivered(shared) == 2)
    processes.stop(worker)
    assert_each_arrived_once(shared, shared.out, ids)


def test_a_retry_needs_no_call(shared, rabbit, processes):
    join(shared, rabbit, sweep_seconds=NEVER)
    out = rabbit.name()
    destinations = {"out": {"kind": "amqp", "url": AMQP, "routing_key": out}}
    shared.table.update(destinations=destinations, routes=[outbound()], retry={"longest_seconds": 0.5})
    worker = processes.start("worker", "--config", shared.config())
    message = shared.accept(demo_declaration())
    until(lambda: queries.message(shared.journal, message.id).attempts)
    rabbit.queue(out)
    until(lambda: delivered(shared))
    processes.stop(worker)
    assert [each.message_id for each in rabbit.take(out)] == [message.id]


def test_sigterm_gives_back_what_is_in_hand_though_the_broker_is_gone(shared, rabbit, proxy, processes):
    broker = proxy(AMQP)
    queue = join(shared, rabbit, broker.url, sweep_seconds=NEVER)
    worker = processes.start("worker", "--config", machine(shared, "a"))
    until(lambda: rabbit.consumers(queue))
    fill(shared, 200)
    catch_at_work(shared, {"a": worker})
    broker.cut(down=True)
    worker.terminate()
    worker.send_signal(signal.SIGCONT)
    processes.stop(worker)
    assert holders(shared) == set()
    assert len(files(shared.out)) == delivered(shared) < 200


@pytest.mark.parametrize("with_broker", [True, False])
def test_a_worker_outlasts_the_database(shared, rabbit, proxy, processes, with_broker):
    if with_broker:
        join(shared, rabbit, sweep_seconds=0.2)
    line, ids = proxy(shared.table["journal"]["url"]), fill(shared, 100)
    worker = processes.start("worker", "--config", machine(shared, "a", journal={"url": line.url}))
    with consumer(shared) as taken:
        catch_at_work(shared, {"a": worker})
        line.cut(down=True)
        worker.send_signal(signal.SIGCONT)
        until(lambda: re.search("eais: the journal .* failed: .*; trying again", processes.log))
        line.down = False
        until(lambda: delivered(shared) == 100)
    processes.stop(worker)
    assert_each_arrived_once(shared, taken, ids)


def test_a_frozen_writer_loses_its_turn(shared, monkeypatch):
    monkeypatch.setattr(postgresql, "BEGIN_WRITING", postgresql.BEGIN_WRITING.replace("60s", "1s"))
    with pytest.raises(database.JournalError), shared.journal.writing() as frozen:
        assert shared.accept(demo_declaration()).state == "queued"
        frozen.exec_driver_sql("SELECT 1")


def test_watch_and_serve_leave_the_work_to_workers(shared, rabbit, processes):
    queue = join(shared, rabbit, sweep_seconds=NEVER)
    (folder, ids), config = shared.batch(1), shared.config()
    server = processes.start("serve", "--config", config, "--port", 0)
    watcher = processes.start("watch", folder, "--settle", 0, "--config", config)
    until(lambda: rabbit.depth(queue) and "http://" in processes.log)
    assert (delivered(shared), rabbit.consumers(queue)) == (0, 0)
    worker = processes.start("worker", "--config", config)
    until(lambda: delivered(shared))
    processes.stop(server, watcher, worker)
    assert_each_arrived_once(shared, shared.out, ids)
