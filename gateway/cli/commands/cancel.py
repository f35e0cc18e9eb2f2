"""`eais cancel`"""

from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import tell
from gateway.cli.options import configuration as shared
from gateway.cli.output.history_text import message_line
from gateway.locale import say

app = new_app()


@app.command()
def cancel(
    messages: Annotated[list[str], typer.Argument(metavar="ID...", help=say("Their ids."))],
    config: shared.Config = None,
    state: shared.StateDir = None,
) -> None:
    """Give up messages that are held or pending. That frees a DocumentID, unless a folder may have it."""
    from gateway.pipeline import operator

    with shared.open_journal(config, state) as journal:
        for found in [shared.find_message(journal, each) for each in messages]:
            cancelled = operator.cancel(journal, found.id)
            print(message_line(cancelled))
            if cancelled.may_have_arrived:
                tell(
                    say(
                        "warning: message {id} may have arrived, and cannot be called back; ask the "
                        "receiver before you send the document again",
                        id=cancelled.id,
                    ),
                    aside=True,
                )
