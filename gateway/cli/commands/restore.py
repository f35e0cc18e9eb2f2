"""`eais restore`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line, tell
from gateway.cli.options import configuration as shared
from gateway.locale import say

app = new_app()


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("What eais backup wrote."))],
    config: shared.Config = None,
    state: shared.StateDir = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help=say("Hold nothing: the gateway has not run since the backup.")),
    ] = False,
) -> None:
    """Put a backup in the journal's place. Stop the gateway first.

    The earlier journal is kept. Messages that waited in the backup are held, as they may have left since.
    """
    from gateway.pipeline.upkeep import restoring

    result = restoring.restore(shared.settings_of(config, state), file, resume=resume)
    tell(say("restored {path}; messages: {messages}", path=file, messages=result.backup.messages))
    if result.kept:
        tell(say("the earlier journal is kept in {path}", path=result.kept))
    if result.delivered_since:
        tell(
            say(
                "delivered after the backup, and not to be sent again: {number}",
                number=result.delivered_since,
            )
        )
    if result.held:
        tell(
            say(
                "held, as they may have been delivered after the backup: {number}; "
                "see eais status, and send those that did not arrive with eais retry --force ID",
                number=result.held,
            )
        )
    _list(say("these came after the backup and were not delivered, so submit them again:"), result.lost)
    _list(
        say("these came after the backup and may have arrived, so ask the receiver first:"),
        result.in_doubt,
    )
    if not resume:
        tell(say("customs' answers that came after the backup are not in it, so declarations may lag behind"))
    if not (resume or result.knows_later):
        tell(
            say(
                "what happened after the backup is not fully known: a document that was delivered since "
                "will be sent again if it is submitted again, and a token that was revoked since works again"
            )
        )


def _list(heading: str, names: list[str]) -> None:
    if names:
        tell(heading)
    for name in names:
        print(f"  {one_line(name)}")
