"""`eais show`"""

from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line
from gateway.cli.language import json_text, padded, word
from gateway.cli.options import configuration as shared
from gateway.cli.output.history_text import event_line
from gateway.cli.streams import Output, write_output
from gateway.errors import UsageError
from gateway.journal.records import Part
from gateway.locale import say
from gateway.report import to_plain

app = new_app()


@app.command()
def show(
    message: Annotated[
        str, typer.Argument(metavar="ID", help=say("Its id, or part of its id, DocumentID or file name."))
    ],
    config: shared.Config = None,
    state: shared.StateDir = None,
    part: Annotated[Part | None, typer.Option(help=say("Write out these stored bytes instead."))] = None,
    output: Output = None,
    as_json: shared.AsJson = False,
) -> None:
    """Show a message with its history."""
    from gateway.journal import queries
    from gateway.journal.retention import describe

    if output and not part:
        raise UsageError(say("--output needs --part original, signed or report"))
    with shared.open_journal(config, state) as journal:
        found = shared.find_message(journal, message)
        if part:
            if (data := queries.content(journal, found, part)) is None:
                raise UsageError(
                    say(
                        "message {id} is {state}, and has no {part} part",
                        id=found.id,
                        state=word("state", found.state),
                        part=part,
                    )
                )
            write_output(output, data)
        elif as_json:
            print(json_text(describe(journal, found)))
        else:
            for name, value in to_plain(found).items():
                if value:
                    text = word(name, value) if name in ("state", "direction") else value
                    print(padded(word("field", name), 16), one_line(text))
            print("", *map(event_line, queries.history(journal, found)), sep="\n")
