"""What a receiver said, and tries that may have arrived without its saying so."""

import asyncio
import json
import smtplib
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from gateway import limits, net
from gateway.errors import ServiceError, UnconfirmedError
from gateway.journal import queries
from gateway.journal.audit import audit
from gateway.journal.ledger import Ledger
from gateway.pipeline import operator
from tests.support.cluster import until
from tests.support.command import eais
from tests.support.receivers import Mailbox, crash, mail_server, send_to

SILENCE, HANG_UP = None, b""


def reply(status, body=b"", head=""):
    return f"HTTP/1.1 {status} X\r\n{head or f'Content-Length: {len(body)}'}\r\n\r\n".encode() + body


@contextmanager
def receiver(*replies):
    """Writes the next of these to each request, and keeps the connection open unless that is empty."""
    left, done = list(replies), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if (answer := left.pop(0)) != HANG_UP:
                with suppress(OSError):
                    self.wfile.write(answer or b"")
                done.wait()

        do_CONNECT = do_POST

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield {"kind": "http", "url": f"http://127.0.0.1:{server.server_port}", "timeout_seconds": 60}
        finally:
            done.set()
            server.shutdown()
    assert not left


def try_again(site, message, **keys):
    site.open(destinations={**site.table["destinations"], "out": keys})
    operator.retry(site.journal, [message.id])
    return site.after_work(message)


def last_words(site, message):
    return queries.history(site.journal, message)[-1].note


@pytest.mark.parametrize(
    ("answer", "state", "words"),
    [
        (reply(200, b"ticket 7" + b" " * 2 * limits.MIB), "delivered", "200: ticket 7"),
        (reply(202, head="Content-Length: 9"), "delivered", "202"),
        (reply(200, b"not gzip", "Content-Encoding: gzip\r\nContent-Length: 8"), "delivered", "200"),
        (reply(422, b"no" + b" " * 2 * limits.MIB), "rejected", "422: no"),
        (reply(401, "Срок\nистёк".encode()), "ready", "401: Срок истёк"),
        (reply(503, "Регламент".encode("cp1251")), "ready", "503: Регламент"),
    ],
    ids=["long", "stalled", "garbled", "long refusal", "utf-8", "cp1251"],
)
def test_the_status_decides_and_the_words_are_kept(site, answer, state, words):
    with receiver(answer) as keys:
        # Only the stalled body is waited out.
        message = send_to(site, **keys | ({"timeout_seconds": 10} if words == "202" else {}))
    assert (message.state, message.may_have_arrived) == (state, False)
    assert last_words(site, message).endswith(f"answered {words}")


@pytest.mark.parametrize("first", [SILENCE, HANG_UP, reply(504)], ids=["silence", "hang-up", "504"])
def test_a_message_says_from_then_on_that_it_may_have_arrived(site, first):
    with receiver(first, reply(503)) as keys:
        message = send_to(site, **keys | ({"timeout_seconds": 3} if first is SILENCE else {}))
        message = try_again(site, message, **keys)
    assert "503" in message.note and "may have arrived" in message.note
    result = eais("cancel", message.id, "--config", config := site.config())
    assert f"message {message.id} may have arrived" in result.stderr
    shown = json.loads(eais("show", message.id, "--config", config, "--json").stdout)
    assert (shown["reason"], shown["may_have_arrived"]) == ("cancelled", True)
    assert audit(site.journal).problems == ()


def test_what_never_left_is_not_in_doubt(either):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        message = send_to(either, kind="http", url=f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert (message.state, message.may_have_arrived) == ("ready", False)
    assert operator.cancel(either.journal, message.id).note == "cancelled by the operator"


def test_a_worker_that_died_may_have_sent_what_it_held(either, monkeypatch):
    with receiver(reply(200), reply(503)) as keys:
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(Ledger, "mark_delivered", crash)
            send_to(either, **keys)
        message = either.after_work(queries.page(either.journal)[0])
    assert (message.state, message.may_have_arrived) == ("ready", True)


def test_a_letter_that_got_no_answer_may_have_arrived(site, monkeypatch):
    class Slow(Mailbox):
        async def handle_DATA(self, *given):
            answer = await super().handle_DATA(*given)
            await asyncio.sleep(60 * (len(self.letters) == 1))
            return answer

    def hurried(session, data, send=smtplib.SMTP.send):
        """Only the answer to the letter is soon given up, so that a slow greeting fails no test."""
        send(session, data)
        if isinstance(data, bytes):
            until(lambda: mailbox.letters)
            session.sock.settimeout(0.1)

    with mail_server(mailbox := Slow("250 OK", "250 queued as 4F")) as keys:
        with monkeypatch.context() as patch:
            patch.setattr(smtplib.SMTP, "send", hurried)
            message = send_to(site, **keys, security="none")
        assert (message.state, message.may_have_arrived) == ("ready", True)
        assert try_again(site, message, **keys, security="none").may_have_arrived
    assert last_words(site, message) == "to out, which answered 250 queued as 4F"


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_login_is_named(monkeypatch, scheme):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with receiver(reply(407)) as proxy, pytest.raises(ServiceError, match="proxy answered 407") as caught:
        monkeypatch.setenv(f"{scheme}_proxy", proxy["url"].replace("//", "//user:hunter2@"))
        net.exchange(f"{scheme}://receiver.invalid/", b"x")  # the name goes to the proxy alone
    assert not isinstance(caught.value, UnconfirmedError) and "hunter2" not in str(caught.value)
