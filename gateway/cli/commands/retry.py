"""`eais retry`"""

from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, tell
from gateway.cli.options import configuration as shared
from gateway.cli.output.history_text import message_line
from gateway.cli.process import log_warnings
from gateway.cli.sending import exit_of
from gateway.errors import UsageError
from gateway.journal.records import PENDING, State
from gateway.locale import say

app = new_app()


@app.command()
def retry(
    messages: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID]...",
            help=say("Their ids. By default all that are held or pending."),
            show_default=False,
        ),
    ] = None,
    config: shared.Config = None,
    state: shared.StateDir = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help=say("Overrule outside_time_window, answer_mismatch, delivery_unknown or restored."),
        ),
    ] = False,
    wait: shared.Wait = 0,
) -> None:
    """Try messages again now. With --state, which names no key, they are only made due."""
    from gateway.journal import queries
    from gateway.pipeline import operator
    from gateway.pipeline.service import Pipeline

    if force and not messages:
        raise UsageError(say("--force needs the ids of the messages"))
    log_warnings()
    with ExitStack() as stack:
        settings, pipeline = shared.settings_of(config, state), None
        if state:
            journal = stack.enter_context(shared.open_journal(config, state))
        else:
            pipeline = stack.enter_context(Pipeline(settings, passwords=shared.passwords_of(settings)))
            journal = pipeline.journal
        named = [shared.find_message(journal, each).id for each in messages or ()]
        wanted = queries.Filter(ids=named) if named else queries.Filter(states=(State.HELD, *PENDING))
        chunks = [[each.id for each in found] for found in queries.pages(journal, wanted)]
        since = journal.clock()
        for ids in chunks:
            operator.retry(journal, ids, force=force)
        if pipeline:
            pipeline.finish(replace(wanted, follow_ups=True), wait=wait, since=since)
        statuses = set()
        for ids in chunks:
            for message in queries.page(journal, queries.Filter(ids=ids), limit=len(ids)):
                print(message_line(message))
                statuses.add(exit_of(message))
    if not chunks:
        tell(say("nothing is held or pending"))
    elif state and Exit.PENDING in statuses:
        tell(say("They are due now. Run the same `eais submit` again to send them."))
    raise typer.Exit(Exit.worst(statuses))
