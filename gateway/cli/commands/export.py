"""`eais export`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line, tell
from gateway.cli.options import configuration as shared
from gateway.cli.options.trust import parse_time
from gateway.errors import UsageError
from gateway.locale import say

app = new_app()


@app.command()
def export(
    archive: Annotated[
        Path, typer.Argument(metavar="ZIP", help=say("The ZIP archive to write. It must not exist."))
    ],
    config: shared.Config = None,
    state: shared.StateDir = None,
    before: Annotated[
        str | None,
        typer.Option(metavar="TIME", help=say("Only those last changed before this date or time.")),
    ] = None,
    purge: Annotated[
        bool, typer.Option("--purge", help=say("Then remove them, except for open declarations."))
    ] = False,
) -> None:
    """Write delivered, rejected and duplicate messages, with history and declarations, to an archive."""
    from gateway.journal import retention

    if purge and not before:
        raise UsageError(say("--purge needs --before"))
    with shared.open_journal(config, state) as journal:
        seals = retention.export(journal, archive, parse_time(before) or journal.clock())
        count = len(retention.exported_messages(seals))
        values = {"count": count, "declarations": len(seals) - count, "archive": one_line(archive)}
        if len(seals) > count:
            tell(say("exported {count} messages and {declarations} declarations to {archive}", **values))
        else:
            tell(say("exported {count} messages to {archive}", count=count, archive=one_line(archive)))
        if purge:
            tell(say("purged {count} messages", count=retention.purge(journal, seals)))
