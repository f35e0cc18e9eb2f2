"""`eais watch`"""

import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, tell
from gateway.cli.options import configuration as shared
from gateway.cli.options.watching import Inboxes, Settle, hot_folders
from gateway.cli.process import Hangups, log_warnings, reload_if_asked, stop_signal
from gateway.locale import say, say_count

if TYPE_CHECKING:
    from gateway.journal.database import Journal

app = new_app()


@app.command()
def watch(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR]...", help=say("The hot folders."), show_default=False),
    ] = None,
    config: shared.Config = None,
    inbox: Inboxes = None,
    settle: Settle = 2,
    workers: shared.Processes = 1,
) -> None:
    """Take in what is dropped into folders, and retry what is due, until stopped.

    A file is removed once the journal has it. SIGHUP reloads.
    """
    hangups = Hangups(config)
    from gateway.journal import queries
    from gateway.pipeline.service import Pipeline

    settings = shared.settings_of(config)
    log_warnings()
    with (
        Pipeline(settings, passwords=shared.passwords_of(settings)) as pipeline,
        closing(pipeline.processes()) as processes,
    ):
        reloader = hangups.reloader(pipeline)
        hot = hot_folders(reloader, pipeline, config, folders, inbox, settle)
        stop = stop_signal()
        seq = queries.last_seq(pipeline.journal)
        worker = threading.Thread(target=pipeline.serve, args=(stop,))
        worker.start()
        tell(
            say_count(
                "watching {count} folder and the journal; Ctrl-C stops",
                "watching {count} folders and the journal; Ctrl-C stops",
                len(hot),
            )
        )
        try:
            while worker.is_alive() and not stop.is_set():
                reload_if_asked(reloader)
                processes.keep(workers - 1)
                hot.poll(stop)
                seq = _tell(pipeline.journal, seq)
        finally:
            asked = stop.is_set()
            stop.set()
            worker.join()
        _tell(pipeline.journal, seq)
    raise typer.Exit(Exit.DONE if asked else Exit.PENDING)


def _tell(journal: "Journal", seq: int) -> int:
    """Print what has happened since that event, and return the last one."""
    from gateway.cli.output.history_text import event_line
    from gateway.journal import queries
    from gateway.journal.database import JournalError
    from gateway.journal.declarations.records import UPDATED

    with suppress(JournalError):
        while events := queries.events_after(journal, seq):
            for event in events:
                if event.kind not in ("ready", UPDATED):
                    print(event_line(event, with_id=True), flush=True)
            seq = events[-1].seq
    return seq
