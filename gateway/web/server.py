"""Running the API, the console, the workers and the webhooks until a signal comes."""

import logging
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from types import FrameType

import uvicorn

from gateway.errors import UsageError, system_cause
from gateway.locale import say
from gateway.pipeline.intake.watching import HotFolders
from gateway.pipeline.service import Pipeline
from gateway.pipeline.upkeep.reloading import Reloader
from gateway.settings.model import Settings
from gateway.viewing.print_forms import PrintForms
from gateway.web.app import create_app
from gateway.web.backend import Backend
from gateway.web.http.connections import Connection
from gateway.web.logs import log_as_json
from gateway.web.startup import load_tls
from gateway.web.upkeep import Upkeep
from gateway.web.webhooks import Webhook

_GRACE_SECONDS = 30
_WEBHOOK_GRACE_SECONDS = 2
_KEEP_SECONDS = 0.1
_FIRST_LOOK_SECONDS = 3
_KEEP_ALIVE_SECONDS = 75  # longer than a proxy's usual 60, so that the proxy closes first
_log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stopping: threading.Event) -> None:
        super().__init__(config)
        self._stopping = stopping

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's, it does not raise the signal again, so that the exit status is 0."""
        self.force_exit = self.should_exit and sig == signal.SIGINT
        self.should_exit = True
        self._stopping.set()


def serve(
    pipeline: Pipeline,
    host: str,
    port: int,
    ready: Callable[[str], None],
    *,
    reloader: Reloader | None = None,
    hot: HotFolders | None = None,
) -> None:
    """Call it on the main thread. `ready` is told the address once connections are taken."""
    keys = pipeline.settings.web
    with _listen(host, port) as listener, closing(Backend(pipeline)) as backend:
        server = _Server(_config(backend), backend.stopping)
        reloader = reloader or Reloader(pipeline, lambda: pipeline.settings)
        reloader.steps.append(partial(_prepare, backend, server.config))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        address, port = listener.getsockname()[:2]
        url = (
            f"{'https' if keys.tls_cert else 'http'}://{f'[{address}]' if ':' in address else address}:{port}"
        )
        with _background(backend, Upkeep(backend, reloader), hot):
            _log.info("serving", extra={"fields": {"url": url}})
            if not (address.startswith("127.") or address == "::1" or keys.tls_cert or keys.proxies):
                _log.warning("tokens and passwords cross the network in the clear; set web.tls_cert")
            ready(url)
            server.run([listener])
    _log.info("stopped")


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError) as error:
        cause = _listening_fault(error)
        raise UsageError(
            say("cannot listen on {host} port {port}: {cause}", host=host, port=port, cause=cause)
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener


def _config(backend: Backend) -> uvicorn.Config:
    keys = backend.keys
    load_tls(keys)
    return uvicorn.Config(
        create_app(backend),
        log_config=None,
        access_log=False,
        lifespan="off",
        http=Connection,
        ws="none",
        server_header=False,
        proxy_headers=bool(keys.proxies),
        forwarded_allow_ips=[str(each) for each in keys.proxies],
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
        ssl_certfile=keys.tls_cert,
        ssl_keyfile=keys.tls_key and str(keys.tls_key),
    )


def _prepare(backend: Backend, config: uvicorn.Config, settings: Settings) -> Callable[[], None]:
    """A step of reloading. A renewed TLS certificate is read from the same files."""
    forms = PrintForms(settings.forms)
    load_tls(backend.keys)

    def commit() -> None:
        backend.renew(forms)
        if config.loaded:
            load_tls(backend.keys, config.ssl)

    return commit


@contextmanager
def _background(backend: Backend, upkeep: Upkeep, hot: HotFolders | None) -> Iterator[None]:
    """The queue is worked in other processes, which leaves this one's interpreter to the requests."""
    stop = threading.Event()
    webhooks = [Webhook(backend, name, keys) for name, keys in backend.keys.webhooks.items()]
    callers = [threading.Thread(target=each.run, args=(stop,), daemon=True) for each in webhooks]
    callers.append(threading.Thread(target=upkeep.look, args=(stop,), daemon=True))
    jobs: list[Callable[[threading.Event], None]] = [
        partial(_keep_workers, backend),
        upkeep.reload,
        *([hot.serve] if hot else []),
    ]
    keepers = [threading.Thread(target=each, args=(stop,)) for each in jobs]
    for thread in (*keepers, *callers):
        thread.start()
    upkeep.has_looked.wait(_FIRST_LOOK_SECONDS)
    try:
        yield
    finally:
        stop.set()
        deadline = time.monotonic() + _WEBHOOK_GRACE_SECONDS
        for thread in keepers:
            thread.join()
        for thread in callers:  # a call that is cut short is made again after the next start
            thread.join(max(deadline - time.monotonic(), 0))


def _keep_workers(backend: Backend, stop: threading.Event) -> None:
    wanted = (
        backend.keys.workers if backend.pipeline.works else 0
    )  # with a broker, `eais worker` does the work
    while not stop.is_set():
        with closing(backend.pipeline.processes(setup=log_as_json)) as processes:
            try:
                while (processes.keep(wanted) or not wanted) and not stop.wait(_KEEP_SECONDS):
                    backend.lacks_workers.clear()
            except OSError as error:
                _log.error("%s", error)
        if not stop.is_set():
            backend.lacks_workers.set()
            _log.error("no worker is running, so messages wait in the journal; trying again in a minute")
            resources, deadline = backend.pipeline.resources, time.monotonic() + 60
            while backend.pipeline.resources is resources and time.monotonic() < deadline:  # or reloaded
                if stop.wait(_KEEP_SECONDS):
                    return


def _listening_fault(error: Exception) -> str:
    if not (words := getattr(error, "strerror", None)):
        return say("the host is malformed")
    return system_cause(OSError(words.partition(" (while")[0]))
