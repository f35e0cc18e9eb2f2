"""AMQP as a destination, against the real RabbitMQ."""

import re

import pytest

from gateway.journal import queries
from gateway.journal.records import Part
from gateway.sandbox.starter import demo_declaration
from tests.support.cluster import AMQP, hurry_at
from tests.support.pipeline import outbound
from tests.support.tls import mutual_tls


def open_with(site, key, url=AMQP, **keys):
    destination = {"kind": "amqp", "url": url, "routing_key": key, **keys}
    site.open(destinations={"out": destination}, routes=[outbound()])


def send_to(site, key, url=AMQP, **keys):
    open_with(site, key, url, **keys)
    return site.send(demo_declaration())


def try_again(site, message):
    site.clock.skip(seconds=30)
    return site.after_work(message)


def test_a_message_arrives_persistent_and_byte_for_byte(site, rabbit):
    message = send_to(site, queue := rabbit.queue())
    (arrived,) = rabbit.take(queue)
    assert message.state == "delivered"
    assert arrived.body == queries.content(site.journal, message, Part.SIGNED)
    assert site.pipeline.resources.verifier.verify(arrived.body).verdict == "valid"
    assert arrived.properties == {
        "message_id": message.id,
        "content_type": "application/xml",
        "delivery_mode": 2,
        "application_headers": {"file_name": f"{message.id}.xml"},
    }


def test_an_unroutable_message_waits_for_its_queue(site, rabbit):
    message = send_to(site, queue := rabbit.name())
    assert (message.state, message.reason) == ("ready", "destination_unavailable")
    assert f"has no queue named {queue}" in message.note
    rabbit.queue(queue)
    assert try_again(site, message).state == "delivered"
    assert len(rabbit.take(queue)) == 1


def test_an_exchange_must_exist_and_be_bound(site, rabbit):
    exchange, queue = rabbit.name(), rabbit.queue()
    message = send_to(site, "out.dt", exchange=exchange)
    assert "no exchange" in message.note
    rabbit.channel.exchange_declare(exchange, "topic", auto_delete=False)
    assert "no queue bound" in try_again(site, message).note
    rabbit.channel.queue_bind(queue, exchange, "out.*")
    assert try_again(site, message).state == "delivered"
    assert len(rabbit.take(queue)) == 1


def test_a_full_queue_defers_only_what_it_refuses(site, rabbit):
    open_with(site, queue := rabbit.queue(max_length=2, overflow="reject-publish"))
    accepted = [site.accept(demo_declaration()) for _ in range(3)]
    messages = [site.after_work(each) for each in accepted]
    assert [each.state for each in messages] == ["delivered", "delivered", "ready"]
    assert "may be full" in messages[2].note
    assert [each.message_id for each in rabbit.take(queue)] == [each.id for each in messages[:2]]


def test_a_connection_cut_in_the_middle_of_a_chunk(site, rabbit, proxy):
    line = proxy(AMQP)
    open_with(site, queue := rabbit.queue(), line.url)
    accepted = [site.accept(demo_declaration()) for _ in range(4)]
    line.cut_at = accepted[2].id.encode()
    assert [site.after_work(each).state for each in accepted] == ["delivered"] * 2 + ["ready"] * 2
    assert try_again(site, accepted[3]).state == "delivered"
    assert [each.message_id for each in rabbit.take(queue)] == [each.id for each in accepted]


def test_no_confirmation_is_no_delivery(site, rabbit, proxy, monkeypatch):
    line = proxy(AMQP)
    open_with(site, rabbit.queue(), line.url)
    hurry_at(monkeypatch, "_publish", 0.5)
    message = site.accept(demo_declaration())
    line.mute_at = message.id.encode()
    message = site.after_work(message)
    assert (message.state, message.reason) == ("ready", "destination_unavailable")
    assert "timed out" in message.note and message.may_have_arrived


def test_a_wrong_password_is_told_but_not_shown(site, rabbit):
    message = send_to(site, rabbit.queue(), re.sub("//.*@", "//eais-nobody:hunter2@", AMQP))
    assert "ACCESS_REFUSED" in message.note
    assert "hunter2" not in message.note + repr(site.pipeline.settings)


def test_the_password_can_come_from_the_environment(site, rabbit, monkeypatch):
    login = re.search("//(.*)(:.*)@", AMQP)
    url, queue = AMQP.replace(f"{login[2]}@", "@"), rabbit.queue()
    monkeypatch.setenv("MQ", "wrong")
    assert "ACCESS_REFUSED" in send_to(site, queue, url, password_env="MQ").note
    monkeypatch.setenv("MQ", login[2][1:])
    assert send_to(site, queue, url, password_env="MQ").state == "delivered"


@pytest.mark.parametrize(
    ("name", "left_out", "fault"),
    [
        ("IP:127.0.0.1", (), None),
        ("DNS:elsewhere.test", (), "mismatch"),
        ("IP:127.0.0.1", ("ca_file",), "certificate verify failed"),
        ("IP:127.0.0.1", ("client_cert", "client_key"), "failed"),
    ],
)
def test_tls_verifies_both_sides(site, rabbit, proxy, name, left_out, fault):
    context, keys = mutual_tls(site.folder, name)
    url, queue = proxy(AMQP, context).url.replace("amqp:", "amqps:"), rabbit.queue()
    message = send_to(site, queue, url, **{key: keys[key] for key in keys if key not in left_out})
    assert (message.state, len(rabbit.take(queue))) == (("ready", 0) if fault else ("delivered", 1))
    assert not fault or fault in message.note
