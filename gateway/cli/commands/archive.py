"""`eais archive`"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import sending
from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line, tell
from gateway.cli.language import json_text
from gateway.cli.options import configuration as shared
from gateway.cli.options.key import PasswordFileOption
from gateway.cli.output.history_text import message_line
from gateway.journal.records import Message
from gateway.locale import say
from gateway.report import to_plain

if TYPE_CHECKING:
    from gateway.journal.database import Journal
    from gateway.pipeline.declarant.archive import ArchiveResult
    from gateway.pipeline.service import Pipeline

app = new_app(say("Keep documents in the participant's archive at customs."), no_args_is_help=True)

RouteName = Annotated[
    str | None, typer.Option(metavar="NAME", help=say("By default the first route with procedure = true."))
]
Wait = Annotated[float, shared.seconds_option(86400, say("How long to wait for customs' answer."))]


@app.command()
def create(
    name: Annotated[str, typer.Argument(metavar="NAME", help=say("The archive's name."))],
    route: RouteName = None,
    customs_code: shared.CustomsCode = None,
    config: shared.Config = None,
    password_file: PasswordFileOption = None,
    wait: Wait = 10,
) -> None:
    """Ask customs for an archive, and print its id."""
    from gateway.pipeline.declarant import archive, asking

    office = archive.Office(route=route, customs_code=customs_code)
    with sending.opened(config, password_file) as pipeline:
        _send(pipeline, archive.create_archive(pipeline, asking.OPERATOR, name, office), wait)


@app.command()
def add(
    archive_id: Annotated[str, typer.Argument(metavar="ARCHIVE", help=say("The archive's id."))],
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help=say("A customs document, or a PDF or a scan of up to 3 MiB.")),
    ],
    code: Annotated[
        str,
        typer.Option(
            "--code", metavar="CODE", help=say("Its kind as in box 44, such as 04021 for an invoice.")
        ),
    ],
    route: RouteName = None,
    customs_code: shared.CustomsCode = None,
    config: shared.Config = None,
    password_file: PasswordFileOption = None,
    wait: Wait = 10,
) -> None:
    """Put a document into an archive, and print its id there."""
    from gateway.pipeline.declarant import archive, asking

    office, content = archive.Office(route=route, customs_code=customs_code), sending.file_at(file)
    with sending.opened(config, password_file) as pipeline:
        _send(
            pipeline,
            archive.add_to_archive(pipeline, asking.OPERATOR, archive_id, code, content, office),
            wait,
        )


@app.command()
def result(
    message: Annotated[
        str, typer.Argument(metavar="ID", help=say("The message that create or add printed."))
    ],
    config: shared.Config = None,
    wait: Wait = 0,
    as_json: shared.AsJson = False,
) -> None:
    """Show what customs has answered to an archive request."""
    with shared.open_journal(config, None) as journal:
        found = shared.find_message(journal, message)
        answer = _awaited(journal, found, wait)
    if as_json:
        print(json_text({"message": to_plain(found), "result": to_plain(answer)}))
    else:
        print(message_line(found))
        tell(_line(found, answer))
    raise typer.Exit(Exit.worst((sending.exit_of(found), _exit_of(answer))))


def _send(pipeline: "Pipeline", message: Message, wait: float) -> None:
    if status := sending.send(pipeline, message, wait):
        raise typer.Exit(status)
    answer = _awaited(pipeline.journal, message, wait)
    tell(_line(message, answer))
    raise typer.Exit(_exit_of(answer))


def _awaited(journal: "Journal", message: Message, seconds: float) -> "ArchiveResult | None":
    """Another process, such as `eais watch`, takes the answer in."""
    from gateway.pipeline.declarant.archive import archive_result

    deadline = time.monotonic() + seconds
    while not (answer := archive_result(journal, message.id)) and time.monotonic() < deadline:
        time.sleep(0.2)
    return answer


def _line(message: Message, answer: "ArchiveResult | None") -> str:
    if answer is None:
        return say("customs has not answered; `eais archive result {id}` looks again", id=message.id)
    if answer.refused:
        return say(
            "customs refused it: {code} {text}", code=one_line(answer.code), text=one_line(answer.text)
        )
    if answer.document_id:
        return say("the document's id in the archive: {id}", id=one_line(answer.document_id))
    return say("the archive's id: {id}", id=one_line(answer.archive_id))


def _exit_of(answer: "ArchiveResult | None") -> Exit:
    return Exit.PENDING if answer is None else Exit.REJECTED if answer.refused else Exit.DONE
