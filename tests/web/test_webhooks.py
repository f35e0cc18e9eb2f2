import base64
import json
import threading
from contextlib import closing

import pytest

from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.sandbox.starter import demo_declaration
from tests.support.cluster import AMQP, Processes, Rabbit, until
from tests.support.command import eais
from tests.support.pipeline import postgresql_database
from tests.support.web import examples, send, serving, settled

SECRET = b"0123456789abcdef0123"


class Receiver:
    def __init__(self):
        self.calls, self.status = [], 204

    def __call__(self, request):
        self.calls.append((request, status := self.status))
        return Response(status)

    def accepted(self):
        return [json.loads(request.body) for request, status in self.calls if status == 204]


@pytest.fixture
def outside():
    with LoopbackServer() as server:
        yield server


def configure(site, secret=SECRET, **webhooks):
    (site.folder / "secret").write_bytes(secret + b"\n")
    tables = {name: {"clients": "a", "secret_file": "secret", **keys} for name, keys in webhooks.items()}
    return site.config(web={"webhooks": tables}, retry={"first_seconds": 0.05, "longest_seconds": 0.2})


@pytest.mark.parametrize("written", [SECRET, b"whsec_" + base64.b64encode(SECRET)])
def test_outcomes_are_signed_and_go_to_their_clients_receiver(site, outside, written):
    documented = {}
    exec(examples("python")[1], documented)
    own, every, release = Receiver(), Receiver(), threading.Event()
    site.send(demo_declaration(), client="a")  # before there was a webhook
    config = configure(
        site,
        written,
        hung={"url": outside.mount("hung", lambda _: release.wait(60) and Response(500))},
        own={"url": outside.mount("own", own)},
        every={"url": outside.mount("every", every), "clients": "*"},
    )
    with serving(config) as server:
        a, b = server.client("a"), server.client("b")
        sent = [send(b, demo_declaration()), send(a, demo_declaration()), send(a, b"<a/>")]
        until(lambda: len(own.calls) >= 2 and len(every.calls) >= 3)
        release.set()
    outcomes = [(each["id"], each["state"], each["reason"]) for each in sent]
    for receiver, expected in (own, outcomes[1:]), (every, outcomes):
        assert [
            (each["message_id"], each["kind"], each["reason"]) for each in receiver.accepted()
        ] == expected
    request = own.calls[0][0]
    assert request.headers["Webhook-Id"] == own.accepted()[0]["id"]
    assert documented["is_authentic"](SECRET, request.headers, request.body)
    assert not documented["is_authentic"](SECRET, request.headers, request.body + b" ")


def test_an_event_waits_for_its_receiver_across_a_kill(site, outside):
    receiver = Receiver()
    receiver.status = 500
    config = configure(site, erp={"url": outside.mount("path-secret", receiver)})
    with serving(config) as server:
        ids = [send(server.client("a"), demo_declaration())["id"] for _ in range(2)]
        until(lambda: len(receiver.calls) >= 4)
        server.process.kill()
    pauses = [each["retry_seconds"] for each in server.log() if "retry_seconds" in each]
    assert pauses[:3] == [0.05, 0.1, 0.2]
    assert "path-secret" not in server.log_path.read_text()
    assert len({request.body for request, _ in receiver.calls}) == 1
    receiver.status = 204
    with serving(config):
        until(lambda: len(receiver.accepted()) == 2)
    assert receiver.accepted()[0]["id"] == receiver.calls[0][0].headers["Webhook-Id"]
    with serving(config) as server:
        ids.append(send(server.client("a"), demo_declaration())["id"])
        until(lambda: len(receiver.accepted()) >= 3)
    assert [each["message_id"] for each in receiver.accepted()] == ids


def test_a_weak_secret_stops_the_start(site, outside):
    config = configure(site, b"short", erp={"url": outside.url})
    assert "web.webhooks.erp: the secret" in eais("serve", "--config", config, "--port", 0, status=2).stderr


def test_two_servers_with_a_broker_share_messages_and_event_ids(site, outside):
    receiver = Receiver()
    with (
        postgresql_database() as url,
        closing(Rabbit()) as rabbit,
        closing(Processes(site.folder)) as processes,
    ):
        # No test lives to see that sweep, so only a server's call can wake the worker.
        site.table.update(
            journal={"url": url}, broker={"url": AMQP, "queue": rabbit.name(), "sweep_seconds": 3600}
        )
        config = configure(site, erp={"url": outside.mount("erp", receiver)})
        with serving(config) as one, serving(config) as other:
            api = one.client("a")
            first = api.post("/v1/messages", content=demo_declaration())
            assert api.get(first.headers["location"], params={"wait": 1}).json()["state"] == "queued"
            assert api.get("/healthz").status_code == 200
            worker = processes.start("worker", "--config", config, "--workers", 1)
            sent = [settled(other.client("a"), first), send(api, demo_declaration())]
            assert [each["state"] for each in sent] == ["delivered", "delivered"]
            until(lambda: len(receiver.calls) == 4)
            processes.stop(worker)
        assert (one.process.returncode, other.process.returncode) == (0, 0)
        assert {each["level"] for each in one.log() + other.log()} == {"info"}
    bodies = dict.fromkeys(request.body for request, _ in receiver.calls)
    assert [json.loads(each)["message_id"] for each in bodies] == [each["id"] for each in sent]
