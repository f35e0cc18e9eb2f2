"""One round of work: claim a chunk, prepare it, store it, deliver it. Each stage commits once for all."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

from gateway import limits
from gateway.errors import GatewayError, RejectedError, UnconfirmedError
from gateway.journal import search
from gateway.journal.database import Journal
from gateway.journal.declarations.store import as_key
from gateway.journal.ledger import Ledger
from gateway.journal.queries import Filter
from gateway.journal.records import Message, Options, Part, State
from gateway.journal.work import leases, signing_requests, waiting
from gateway.journal.work.leases import Lease
from gateway.locale import say, say_count
from gateway.pipeline.destinations.protocol import BusyError, Parcel, UnknownOutcomeError
from gateway.pipeline.interleaving import Stages, interleave
from gateway.pipeline.procedure.tracking import tracking
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps.case import Case, Defer, Hold, Reject, Stop
from gateway.pipeline.steps.flow import prepare
from gateway.pipeline.workers import outcomes
from gateway.pipeline.workers.outcomes import Result
from gateway.reasons.pipeline import PipelineReason

CHUNK = 32
_ROUND_BYTES = 16 * limits.MIB
_TAKEOVERS = 25
_STOP_SECONDS = 2
_DAMAGED = say("its stored bytes do not match their digest; run eais audit")


def work(
    resources: Resources, journal: Journal, wanted: Filter, stopping: Callable[[], bool], *, deliver: bool
) -> int:
    """Returns how many messages were claimed. `stopping` is asked between messages."""
    if deliver:  # nobody searches the journal of a dry run
        search.catch_up(journal)
    if not leases.anything_due(journal, wanted):
        return 0
    with leases.leased(
        journal, wanted, limit=CHUNK, seconds=resources.settings.journal.lease_seconds
    ) as lease:
        if lease.messages:
            _Round(resources, journal, lease, stopping).run(deliver)
        return len(lease.messages)


@dataclass
class _Round:
    resources: Resources
    journal: Journal
    lease: Lease
    stopping: Callable[[], bool]
    loaded: int = 0
    outcomes: dict[str, Stop | None] = field(default_factory=dict)
    out_of_turn: set[str] = field(default_factory=set)
    answers: dict[str, str | None] = field(default_factory=dict)
    unconfirmed: set[str] = field(default_factory=set)

    def run(self, deliver: bool) -> None:
        prepared = list(interleave(self._jobs(deliver), self._may_go_on))
        results = {case.id: Result.of(case, outcome) for case, outcome in prepared}
        del prepared  # a case holds the octets that its signatures cover
        ready = [each for each in self.lease.messages if each.state is State.READY]
        self.unconfirmed = {each.id for each in ready if self._may_have_left(each)}
        ready += self._store(results) if results else []
        if deliver:
            for name, parcels in self._parcels(self._in_turn(ready), results).items():
                self._deliver(name, parcels)
        procedures = filter(None, (each.procedure for each in ready))
        self.journal.announce(self.lease.record(partial(self._finish, deliver=deliver), procedures).made_due)

    def _may_have_left(self, message: Message) -> bool:
        """A worker died while it held the message, and only a folder shows how far it got."""
        keys = self.resources.settings.destinations.get(message.destination or "")
        return message.takeovers > 0 and not message.staged and not (keys and keys.kind == "folder")

    def _has_room(self) -> bool:
        return self.loaded < _ROUND_BYTES and not self.stopping()

    def _may_go_on(self) -> bool:
        self.lease.keep()
        return not self.stopping()

    def _read(self, message: Message, part: Part) -> bytes | None:
        self.lease.keep()
        if message.takeovers >= _TAKEOVERS:
            note = say_count(
                "{count} worker died while it held it; it may be too large for its memory",
                "{count} workers died while they held it; it may be too large for their memory",
                message.takeovers,
            )
            self.outcomes[message.id] = Hold(PipelineReason.INTERNAL_ERROR, note)
            return None
        data = self.lease.read(message, part)
        if data is None:
            self.outcomes[message.id] = Hold(PipelineReason.JOURNAL_DAMAGED, _DAMAGED)
        self.loaded += len(data or b"")
        return data

    def _jobs(self, deliver: bool) -> Iterator[tuple[int, Stages[tuple[Case, bytes | Stop]]]]:
        for message in self.lease.messages:
            if message.state is State.READY or not self._has_room():
                continue
            if (data := self._read(message, Part.ORIGINAL)) is not None:
                case = Case(
                    id=message.id,
                    name=message.name,
                    client=message.client,
                    options=Options.from_json(message.options),
                    received_at=message.received_at,
                    now=self.journal.clock(),
                    dry_run=not deliver,
                )
                if self.resources.workstations:
                    case.signatures = signing_requests.signatures(self.journal, message.id)
                yield len(data), self._prepare(case, data)

    def _prepare(self, case: Case, data: bytes) -> Stages[tuple[Case, bytes | Stop]]:
        return case, (yield from prepare(self.resources, case, data))

    def _store(self, results: Mapping[str, Result]) -> list[Message]:
        keys = {each.id: results[each.id].keys(each) for each in self.lease.messages if each.id in results}

        def store(ledger: Ledger, ours: dict[str, Message]) -> tuple[Ledger, list[Message]]:
            with tracking(ledger) as tracker:
                prepared, settings = [ours[key] for key in results if key in ours], self.resources.settings
                tracker.store.prefetch(key for each in prepared for key in keys[each.id])
                stored = [
                    outcomes.store(tracker, ledger.load([each.id])[each.id], results[each.id], settings)
                    for each in prepared
                ]
                tracker.note_moves(prepared)
            return ledger, stored

        ledger, stored = self.lease.record(store, (as_key(key) for each in keys.values() for key in each))
        self.journal.announce(ledger.made_due)
        return [each for each in stored if each.state is State.READY]

    def _in_turn(self, ready: list[Message]) -> list[Message]:
        if any(each.procedure for each in ready):
            with self.journal.reading() as connection:
                self.out_of_turn = waiting.out_of_turn(connection, ready)
        return [each for each in ready if each.id not in self.out_of_turn]

    def _parcels(self, ready: list[Message], results: Mapping[str, Result]) -> dict[str, list[Parcel]]:
        parcels = defaultdict(list)
        for message in ready:
            data: bytes | Stop | None = None
            if message.id in results:
                data = results[message.id].outcome
            elif self._has_room():
                data = self._read(message, Part.SIGNED)
            if isinstance(data, bytes):
                parcel = Parcel(message.id, message.file_name or "", data, message.token, message.staged)
                parcels[message.destination or ""].append(parcel)
        return parcels

    def _deliver(self, name: str, parcels: list[Parcel]) -> None:
        if name not in self.resources.destinations:
            gone = Hold(
                PipelineReason.NO_ROUTE,
                say("its destination, {name}, is no longer in the configuration", name=name),
            )
            self.outcomes.update((each.id, gone) for each in parcels)
            return
        patience = time.monotonic() + _STOP_SECONDS
        for parcel, error in self.resources.destinations[name].deliver(parcels, self._checkpoint):
            self.outcomes[parcel.id] = _stop(error) if error else None
            self.answers[parcel.id] = parcel.answer
            if isinstance(error, UnconfirmedError):
                self.unconfirmed.add(parcel.id)
            self.lease.keep()
            # Only a slow destination is cut short. A folder has done the whole chunk before it yields.
            if time.monotonic() > patience and self.stopping():
                return

    def _checkpoint(self, notes: Mapping[str, str]) -> list[str]:
        def note_all(ledger: Ledger, ours: dict[str, Message]) -> list[str]:
            return [ledger.schedule(ours[key], staged=note).id for key, note in notes.items() if key in ours]

        return self.lease.record(note_all)

    def _finish(self, ledger: Ledger, ours: dict[str, Message], *, deliver: bool) -> Ledger:
        with tracking(ledger) as tracker:
            for key, message in ours.items():
                if key in self.unconfirmed:
                    message = ledger.schedule(message, may_have_arrived=True)
                if key not in self.outcomes:
                    parked = message.state is State.READY and not deliver
                    ledger.schedule(message, owner=None, due_at=None if parked else message.received_at)
                elif stop := self.outcomes[key]:
                    outcomes.halt(ledger, message, stop, self.resources.settings.retry)
                else:
                    ledger.mark_delivered(message, self.answers[key])
            tracker.note_moves(ours.values(), self.out_of_turn.intersection(ours))
        return ledger


def _stop(error: GatewayError) -> Stop:
    if isinstance(error, RejectedError):
        return Reject(PipelineReason.DESTINATION_REFUSED, str(error))
    if isinstance(error, UnknownOutcomeError):
        return Defer(PipelineReason.DELIVERY_UNKNOWN, str(error))
    seconds = error.seconds if isinstance(error, BusyError) else 0
    return Defer(PipelineReason.DESTINATION_UNAVAILABLE, str(error), seconds)
