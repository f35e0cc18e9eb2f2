"""Telling configured receivers of outcomes, signed as the Standard Webhooks convention has it."""

import base64
import hmac
import json
import logging
import threading

from gateway import net
from gateway.errors import ServiceError, UsageError
from gateway.journal import queries
from gateway.journal.declarations.records import STATE_CHANGED
from gateway.journal.declarations.timeline import Step
from gateway.journal.ledger import digest_of
from gateway.journal.records import FINAL, Event, State
from gateway.locale import say
from gateway.pipeline.credentials import tls_files
from gateway.report import to_plain
from gateway.settings.fields import read_secret
from gateway.settings.web import WebhookSettings
from gateway.web.backend import Backend
from gateway.web.redaction import for_client
from gateway.web.store import cursors, names

OUTCOMES = (*FINAL, State.HELD, "answered", STATE_CHANGED)
_EVERY_CLIENT = "*"
_SHORTEST_SECRET = 16
_IDLE_SECONDS = 0.25
_EVENTS = 100  # between two savings of the place, and so at most repeated after a crash
_log = logging.getLogger(__name__)


class Webhook:
    """Follows the journal's events in order, on a thread of its own. It never skips one."""

    def __init__(self, backend: Backend, name: str, keys: WebhookSettings) -> None:
        self._backend, self._name, self._keys = backend, name, keys
        self._secret = secret_of(keys, f"web.webhooks.{name}")
        self._tls = tls_files(keys, f"web.webhooks.{name}")
        self._clients = {names.folded(each) for each in keys.clients}
        self._seq = self._saved = cursors.start(backend.journal, name)
        self._failures = 0

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                pause = 0 if self._catch_up(stop) else _IDLE_SECONDS
            except Exception as error:  # whatever it was, the event is still in the journal
                self._failures += 1
                pause = self._backend.pipeline.settings.retry.pause(self._failures)
                expected = isinstance(error, ServiceError)
                fields = {"webhook": self._name, "failures": self._failures, "retry_seconds": pause}
                cause = error if expected else "a webhook failed"
                _log.warning("%s", cause, exc_info=not expected, extra={"fields": fields})
            stop.wait(pause)

    def _catch_up(self, stop: threading.Event) -> bool:
        """Whether there may be more to tell at once."""
        journal = self._backend.journal
        events = queries.events_after(journal, self._seq, _EVENTS)
        try:
            for event in events:
                if stop.is_set():
                    break
                if event.kind in OUTCOMES and self._clients & {event.client, _EVERY_CLIENT}:
                    self._tell(event)
                self._seq, self._failures = event.seq, 0
        finally:
            if self._seq > self._saved:
                cursors.advance(journal, self._name, self._seq)
                self._saved = self._seq
        return len(events) == _EVENTS

    def _tell(self, event: Event) -> None:
        event_id = f"evt_{digest_of(event.message_id, event.seq)[:32]}"
        told = Step.of(event, event.message_id) if event.kind == STATE_CHANGED else for_client(event)
        body = json.dumps({"id": event_id, **to_plain(told)}).encode()
        now = str(int(self._backend.journal.clock().timestamp()))
        mac = hmac.digest(self._secret, f"{event_id}.{now}.".encode() + body, "sha256")
        headers = {
            "Content-Type": "application/json",
            "Webhook-Id": event_id,
            "Webhook-Timestamp": now,
            "Webhook-Signature": f"v1,{base64.b64encode(mac).decode()}",
        }
        keys, outcome = self._keys, "failed"
        try:
            reply = net.exchange(
                keys.url, body, headers=headers, seconds=keys.timeout_seconds, tls=self._tls, excerpt=True
            )
            if not 200 <= reply.status < 300:
                raise ServiceError(say("answered with status {status}", status=reply.status))
            outcome = "accepted"
        except ServiceError as error:
            # Many receivers keep a secret in the address's path.
            cause = str(error).removeprefix(net.shown(keys.url)).strip()
            raise ServiceError(f"the webhook's receiver {cause}") from None
        finally:
            self._backend.metrics.webhook_calls.labels(self._name, outcome).inc()


def secret_of(keys: WebhookSettings, key: str) -> bytes:
    text = (read_secret(keys.secret_env, keys.secret_file, f"{key}.secret") or "").strip()
    secret = text.encode(errors="surrogateescape")
    if text.startswith("whsec_"):
        try:
            secret = base64.b64decode(text.removeprefix("whsec_"), validate=True)
        except ValueError:
            raise UsageError(
                say("{key}: what follows whsec_ in the secret must be base64", key=key)
            ) from None
    if len(secret) < _SHORTEST_SECRET:
        raise UsageError(
            say(
                "{key}: the secret must have at least {size} bytes",
                key=key,
                size=_SHORTEST_SECRET,
            )
        )
    return secret
