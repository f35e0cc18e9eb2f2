"""AMQP as a source, against the real RabbitMQ."""

import io
import struct
import threading
import zipfile
from contextlib import contextmanager

import pytest

import gateway
from gateway import limits
from gateway.journal import intake, queries
from gateway.journal.database import JournalError
from gateway.journal.records import Part
from gateway.pipeline.intake import amqp_source
from gateway.sandbox.starter import demo_declaration
from gateway.settings.model import RetrySettings
from tests.support.cluster import AMQP, until
from tests.support.pipeline import files

ACK = struct.pack(">HH", 60, 80)  # basic.ack


@contextmanager
def reading(site, queue, url=AMQP, direction="outbound"):
    keys = {"kind": "amqp", "url": url, "queue": queue, "direction": direction}
    stop = threading.Event()
    thread = threading.Thread(target=site.open(sources={"erp": keys}).serve, args=(stop,))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def settled(site, count):
    """The messages, oldest first."""
    until(lambda: queries.settled(site.journal, queries.EVERYTHING) == (count, count))
    return queries.page(site.journal, limit=count)[::-1]


def test_documents_and_archives_are_signed_and_leave_the_queue(site, rabbit):
    queue, archive = rabbit.queue(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        writer.writestr("inner.xml", demo_declaration())
    rabbit.publish(queue, demo_declaration(), application_headers={"file_name": "декларация.xml"})
    rabbit.publish(queue, demo_declaration(), message_id="42", content_encoding="latin-1")
    rabbit.publish(queue, archive.getvalue(), message_id="43", application_headers={"file_name": 7})
    with reading(site, queue):
        messages = settled(site, 3)
    assert [each.name for each in messages] == ["erp/декларация.xml", "erp/42", "erp/43/inner.xml"]
    assert (len(files(site.out)), rabbit.depth(queue)) == (3, 0)


def test_an_inbound_queue_gets_nothing_signed(site, rabbit):
    queue = rabbit.queue()
    rabbit.publish(queue, demo_declaration())
    rabbit.publish(queue, signed := gateway.sign(demo_declaration(), site.signer))
    with reading(site, queue, direction="inbound"):
        assert [each.reason for each in settled(site, 2)] == ["invalid_signature", None]
    assert ([each.read_bytes() for each in files(site.inbox)], files(site.out)) == ([signed], [])


def test_nothing_is_acknowledged_before_the_journal_has_it(site, rabbit, monkeypatch, caplog):
    def fail(*_, **__):
        raise JournalError("the journal is full")

    rabbit.publish(queue := rabbit.queue(), demo_declaration())
    with monkeypatch.context() as patch:
        patch.setattr(intake, "accept", fail)
        with reading(site, queue):
            until(lambda: "the journal is full" in caplog.text)
    until(lambda: rabbit.depth(queue) == 1)
    with reading(site, queue):
        assert settled(site, 1)[0].state == "delivered"


def test_an_outage_of_the_journal_does_not_use_up_a_delivery_limit(site, rabbit, monkeypatch):
    def accept(*given, real=intake.accept, **keys):
        if faults:
            raise faults.pop()
        return real(*given, **keys)

    faults = [JournalError("the journal is away") for _ in range(5)]
    monkeypatch.setattr(intake, "accept", accept)
    monkeypatch.setattr(amqp_source, "_RECONNECT", RetrySettings(first_seconds=0.01))
    rabbit.publish(queue := rabbit.queue(queue_type="quorum", delivery_limit=1), demo_declaration())
    with reading(site, queue):
        assert settled(site, 1)[0].state == "delivered"


@pytest.mark.parametrize("body", [demo_declaration(), b"<broken"], ids=["sound", "broken"])
def test_a_redelivery_is_recognised(site, rabbit, proxy, body):
    line, queue = proxy(AMQP), rabbit.queue()
    line.cut_at = b"\0\0\0\x0d" + ACK
    rabbit.publish(queue, body)
    with reading(site, queue, line.url):
        until(lambda: line.cut_at is None)
        rabbit.publish(queue, demo_declaration())
        first, _ = settled(site, 2)
    kinds = [each.kind for each in queries.history(site.journal, first)]
    assert kinds == (["received", "rejected"] if body == b"<broken" else ["received", "ready", "delivered"])
    assert (len(files(site.out)), rabbit.depth(queue)) == (1 + (first.state == "delivered"), 0)


def test_what_cannot_be_read_is_recorded_and_the_rest_goes_on(site, rabbit, monkeypatch):
    dead = rabbit.queue()
    queue = rabbit.queue(dead_letter_exchange="", dead_letter_routing_key=dead)
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 200_000)
    bodies = [b"<a>" + b" " * 200_000 + b"</a>", b"PK\3\4 cut short", b"\xff\x00", b"", demo_declaration()]
    for body in bodies:
        rabbit.publish(queue, body)
    with reading(site, queue):
        messages = settled(site, 5)
    assert [each.reason for each in messages] == ["unreadable"] * 4 + [None]
    assert "200007 bytes" in messages[0].note
    assert [queries.content(site.journal, each, Part.ORIGINAL) for each in messages[1:]] == bodies[1:]
    until(lambda: rabbit.depth(dead) == 2)
    assert ([each.body for each in rabbit.take(dead)], rabbit.depth(queue)) == (bodies[:2], 0)


def test_labels_in_a_legacy_code_page_do_not_jam_the_queue(site, rabbit):
    exchange, queue, label = rabbit.name(), rabbit.queue(), "декларация".encode("cp1251")
    rabbit.channel.exchange_declare(exchange, "fanout", auto_delete=False)
    rabbit.channel.queue_bind(queue, exchange)
    rabbit.publish(queue, demo_declaration(), message_id=label)
    rabbit.publish(label, demo_declaration(), exchange)
    with reading(site, queue):
        assert [each.state for each in settled(site, 2)] == ["delivered"] * 2


def test_a_queue_that_is_missing_or_made_anew_is_waited_for(site, rabbit, caplog):
    with reading(site, queue := rabbit.name()):
        until(lambda: "sources.erp" in caplog.text and "no queue" in caplog.text)
        for count in (1, 2):
            rabbit.publish(rabbit.queue(queue), demo_declaration())
            assert settled(site, count)[-1].state == "delivered"
            rabbit.channel.queue_delete(queue)
