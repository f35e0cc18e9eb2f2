"""`eais export`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line
from gateway.cli.options import configuration as shared
from gateway.cli.options.trust import parse_time
from gateway.errors import UsageError

app = new_app()


@app.command()
def export(
    archive: Annotated[
        Path, typer.Argument(metavar="ZIP", help="The ZIP archive to write. It must not exist.")
    ],
    config: shared.Config = None,
    state: shared.StateDir = None,
    before: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only those last changed before this date or time.")
    ] = None,
    purge: Annotated[
        bool, typer.Option("--purge", help="Then remove them, except for open declarations.")
    ] = False,
) -> None:
    """Write delivered, rejected and duplicate messages, with history and declarations, to an archive."""
    from gateway.journal import retention

    if purge and not before:
        raise UsageError("--purge needs --before")
    with shared.open_journal(config, state) as journal:
        seals = retention.export(journal, archive, parse_time(before) or journal.clock())
        count = len(retention.exported_messages(seals))
        also = f" and {len(seals) - count} declarations" if len(seals) > count else ""
        print(f"exported {count} messages{also} to {one_line(archive)}", flush=True)
        if purge:
            print(f"purged {retention.purge(journal, seals)} messages")
