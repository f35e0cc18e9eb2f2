"""The bounds on connections, made small, on a server in this process."""

import asyncio
import socket
import threading
from contextlib import ExitStack, suppress
from http.client import HTTPConnection

import pytest
import uvicorn

from gateway import limits
from gateway.web.http import connections
from tests.support.cluster import until

LARGE = 32 * limits.MIB


class Bench:
    def __init__(self, stack):
        self._stack, self.release, self.begun = stack, threading.Event(), []
        options = {"lifespan": "off", "log_config": None, "interface": "asgi3", "timeout_keep_alive": 600}
        self.server = uvicorn.Server(uvicorn.Config(self.answer, http=connections.Connection, **options))
        self.listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.open = self.server.server_state.connections

    async def answer(self, scope, receive, send):
        self.begun.append(scope["path"])
        while scope["path"] == "/held" and not self.release.is_set():
            await asyncio.sleep(0.01)
        await send({"type": "http.response.start", "status": 200})
        await send({"type": "http.response.body", "body": bytes(LARGE if scope["path"] == "/large" else 1)})

    def connect(self, path=None):
        client = HTTPConnection(*self.listener.getsockname(), timeout=60)
        self._stack.callback(client.close)
        client.connect()
        if path:
            client.request("GET", path)
        return client


@pytest.fixture
def bench():
    with ExitStack() as stack:
        bench = Bench(stack)
        thread = threading.Thread(target=bench.server.run, args=([bench.listener],))
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, bench.server, "should_exit", True)
        stack.callback(bench.release.set)
        yield bench


def is_closed(client):
    with suppress(ConnectionError):
        return client.sock.recv(1) == b""
    return True


def test_a_silent_connection_is_closed_and_a_slow_answer_is_not(bench, monkeypatch):
    monkeypatch.setattr(limits, "HEADER_SECONDS", 1)
    waiting = bench.connect("/held")
    assert is_closed(bench.connect())
    bench.release.set()
    assert waiting.getresponse().status == 200


@pytest.mark.parametrize(
    "start",
    [
        b"GET / HTTP/1.1\r\nX: ",
        b"GET / HTTP/1.1\r\nHost: a\r\n\r\nGET / HTTP/1.1\r\nX: ",
        b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 99999999\r\n\r\n",
    ],
    ids=["headers", "second headers", "unread body"],
)
def test_dripping_does_not_put_the_deadline_off(bench, monkeypatch, start):
    monkeypatch.setattr(limits, "HEADER_SECONDS", 0.3)
    client = bench.connect()
    client.send(start)
    with pytest.raises(ConnectionError):
        until(lambda: client.send(b"x"))


def test_an_answer_that_is_never_read_is_given_up(bench, monkeypatch):
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.2)
    client = bench.connect("/large")
    until(lambda: bench.begun and not bench.open)
    assert sum(map(len, iter(lambda: client.sock.recv(limits.MIB), b""))) < LARGE


def test_at_the_cap_the_longest_idle_gives_way(bench, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 3)
    working, older, newer = bench.connect("/held"), bench.connect(), bench.connect()
    until(lambda: bench.begun and len(bench.open) == 3)
    assert bench.connect("/").getresponse().status == 200
    assert is_closed(older)
    newer.request("GET", "/")
    bench.release.set()
    assert [each.getresponse().status for each in (working, newer)] == [200, 200]


def test_at_the_cap_no_request_is_cut_short(bench, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 2)
    working = [bench.connect("/held") for _ in range(2)]
    until(lambda: len(bench.begun) == 2)
    assert is_closed(bench.connect())
    bench.release.set()
    assert [each.getresponse().status for each in working] == [200, 200]


def test_eais_serve_has_the_cap(server):
    address = ("127.0.0.1", int(server.url.rpartition(":")[2]))
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(address, timeout=20))
            for _ in range(limits.CONNECTIONS)
        ]
        assert server.http().head("/healthz").status_code == 200
        assert idle[0].recv(1) == b""
