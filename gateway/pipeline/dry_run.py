"""A dry run: every step but delivery, in a journal that is then thrown away."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from gateway.journal import database, identity, queries
from gateway.journal.ledger import recording
from gateway.journal.queries import Filter
from gateway.journal.records import State
from gateway.keys.passwords import Password
from gateway.pipeline.service import Pipeline
from gateway.settings.model import JournalSettings, Settings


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
    """Give each ready message the outcome that the real journal would lead to."""
    # In the scratch journal each holds its own identity, so nothing clashes there.
    real = database.Journal(settings) if database.exists(settings) else scratch
    with closing(real):
        for found in queries.pages(scratch, Filter(states=[State.READY])):
            with real.reading() as connection:
                outcomes = [identity.clash(connection, each) or {"state": State.DELIVERED} for each in found]
            with recording(scratch) as ledger:
                for message, outcome in zip(found, outcomes, strict=True):
                    ledger.change(message, outcome["state"], **outcome)
