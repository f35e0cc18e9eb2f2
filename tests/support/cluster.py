"""Queues of a test's own on the real RabbitMQ, a proxy to cut connections with, and worker processes."""

import os
import secrets
import select
import signal
import socket
import struct
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit

from tests.support.command import EAIS
from tests.support.outside import need

AMQP = os.environ.get("EAIS_TEST_AMQP", "amqp://guest:guest@127.0.0.1:5672")


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.02)
    return found


def children(process):
    found = []
    for each in Path(f"/proc/{process.pid}/task").glob("*/children"):
        with suppress(FileNotFoundError, ProcessLookupError):  # a thread may end meanwhile
            found += map(int, each.read_text().split())
    return found


def hurry_at(monkeypatch, step, seconds):
    """Only this step of an AMQP destination soon times out, so that a slow login fails no test."""
    from gateway.pipeline.destinations.amqp import Amqp

    real = getattr(Amqp, step)

    def hurried(self, channel, *given):
        channel.connection.sock.settimeout(seconds)
        return real(self, channel, *given)

    monkeypatch.setattr(Amqp, step, hurried)


class Rabbit:
    """All that it names is deleted on closing."""

    def __init__(self, url=AMQP):
        url, self._names = urlsplit(url), []
        try:
            import amqp

            login = url.username, unquote(url.password)
            vhost = unquote(url.path[1:]) or "/"
            self._connection = amqp.Connection(f"{url.hostname}:{url.port}", *login, virtual_host=vhost)
            self._connection.connect()
        except Exception:  # no extra, no server, or one that refuses this login
            need(False, "RabbitMQ on loopback with the login of EAIS_TEST_AMQP, and the cluster extra")
        self._amqp, self.channel = amqp, self._connection.channel(None)
        self.channel.auto_decode = False

    def name(self):
        self._names.append(f"eais-test-{secrets.token_hex(6)}")
        return self._names[-1]

    def queue(self, name=None, **arguments):
        arguments = {f"x-{key.replace('_', '-')}": value for key, value in arguments.items()}
        name = name or self.name()
        return self.channel.queue_declare(name, durable=True, auto_delete=False, arguments=arguments).queue

    def publish(self, queue, body, exchange="", **properties):
        self.channel.basic_publish_confirm(self._amqp.Message(body, **properties), exchange, queue)

    def take(self, queue):
        return list(iter(lambda: self.channel.basic_get(queue, no_ack=True), None))

    def depth(self, queue):
        return self._look(queue)[1]

    def consumers(self, queue):
        return self._look(queue)[2]

    def _look(self, queue):
        with self._connection.channel() as channel:
            try:
                return channel.queue_declare(queue, passive=True)
            except self._amqp.NotFound:
                return queue, 0, 0

    def close(self):
        for name in self._names:
            self.channel.queue_delete(name)
            self.channel.exchange_delete(name)
        self._connection.close()


class Proxy:
    """Stands between the gateway and a server on loopback. With a `context` it speaks TLS to the gateway."""

    def __init__(self, url, context=None):
        parts = urlsplit(url)
        self._target, self._context = (parts.hostname, parts.port), context
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._open = set()
        self.url = url.replace(f":{parts.port}", f":{self._listener.getsockname()[1]}")
        self.down = False
        self.cut_at = None
        """Bytes from the gateway that end the connection instead of being passed on, once."""
        self.mute_at, self._mute = None, False
        """Bytes from the gateway after which it gets no answer."""
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self, *, down=False):
        self.down = down
        for each in list(self._open):
            with suppress(OSError):
                # A reset, after which the gateway's very next write fails.
                each.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                socket.socket.shutdown(each, socket.SHUT_RDWR)

    def close(self):
        self.cut(down=True)
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=self._listener.accept()[:1], daemon=True).start()

    def _relay(self, near):
        with suppress(OSError), near:
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            near = self._context.wrap_socket(near, server_side=True) if self._context else near
            with near, socket.create_connection(self._target) as far:
                far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._open.add(near)
                try:
                    self._pump(near, far)
                finally:
                    self._open.discard(near)

    def _pump(self, near, far):
        while not self.down:
            for side in select.select([near, far], [], [])[0]:
                if not (data := side.recv(1 << 16)):
                    return
                if side is near and self.cut_at and self.cut_at in data:
                    self.cut_at = None
                    return
                if side is near:
                    self._mute = self._mute or bool(self.mute_at and self.mute_at in data)
                    far.sendall(data)
                elif not self._mute:
                    near.sendall(data)


class Processes:
    """Long-running commands. Those that a test leaves are killed on closing."""

    def __init__(self, folder):
        self._log, self._started = folder / "processes.log", []

    def start(self, *arguments, env=None):
        with self._log.open("ab") as log:
            process = subprocess.Popen(
                [*EAIS, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **(env or {})},
                start_new_session=True,
            )
        self._started.append(process)
        return process

    @property
    def log(self):
        return self._log.read_text() if self._started else ""

    def stop(self, *processes):
        for process in processes:
            process.terminate()
        assert [each.wait(60) for each in processes] == [0] * len(processes), self.log
        assert "Traceback" not in self.log, self.log

    def close(self):
        for process in self._started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        print(self.log)
