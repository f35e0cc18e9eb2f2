"""An AMQP exchange or queue, at least once. Delivered means that a queue has confirmed the message."""

from collections.abc import Iterator, Sequence
from typing import Any

import amqp
from amqp.exceptions import MessageNacked

from gateway.errors import GatewayError, RejectedError, ServiceError
from gateway.pipeline.amqp import Server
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
                while waiting:
                    error = self._publish(channel, waiting[0])
                    yield waiting.pop(0), error
                    if isinstance(error, RejectedError):  # the server has closed the channel
                        return
        except ServiceError as error:
            yield from ((each, error) for each in waiting)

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
        if returned:
            where = f"bound to the exchange {exchange} with the key" if exchange else "named"
            return ServiceError(f"the AMQP server {self._server.host} has no queue {where} {key}")
        return None
