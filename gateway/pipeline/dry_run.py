"""A dry run: every step but delivery, in a journal that is then thrown away."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from gateway.journal import database, identity, queries
from gateway.journal.ledger import recording
from gateway.journal.queries import Filter
from gateway.journal.records import State
from gateway.keys.passwords import Password
from gateway.pipeline.service import Pipeline
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.model import JournalSettings, Settings

_DELIVERED: dict[str, Any] = {"state": State.DELIVERED, "reason": None, "note": None}


@contextmanager
def dry_run_pipeline(
    settings: Settings, passwords: Mapping[str, Password] | None = None
) -> Iterator[Pipeline]:
    """A pipeline that changes neither the real journal nor any destination."""
    with tempfile.TemporaryDirectory(prefix="eais-dry-run-") as folder:
        alone = {"state": Path(folder), "journal": JournalSettings(), "broker": None, "sources": {}}
        scratch = settings.model_copy(update=alone)
        with Pipeline(scratch, passwords=passwords, deliver=False) as pipeline:
            yield pipeline


def predict_outcomes(scratch: database.Journal, settings: Settings) -> None:
    """Give each message that is ready, or lacks only a signature, its outcome in the real journal."""
    # In the scratch journal each holds its own identity, so nothing clashes there.
    real = database.Journal(settings) if database.exists(settings) else scratch
    with closing(real):
        checked = Filter(states=[State.READY]), Filter(reason=PipelineReason.AWAITING_SIGNATURE)
        for found in (page for wanted in checked for page in queries.pages(scratch, wanted)):
            with real.reading() as connection:
                outcomes = [identity.clash(connection, each) or _DELIVERED for each in found]
            with recording(scratch) as ledger:
                for message, outcome in zip(found, outcomes, strict=True):
                    ledger.change(message, outcome["state"], **outcome)
