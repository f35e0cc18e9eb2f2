"""Prometheus metrics. Every label's value comes from the code or the configuration, never from a request."""

import threading
from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from gateway.journal import queries
from gateway.journal.declarations import queries as declarations
from gateway.pipeline.service import Pipeline
from gateway.report import Check, Status
from gateway.web.store import cursors

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self, pipeline: Pipeline, findings: Sequence[Check] = ()) -> None:
        self._pipeline, self._findings, self._turn = pipeline, findings, threading.Lock()
        here = self._registry = CollectorRegistry()
        ProcessCollector(registry=here)
        self.requests = Counter(
            "eais_http_requests", "Requests answered.", ("method", "route", "status"), registry=here
        )
        self.seconds = Histogram(
            "eais_http_request_seconds", "Time to answer.", ("route",), buckets=_BUCKETS, registry=here
        )
        self.verdicts = Counter("eais_verifications", "Answers of /v1/verify.", ("verdict",), registry=here)
        self.webhook_calls = Counter(
            "eais_webhook_calls", "Calls to receivers.", ("webhook", "outcome"), registry=here
        )
        self._lag = Gauge("eais_webhook_lag_events", "Events not yet looked at.", ("webhook",), registry=here)
        self._messages = Gauge("eais_messages", "Messages in the journal.", ("state",), registry=here)
        self._declarations = Gauge(
            "eais_declarations", "Declarations in the journal.", ("state",), registry=here
        )
        self._urgent = Gauge(
            "eais_declarations_needing_action", "Those that wait for a person.", registry=here
        )
        self._overdue = Gauge("eais_queue_wait_seconds", "The longest wait of a due message.", registry=here)
        self._expiry = Gauge(
            "eais_signer_expiry_timestamp_seconds", "When a certificate ends.", ("signer",), registry=here
        )
        labels = ("subject", "reason")
        self._found = {
            Status.WARNING: Gauge(
                "eais_check_warnings", "Warnings, as of eais check.", labels, registry=here
            ),
            Status.FAILED: Gauge("eais_check_faults", "Faults, as of eais check.", labels, registry=here),
        }

    def render(self) -> bytes:
        """Reads the journal, so it does not belong on the event loop."""
        journal = self._pipeline.journal
        for state, count in queries.counts(journal).items():
            self._messages.labels(state).set(count)
        for standing, count in declarations.counts(journal).items():
            self._declarations.labels(standing).set(count)
        self._urgent.set(declarations.needing_action(journal))
        due = queries.next_due(journal)
        self._overdue.set(max((journal.clock() - due).total_seconds(), 0) if due else 0)
        for name, lag in cursors.lags(journal).items():
            if name in self._pipeline.settings.web.webhooks:
                self._lag.labels(name).set(lag)
        with self._turn:  # else another scrape could see these emptied
            for gauge in (self._expiry, *self._found.values()):
                gauge.clear()
            for name, signer in self._pipeline.resources.signers.items():
                self._expiry.labels(name).set(signer.certificate.not_after.timestamp())
            for each in list(self._findings):
                self._found[each.status].labels(each.name, each.reason).inc()
            return generate_latest(self._registry)
