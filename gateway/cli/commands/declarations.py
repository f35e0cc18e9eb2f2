"""`eais declarations`"""

from itertools import islice
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import tell
from gateway.cli.language import json_text
from gateway.cli.options import configuration as shared
from gateway.customs.status import DeclarationState
from gateway.locale import say
from gateway.report import to_plain

app = new_app()


@app.command()
def declarations(
    config: shared.Config = None,
    search: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help=say("A registration number, a DocumentID or a file name, or a part.")
        ),
    ] = None,
    state: Annotated[
        list[DeclarationState] | None, typer.Option(help=say("Only those in this state."))
    ] = None,
    limit: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help=say("List no more than this many. By default 50, or all as JSON.")
        ),
    ] = None,
    as_json: shared.AsJson = False,
) -> None:
    """List the declarations, newest first, with what customs has answered."""
    from gateway.cli.output.declaration_text import declaration_lines
    from gateway.customs.table import load_table
    from gateway.journal.declarations import queries

    wanted = queries.Filter(states=state or (), text=search)
    with shared.open_journal(config, None) as journal:
        found = queries.pages(journal, wanted)
        if as_json:
            print('{"declarations": [', end="")
            for count, each in enumerate(islice(found, limit)):
                print(", " * bool(count) + json_text(to_plain(each)), end="")
            print("]}")
            return
        table, listed = (
            load_table(shared.settings_of(config).procedure.table),
            list(islice(found, limit or 50)),
        )
        lines = [line for each in listed for line in declaration_lines(each, table)]
        tell(
            "\n".join(lines)
            or (say("no declaration matches") if search or state else say("no declarations yet"))
        )
        if next(found, None):
            tell(
                say(
                    "and {count} more; see --limit",
                    count=sum(queries.counts(journal, wanted).values()) - len(listed),
                )
            )
