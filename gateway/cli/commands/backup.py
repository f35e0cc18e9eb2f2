"""`eais backup`"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import tell
from gateway.cli.options import configuration as shared
from gateway.locale import say

app = new_app()


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("The backup to write."))],
    config: shared.Config = None,
    state: shared.StateDir = None,
) -> None:
    """Copy the journal into one file, and audit the copy. The gateway may go on running."""
    from gateway.journal.database import Journal
    from gateway.journal.recovery.backups import back_up

    with closing(Journal(shared.settings_of(config, state), create=False)) as journal:
        result = back_up(journal, file)
    tell(say("wrote {path}; messages: {messages}", path=file, messages=result.messages))
    tell(say("head {head}", head=result.head))
