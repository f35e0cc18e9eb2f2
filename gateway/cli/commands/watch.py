"""`eais watch`"""

import logging
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line, tell
from gateway.cli.language import untranslated
from gateway.cli.options import configuration as shared
from gateway.cli.process import log_warnings, stop_signal
from gateway.locale import say, say_count

if TYPE_CHECKING:
    from gateway.journal.database import Journal

app = new_app()
_log = logging.getLogger(__name__)


@app.command()
def watch(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR]...", help=say("The hot folders."), show_default=False),
    ] = None,
    config: shared.Config = None,
    inbox: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help=say("A hot folder whose files are verified, never signed.")),
    ] = None,
    settle: Annotated[float, shared.seconds_option(3600, say("How long a file must stay unchanged."))] = 2,
    workers: shared.Processes = 1,
) -> None:
    """Take in what is dropped into folders, and retry what is due, until stopped.

    A file is removed once the journal has it.
    """
    from gateway.journal import queries
    from gateway.journal.database import JournalError
    from gateway.pipeline.intake.hot_folder import HotFolder
    from gateway.pipeline.service import Pipeline

    settings = shared.settings_of(config)
    log_warnings()
    with (
        Pipeline(settings, passwords=shared.passwords_of(settings)) as pipeline,
        closing(pipeline.processes()) as processes,
    ):
        roles = dict.fromkeys(
            [(path, None) for path in folders or ()] + [(path, True) for path in inbox or ()]
        )
        hot = []
        for path, inbound in roles:
            # An inbox within an ordinary hot folder would get what comes from outside signed by us.
            others = [other for other, role in roles if (other, role) != (path, inbound)]
            spared = [config or shared.DEFAULT_CONFIG, *others]
            hot.append(
                HotFolder(
                    pipeline.settings,
                    pipeline.journal,
                    path,
                    shared.options_of(inbound),
                    settle=settle,
                    spared=spared,
                )
            )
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
            while worker.is_alive():
                processes.keep(workers - 1)
                for folder in hot:
                    try:
                        folder.poll()
                    except (JournalError, OSError) as error:
                        _log.warning("%s; trying again", one_line(untranslated(error)))
                        worker.join(5)
                worker.join(min(max(settle / 2, 0.05), 1))
                seq = _tell(pipeline.journal, seq)
        finally:
            asked = stop.is_set()
            stop.set()
            worker.join()
    raise typer.Exit(Exit.DONE if asked else Exit.PENDING)


def _tell(journal: "Journal", seq: int) -> int:
    """Print what has happened since that event, and return the last one."""
    from gateway.cli.output.history_text import event_line
    from gateway.journal import queries
    from gateway.journal.database import JournalError

    with suppress(JournalError):
        while events := queries.events_after(journal, seq):
            for event in events:
                if event.kind != "ready":
                    print(event_line(event, with_id=True), flush=True)
            seq = events[-1].seq
    return seq
