"""PostgreSQL and RabbitMQ as administrators set them up, and in trouble."""

import json
from contextlib import closing

import pytest

from gateway.sandbox.starter import demo_declaration
from tests.support.cluster import Rabbit, hurry_at, until
from tests.support.command import eais
from tests.support.pipeline import assert_each_arrived_once, outbound, postgresql_database
from tests.support.servers import pgbouncer, rabbitmq_node


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    with rabbitmq_node(tmp_path_factory.mktemp("rabbitmq")) as node:
        yield node


def test_a_database_that_cannot_hold_every_character_is_refused_at_start(site):
    folder, _ = site.batch(1)
    with postgresql_database("ENCODING 'WIN1251' LOCALE 'C' TEMPLATE template0") as url:
        result = eais("submit", folder, "--config", site.config(journal={"url": url}), status=2)
    assert "is in WIN1251" in result.stderr


def test_a_database_without_an_encoding_holds_any_name(site):
    with postgresql_database("ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0") as url:
        site.open(journal={"url": url})
        message = site.send(demo_declaration(), "Müller 中 ДТ.xml")
        site.close()
    assert (message.state, message.name) == ("delivered", "Müller 中 ДТ.xml")


def test_the_journal_works_through_pgbouncer(shared):
    folder, ids = shared.batch(200)
    with pgbouncer(shared.table["journal"]["url"]) as url:
        eais("submit", folder, "--workers", 2, "--config", shared.config(journal={"url": url}))
        with shared.open(journal={"url": url}).journal.writing() as connection:
            assert connection.exec_driver_sql("SHOW lock_timeout").scalar() == "2min"
        assert {shared.send(demo_declaration(ids[0])).state for _ in range(10)} == {"delivered"}
    assert_each_arrived_once(shared, shared.out, ids)


def test_workers_are_called_where_queues_are_quorum_queues(shared, node, processes):
    url, control = node
    control("add_vhost", "quorum", "--default-queue-type", "quorum")
    control("set_permissions", "--vhost", "quorum", "guest", ".*", ".*", ".*")
    config = shared.config(broker={"url": f"{url}/quorum", "sweep_seconds": 3600, "patience_seconds": 90})
    with closing(Rabbit(f"{url}/quorum")) as rabbit:
        worker = processes.start("worker", "--config", config)
        until(lambda: rabbit.consumers("eais") or "NOT_IMPLEMENTED" in processes.log)
        assert "NOT_IMPLEMENTED" not in processes.log
        rabbit.queue("eais", queue_type="quorum", max_length=1000)  # refused, were it of another type
    summary = eais("submit", shared.batch(3)[0], "--config", config, "--json")
    assert json.loads(summary.stdout)["delivered"] == 3
    processes.stop(worker)


def test_a_memory_alarm_does_not_multiply_a_message(site, node, monkeypatch):
    url, control = node
    with closing(Rabbit(url)) as rabbit:
        keys = {"kind": "amqp", "url": url, "routing_key": (queue := rabbit.queue()), "timeout_seconds": 60}
        site.open(destinations={"out": keys}, routes=[outbound()])
        hurry_at(monkeypatch, "_await_room", 5)  # RabbitMQ must have time to tell of its alarm
        control("set_vm_memory_high_watermark", "0")
        try:
            message = site.send(demo_declaration())
            site.clock.skip(hours=1)
            message = site.after_work(message)
        finally:
            control("set_vm_memory_high_watermark", "0.4")
        assert (message.attempts, "short of memory" in message.note) == (2, True)
        monkeypatch.undo()
        site.clock.skip(hours=1)
        assert site.after_work(message).state == "delivered"
        assert [each.message_id for each in rabbit.take(queue)] == [message.id]
