"""`eais declarations`"""

import json
from itertools import islice
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.options import configuration as shared
from gateway.customs.status import DeclarationState
from gateway.report import to_plain

app = new_app()


@app.command()
def declarations(
    config: shared.Config = None,
    search: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="A registration number, a DocumentID or a file name, or a part."),
    ] = None,
    state: Annotated[list[DeclarationState] | None, typer.Option(help="Only those in this state.")] = None,
    limit: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="List no more than this many. By default 50, or all as JSON."),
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
                print(", " * bool(count) + json.dumps(to_plain(each)), end="")
            print("]}")
            return
        table, listed = (
            load_table(shared.settings_of(config).procedure.table),
            list(islice(found, limit or 50)),
        )
        lines = [line for each in listed for line in declaration_lines(each, table)]
        print("\n".join(lines) or ("no declaration matches" if search or state else "no declarations yet"))
        if next(found, None):
            print(f"and {sum(queries.counts(journal, wanted).values()) - len(listed)} more; see --limit")
