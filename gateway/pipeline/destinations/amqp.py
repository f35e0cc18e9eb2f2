"""An AMQP exchange or queue, at least once. Delivered means that a queue has confirmed the message."""

from collections.abc import Iterator, Sequence
from typing import Any

import amqp
from amqp.exceptions import MessageNacked

from gateway.errors import GatewayError, RejectedError, ServiceError, UnconfirmedError
from gateway.locale import say
from gateway.pipeline.amqp import FAULTS, Server
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.destinations.protocol import Checkpoint, Outcome, Parcel
from gateway.settings.amqp import AmqpSettings

_PERSISTENT = 2


class Amqp:
    def __init__(self, settings: AmqpSettings, key: str) -> None:
        self._settings = settings
        self._server = Server(settings, key)
        self._breaker = Breaker()

    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        waiting = list(parcels)
        try:
            with self._breaker.guard(), self._server.channel() as channel:
                trial = channel.connection.channel()
                trial.tx_select()
                while waiting:
                    self._await_room(trial)
                    error = self._publish(channel, waiting[0])
                    yield waiting.pop(0), error
                    if isinstance(error, RejectedError):  # the server has closed the channel
                        return
        except UnconfirmedError as error:
            yield waiting[0], error
            yield from ((each, ServiceError(str(error))) for each in waiting[1:])
        except ServiceError as error:
            yield from ((each, error) for each in waiting)

    def probe(self) -> str:
        exchange = self._settings.exchange
        return self._server.probe(exchange=exchange, queue=None if exchange else self._settings.routing_key)

    def _await_room(self, trial: Any) -> None:
        """Publish an empty message in a transaction that is never committed.

        RabbitMQ tells of a memory or disk alarm only by no longer reading from a client that has published.
        When the alarm ends it reads on, even if the client has gone, so each try would leave a copy.
        """
        exchange, key = self._settings.exchange or "", self._settings.routing_key
        amqp.Channel.basic_publish(
            trial, amqp.Message(b""), exchange, key
        )  # the one that awaits no confirmation
        trial.tx_rollback()

    def _publish(self, channel: Any, parcel: Parcel) -> GatewayError | None:
        exchange, key = self._settings.exchange or "", self._settings.routing_key
        message = amqp.Message(
            parcel.data,
            message_id=parcel.id,
            content_type=parcel.media_type,
            delivery_mode=_PERSISTENT,
            application_headers={"file_name": parcel.file_name},
        )
        # A message that no queue takes is returned first, and then confirmed like any other.
        returned: list[object] = []
        channel.events["basic_return"] = {lambda *fault: returned.append(fault)}
        try:
            channel.basic_publish_confirm(message, exchange, key, mandatory=True)
        except MessageNacked as error:
            return self._server.failure(error)
        except amqp.PreconditionFailed as error:
            if "size" not in error.reply_text:
                raise
            return RejectedError(str(self._server.failure(error)))
        except FAULTS as error:
            if isinstance(error, amqp.ChannelError):  # a refusal is an answer
                raise
            raise UnconfirmedError(str(self._server.failure(error))) from None
        if returned:
            host = self._server.host
            if not exchange:
                return ServiceError(
                    say("the AMQP server {host} has no queue named {key}", host=host, key=key)
                )
            return ServiceError(
                say(
                    "the AMQP server {host} has no queue bound to the exchange {exchange} with the key {key}",
                    host=host,
                    exchange=exchange,
                    key=key,
                )
            )
        return None
