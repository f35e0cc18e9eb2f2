"""`eais status`"""

from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit
from gateway.cli.language import json_text, padded, shown, word
from gateway.cli.options import configuration as shared
from gateway.cli.output.history_text import message_line, unsigned_line
from gateway.journal.records import PENDING, State
from gateway.locale import say
from gateway.report import to_plain

app = new_app()


@app.command()
def status(
    config: shared.Config = None,
    state: shared.StateDir = None,
    only: Annotated[
        list[State] | None, typer.Option("--list", help=say("List the messages in this state."))
    ] = None,
    search: Annotated[
        str | None, typer.Option(metavar="TEXT", help=say("Part of an id, a file name, a type or a code."))
    ] = None,
    limit: Annotated[
        int, typer.Option(metavar="N", min=0, max=100_000, help=say("List no more than this many."))
    ] = 20,
    as_json: shared.AsJson = False,
) -> None:
    """Count the messages by state, and list the newest that are held or pending.

    The exit status is 3 while any is held or pending.
    """
    from gateway.journal import queries

    waiting = (State.HELD, *PENDING)
    with shared.open_journal(config, state) as journal:
        counts = queries.counts(journal, queries.Filter(text=search))
        unsigned = queries.unsigned(journal, queries.Filter(text=search))
        wanted = queries.Filter(states=only or (() if search else waiting), text=search)
        listed = queries.page(journal, wanted, limit=limit)
    if as_json:
        totals = {"total": sum(counts.values()), **to_plain(counts), "awaiting_signature": unsigned}
        print(json_text({**totals, "messages": to_plain(listed)}))
    else:
        print("\n".join(f"{padded(word('state', name), 10)}{count:>8}" for name, count in counts.items()))
        if unsigned:
            print(shown(unsigned_line(unsigned)))
        if listed:
            print("", *map(message_line, listed), sep="\n")
    raise typer.Exit(Exit.PENDING if any(counts[each] for each in waiting) else Exit.DONE)
