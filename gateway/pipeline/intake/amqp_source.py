"""A queue as a source. A message leaves it only once the journal has it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, groupby
from typing import Any

from gateway import limits
from gateway.documents.files import size_text
from gateway.errors import InputError, ServiceError
from gateway.journal import intake
from gateway.journal.database import Journal, JournalError
from gateway.journal.ledger import sha256
from gateway.journal.records import Direction, Options, Submission
from gateway.locale import say
from gateway.pipeline.amqp import Server
from gateway.pipeline.intake.files import Reader, chunks
from gateway.pipeline.intake.late_halves import completed
from gateway.settings.model import RetrySettings, Settings

_AT_ONCE, _AT_ONCE_BYTES = 32, 8 * limits.MIB
_IDLE_SECONDS, _GATHER_SECONDS = 0.25, 0.01
_RECONNECT = RetrySettings(first_seconds=0.5, longest_seconds=30)
_log = logging.getLogger(__name__)


class Source:
    def __init__(self, name: str, settings: Settings) -> None:
        keys = settings.sources[name]
        self._name, self._queue = name, keys.queue
        self._server = Server(keys, f"sources.{name}")
        self._reader = Reader(settings, Options(direction=Direction(keys.direction)))

    def serve(self, journal: Journal, stop: threading.Event) -> None:
        """Read until `stop` is set. After any fault the server hands out again what was not acknowledged."""
        failures = 0
        while not stop.is_set():
            try:
                with self._server.channel() as channel:
                    for messages in self._arrivals(channel, stop):
                        self._persist(journal, channel, messages, stop)
                        failures = 0
            except Exception as error:  # a thread that ended would leave the queue unread, and none the wiser
                self._pause(error, failures := failures + 1, stop)

    def _pause(self, error: Exception, failures: int, stop: threading.Event) -> None:
        bug = not isinstance(error, ServiceError)
        _log.warning("sources.%s: %s; trying again", self._name, error, exc_info=bug)
        stop.wait(_RECONNECT.pause(failures))

    def _arrivals(self, channel: Any, stop: threading.Event) -> Iterator[list[Any]]:
        """Groups that are worth a commit each. While nothing comes they are empty."""
        arrived: list[Any] = []
        channel.basic_qos(0, _AT_ONCE, False)
        channel.basic_consume(self._queue, callback=arrived.append)
        while not stop.is_set():
            with suppress(TimeoutError):
                while len(arrived) < _AT_ONCE and sum(len(each.body) for each in arrived) < _AT_ONCE_BYTES:
                    channel.connection.drain_events(_GATHER_SECONDS if arrived else _IDLE_SECONDS)
            if not channel.connection.connected:  # a dead peer raises a TimeoutError too
                raise ConnectionError(say("the connection was lost"))
            yield arrived
            arrived.clear()

    def _persist(self, journal: Journal, channel: Any, messages: list[Any], stop: threading.Event) -> None:
        """They are kept while the journal is away: a quorum queue drops what comes back too often."""
        for failures in count(1):
            try:
                self._take_in(journal, channel, messages)
                return
            except JournalError as error:
                self._pause(error, failures, stop)
                if stop.is_set():
                    return

    def _take_in(self, journal: Journal, channel: Any, messages: list[Any]) -> None:
        refused: set[int] = set()
        for redelivered, group in groupby(messages, lambda each: each.delivery_info["redelivered"]):
            batch = intake.new_id()
            submissions = (each for message in group for each in self._submissions(message, refused))
            for chunk in chunks(completed(journal, self._reader, submissions)):
                # Publishing a rejected document anew asks for another try, and a redelivery does not.
                intake.accept(journal, chunk, batch=batch, again=not redelivered)
        for message in messages:
            if message.delivery_tag in refused:  # the journal lacks some of its bytes: to the dead letters
                channel.basic_reject(message.delivery_tag, requeue=False)
            else:
                channel.basic_ack(message.delivery_tag)

    def _submissions(self, message: Any, refused: set[int]) -> Iterator[Submission]:
        body, options = bytes(message.body or b""), self._reader.options
        label = (message.headers or {}).get("file_name")
        label = label if isinstance(label, str) else None
        name = f"{self._name}/{label or message.properties.get('message_id') or sha256(body)[:16]}"
        if len(body) > limits.DOCUMENT_BYTES:
            refused.add(message.delivery_tag)
            limit = size_text(limits.DOCUMENT_BYTES)
            note = say(
                "its {count} bytes, with SHA-256 {digest}, are past the limit of {limit}",
                count=len(body),
                digest=sha256(body),
                limit=limit,
            )
            yield Submission(name, b"", options, note)
            return
        try:
            for each in self._reader.content(name, body):
                if each.error:
                    refused.add(message.delivery_tag)
                yield each
        except InputError as error:
            refused.add(message.delivery_tag)
            yield Submission(name, body, options, str(error))
