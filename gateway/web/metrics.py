"""Prometheus metrics. Every label's value comes from the code or the configuration, never from a request."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from gateway.journal import queries
from gateway.journal.declarations import queries as declarations
from gateway.pipeline.service import Pipeline
from gateway.web.store import cursors

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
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
        expiry = Gauge(
            "eais_signer_expiry_timestamp_seconds", "When a certificate ends.", ("signer",), registry=here
        )
        for name, signer in pipeline.resources.signers.items():
            expiry.labels(name).set(signer.certificate.not_after.timestamp())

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
        return generate_latest(self._registry)
