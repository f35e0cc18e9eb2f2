"""What became of a batch."""

from collections import Counter
from dataclasses import dataclass

from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.records import PENDING, Item, State
from gateway.reasons.pipeline import PipelineReason


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """Each file counts once among the five outcomes. `queries.batch_items` lists the files."""

    batch: str
    total: int = 0
    delivered: int = 0
    duplicate: int = 0
    rejected: int = 0
    held: int = 0
    pending: int = 0
    awaiting_signature: int = 0
    """Messages, those that the gateway made for the batch too, that a workstation has yet to sign."""
    known: int = 0
    """Files whose bytes the journal already had."""
    integrity_only: int = 0
    """Delivered although, for lack of a trust anchor, our signature's chain was not checked."""
    warned: int = 0
    """Files that have warnings, whatever their outcome."""
    seconds: float = 0
    awaiting_permit: int = 0
    """Of the pending, those that leave by themselves once customs has opened their procedure."""


def outcome_of(item: Item) -> str:
    """A second copy within one batch is a duplicate. A file from an earlier run shows its message's state."""
    message = item.carrier
    if message.state in PENDING:
        return "pending"
    return State.DUPLICATE if item.repeat and message.state is State.DELIVERED else message.state


def summarise(journal: Journal, batch: str, seconds: float = 0) -> Summary:
    tally = Counter[str]()
    for item in queries.batch_items(journal, batch):
        outcome = outcome_of(item)
        unanchored = outcome == State.DELIVERED and item.message.integrity_only
        tally.update({"total": 1, str(outcome): 1, "known": item.known, "integrity_only": unanchored})
        tally["warned"] += bool(item.read_warnings)
        tally["awaiting_permit"] += item.carrier.reason == PipelineReason.AWAITING_PERMIT
    tally["awaiting_signature"] = queries.unsigned(journal, queries.Filter(batch=batch, follow_ups=True))
    return Summary(
        batch=batch, seconds=round(seconds, 3), **{key: int(count) for key, count in tally.items()}
    )
