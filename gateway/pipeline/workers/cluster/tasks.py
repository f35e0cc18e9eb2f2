"""The Celery application. Its one task has no arguments: it only says that the journal has work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu.connection import Connection
from kombu.exceptions import OperationalError

from gateway.pipeline.amqp import FAULTS, Server
from gateway.settings.amqp import BrokerSettings

WORK = "eais.work"
_BACKLOG = 1000  # calls kept while no worker runs; any one of them gets all the work done


class _Connection(Connection):
    # Else Celery sets one prefetch limit for the whole channel, which a quorum queue refuses.
    qos_semantics_matches_spec = True


class Tasks(Celery):  # type: ignore[misc]
    """It never sees an address with a password, and no CELERY_* variable can send it elsewhere."""

    backend_cls = "disabled"

    def __init__(self, keys: BrokerSettings, server: Server) -> None:
        super().__init__("eais", loader="app", set_as_current=False, fixups=[])
        self._server, self._seconds = server, keys.timeout_seconds
        self.conf.update(
            task_queues={keys.queue: {"queue_arguments": {"x-max-length": _BACKLOG}}},
            task_default_queue=keys.queue,
            task_default_delivery_mode="transient",
            task_serializer="json",
            accept_content=["json"],
            task_ignore_result=True,
            task_publish_retry=False,
            # A busy worker holds one call, so that the next goes to an idle one.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
        )

    def connection_for_read(self, *_: Any, **__: Any) -> Any:
        options = self._server.options
        user, vhost = (quote(options[name], safe="") for name in ("userid", "virtual_host"))
        url = f"pyamqp://{user}@{self._server.host}/{vhost}"
        return _Connection(url, transport_options=options)  # type: ignore[no-untyped-call]

    connection_for_write = connection_for_read

    @contextmanager
    def caller(self) -> Iterator[Callable[[], object]]:
        """What sends the task, over a new connection. Its faults become a ServiceError."""
        connection = self.connection_for_write()
        try:
            connection.ensure_connection(max_retries=0)
            connection.connection.sock.settimeout(self._seconds)
            producer = self.amqp.Producer(connection, auto_declare=False)
            yield lambda: self.send_task(WORK, producer=producer, ignore_result=True)
            connection.release()
        except (*FAULTS, OperationalError) as error:
            cause = error.__cause__ if isinstance(error, OperationalError) else None
            raise self._server.failure(cause or error) from None
        finally:
            connection.collect()
