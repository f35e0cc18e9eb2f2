"""`eais declaration`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import sending
from gateway.cli.app import new_app
from gateway.cli.exits import one_line
from gateway.cli.language import json_text, shown, word
from gateway.cli.options import configuration as shared
from gateway.cli.options.key import PasswordFileOption
from gateway.errors import UsageError
from gateway.locale import joined, say
from gateway.report import to_plain

if TYPE_CHECKING:
    from gateway.journal.database import Journal

app = new_app(say("Show one declaration, or reply to customs about it."), no_args_is_help=True)

Which = Annotated[
    str,
    typer.Argument(
        metavar="DT", help=say("Its registration number, id, DocumentID or file name, or a part.")
    ),
]


@app.command()
def show(which: Which, config: shared.Config = None, as_json: shared.AsJson = False) -> None:
    """Show a declaration in full, with its timeline."""
    from gateway.cli.output.timeline_text import detail_lines
    from gateway.customs.table import load_table
    from gateway.journal.declarations import queries
    from gateway.journal.declarations.timeline import Step

    with shared.open_journal(config, None) as journal:
        found = queries.detail(journal, _find(journal, which))
    if found is None:
        raise UsageError(say("there is no such declaration"))
    if as_json:
        events = tuple(Step.of(each, found.declaration.id) for each in found.timeline)
        lists = {"messages": to_plain(found.messages), "events": to_plain(events)}
        print(json_text({**to_plain(found.declaration), **lists}))
        return
    for line in detail_lines(found, load_table(shared.settings_of(config).procedure.table)):
        print(shown(line))


@app.command()
def answer(
    which: Which,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help=say("A customs document, or a PDF or a scan of up to 3 MiB.")),
    ] = None,
    position: Annotated[
        str | None,
        typer.Option(metavar="N", help=say("The number or id of the request's line, if several are open.")),
    ] = None,
    archived: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="ARCHIVE DOCUMENT", help=say("Instead of a file, its ids in customs' archive.")),
    ] = None,
    config: shared.Config = None,
    password_file: PasswordFileOption = None,
    wait: shared.Wait = 5,
) -> None:
    """Send a document that customs has asked for."""
    from gateway.customs.replies import Archived
    from gateway.pipeline.declarant import asking, replies

    if bool(file) == bool(archived):
        raise UsageError(say("give either a file or --archived"))
    content = sending.file_at(file) if file else Archived(*archived or ())
    with sending.opened(config, password_file) as pipeline:
        key = _find(pipeline.journal, which)
        message = replies.send_document(pipeline, asking.OPERATOR, key, content, position)
        raise typer.Exit(sending.send(pipeline, message, wait))


@app.command()
def withdraw(
    which: Which,
    reason: Annotated[str, typer.Option(metavar="TEXT", help=say("For the customs officer to read."))],
    config: shared.Config = None,
    password_file: PasswordFileOption = None,
    wait: shared.Wait = 5,
) -> None:
    """Ask to withdraw a declaration that is registered, and has no decision yet."""
    from gateway.pipeline.declarant import asking, replies

    with sending.opened(config, password_file) as pipeline:
        message = replies.withdraw(pipeline, asking.OPERATOR, _find(pipeline.journal, which), reason)
        raise typer.Exit(sending.send(pipeline, message, wait))


@app.command()
def correct(
    which: Which,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=say("The new declaration, with a DocumentID of its own."))
    ],
    config: shared.Config = None,
    password_file: PasswordFileOption = None,
    wait: shared.Wait = 5,
) -> None:
    """Submit a declaration in the place of a refused or withdrawn one."""
    from gateway.pipeline.declarant import asking, replies

    content = sending.file_at(file)
    with sending.opened(config, password_file) as pipeline:
        message = replies.correct(pipeline, asking.OPERATOR, _find(pipeline.journal, which), content)
        raise typer.Exit(sending.send(pipeline, message, wait))


@app.command()
def close(
    which: Which,
    config: shared.Config = None,
    password_file: PasswordFileOption = None,
    wait: shared.Wait = 5,
) -> None:
    """Ask to close a declaration's procedure. Nothing more can then be sent in it."""
    from gateway.pipeline.declarant import asking, replies

    with sending.opened(config, password_file) as pipeline:
        message = replies.close(pipeline, asking.OPERATOR, _find(pipeline.journal, which))
        raise typer.Exit(sending.send(pipeline, message, wait))


def _find(journal: "Journal", text: str) -> str:
    from gateway.journal.declarations import queries

    found = queries.page(journal, queries.Filter(text=text), limit=100) if text.strip() else []
    # A file that was mended and submitted again has the name of its earlier tries.
    ids = {each.id for each in found}
    found = [each for each in found if not (each.state == "not_sent" and each.corrected_by in ids)]
    if not found:
        raise UsageError(say("the journal has no declaration that matches {text}", text=repr(text)))
    if len(found) > 1:
        heading = say("several declarations match {text}; name one by its id:", text=repr(text))
        choices = (
            one_line(f"{each.id}  {word('declaration', each.state)}  {each.name}") for each in found[:5]
        )
        raise UsageError(joined("\n  ", (heading, *choices)))
    return found[0].id
