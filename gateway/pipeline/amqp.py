"""Reaching an AMQP server. The password and the rules of TLS are handled here alone."""

import socket
import ssl
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote, urlsplit

import amqp
from amqp.exceptions import MessageNacked
from amqp.method_framing import frame_handler

from gateway.errors import ServiceError, system_cause
from gateway.locale import say
from gateway.pipeline.credentials import tls_context
from gateway.settings.amqp import AmqpKeys
from gateway.settings.fields import read_secret

FAULTS = (amqp.AMQPError, MessageNacked, OSError)
_PORTS = {"amqp": 5672, "amqps": 5671}
_METHOD_FRAME, _HEADER_FRAME = 1, 2
_DELIVER = struct.pack(">HH", *amqp.spec.Basic.Deliver)

Frame = tuple[int, int, bytes]


class Server:
    """Reads its secret and checks its files, but contacts nobody yet."""

    def __init__(self, keys: AmqpKeys, key: str) -> None:
        url = urlsplit(keys.url.get_secret_value())
        host = url.hostname or ""
        self._seconds = keys.timeout_seconds
        self.host = f"{f'[{host}]' if ':' in host else host}:{url.port or _PORTS[url.scheme]}"
        password = read_secret(keys.password_env, keys.password_file, f"{key}.password")
        self.options: dict[str, Any] = {
            "host": self.host,
            "virtual_host": unquote(url.path[1:]) or "/",
            "userid": unquote(url.username or "guest"),
            "password": password or unquote(url.password or "") or "guest",
            "login_method": "EXTERNAL" if keys.client_cert and not url.username else "PLAIN",
            "ssl": url.scheme == "amqps" and _tls(keys, key, host),
            "connect_timeout": self._seconds,
            "confirm_publish": True,
            "frame_handler": _tolerant_handler,
            # The library's own second is too short for a server that is merely busy.
            "socket_settings": {socket.TCP_USER_TIMEOUT: int(min(self._seconds, 3600) * 1000)},
        }
        """For `amqp.Connection`. They hold the password."""

    @contextmanager
    def channel(self) -> Iterator[Any]:
        """A connection of its own, on which no wait is endless. Its faults become a ServiceError."""
        alarms: list[str] = []
        connection = amqp.Connection(**self.options, on_blocked=alarms.append, on_unblocked=alarms.clear)
        try:
            connection.connect()
            connection.sock.settimeout(self._seconds)
            channel = connection.channel()
            channel.auto_decode = False  # else a body with a content_encoding would become text
            yield channel
            with suppress(*FAULTS):  # the work is done, however the farewell goes
                connection.close()
        except FAULTS as error:
            if alarms:
                raise ServiceError(
                    say(
                        "the AMQP server {host} takes no messages while it is short of memory or disk space",
                        host=self.host,
                    )
                ) from None
            raise self.failure(error) from None
        finally:
            with suppress(*FAULTS):
                connection.collect()

    def probe(self, *, exchange: str | None = None, queue: str | None = None) -> str:
        """Log in, and ask whether these exist. A passive declaration makes nothing."""
        with self.channel() as channel:
            if exchange:
                channel.exchange_declare(exchange, "direct", passive=True)
            if queue:
                channel.queue_declare(queue, passive=True)
        return say("the AMQP server {host} answers", host=self.host)

    def failure(self, error: BaseException) -> ServiceError:
        if isinstance(error, MessageNacked):
            cause: str = say("it did not accept the message; the queue may be full")
        else:
            cause = getattr(error, "reply_text", None) or system_cause(error)
        return ServiceError(say("the AMQP server {host} failed: {cause}", host=self.host, cause=cause))


def _tls(keys: AmqpKeys, key: str, host: str) -> dict[str, Any]:
    """Without `server_hostname`, the library would accept a certificate that is for any other host."""
    tls_context(keys, key)
    files = {"ca_certs": keys.ca_file, "certfile": keys.client_cert, "keyfile": keys.client_key}
    given = {name: str(path) for name, path in files.items() if path}
    return {"cert_reqs": ssl.CERT_REQUIRED, "server_hostname": host, **given}


def _tolerant_handler(connection: Any, callback: Any) -> Callable[[Frame], Any]:
    """The library raises on a label that it cannot decode, and the server would send it again for ever."""
    handle = frame_handler(connection, callback)
    return lambda frame: handle(_decodable(frame))


def _decodable(frame: Frame) -> Frame:
    kind, channel, payload = frame
    if kind == _METHOD_FRAME and payload.startswith(_DELIVER):
        # After the consumer's tag, the delivery's tag and a flag come the exchange and the routing key.
        return kind, channel, payload[: len(_DELIVER) + 1 + payload[4] + 8 + 1] + b"\0\0"
    if kind == _HEADER_FRAME:
        try:
            amqp.Message().inbound_header(payload)
        except (ValueError, OverflowError, OSError, RecursionError, struct.error, amqp.AMQPError):
            return kind, channel, payload[:12] + b"\0\0"  # the class and the size, and no properties
    return frame
