"""Sending to a destination, and a mail server to receive."""

import email
import email.policy
import socket
from contextlib import contextmanager

import pytest

from gateway.sandbox.starter import demo_declaration


def crash(*_):
    raise SystemExit


def send_to(site, **keys):
    site.open(
        destinations={**site.table["destinations"], "out": keys}, retry={"attempts": 3, "first_seconds": 60}
    )
    return site.send(demo_declaration())


class Mailbox:
    def __init__(self, *answers):
        self.answers, self.letters = list(answers), []
        self.unknown, self.farewells, self.last = set(), 0, None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 no such user"
        if address != "forgotten@example.test":
            envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        self.farewells += 1
        return "221 Bye"

    async def handle_DATA(self, server, session, envelope):
        self.last = session.host_name, envelope.content
        self.letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return self.answers.pop(0) if self.answers else "250 OK"


@contextmanager
def mail_server(mailbox, **options):
    controller = pytest.importorskip("aiosmtpd.controller")

    class Server(controller.Controller):
        def _trigger_server(self):  # its own probe knows neither the port that was chosen nor our TLS
            self.port = self.server.sockets[0].getsockname()[1]
            socket.create_connection(("127.0.0.1", self.port)).close()

    server = Server(mailbox, "127.0.0.1", 0, server_hostname="localhost", ready_timeout=60, **options)
    server.start()
    try:
        address = {"host": "127.0.0.1", "port": server.port}
        yield {"kind": "smtp", **address, "sender": "a@example.test", "recipients": ["b@example.test"]}
    finally:
        server.stop()
