"""Sending one message from a command, and telling how far it got."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.cli.exits import Exit
from gateway.cli.options import configuration as shared
from gateway.cli.output.history_text import message_line
from gateway.cli.process import log_warnings
from gateway.documents.files import read_file
from gateway.journal.records import Message, State

if TYPE_CHECKING:
    from gateway.pipeline.declarant.asking import File
    from gateway.pipeline.service import Pipeline

_EXITS = {State.DELIVERED: Exit.DONE, State.DUPLICATE: Exit.DONE, State.REJECTED: Exit.REJECTED}


def exit_of(message: Message) -> Exit:
    return _EXITS.get(message.state, Exit.PENDING)


def file_at(path: Path) -> "File":
    from gateway.pipeline.declarant.asking import File

    return File(path.name, read_file(path))


@contextmanager
def opened(config: Path | None, password_file: Path | None) -> Iterator["Pipeline"]:
    from gateway.pipeline.service import Pipeline

    log_warnings()
    settings = shared.settings_of(config)
    with Pipeline(settings, passwords=shared.passwords_of(settings, password_file)) as pipeline:
        yield pipeline


def send(pipeline: "Pipeline", queued: Message, wait: float) -> Exit:
    """Give a message that was just queued its try, and print the outcome."""
    from gateway.journal import queries

    pipeline.finish(queries.Filter(ids=[queued.id], follow_ups=True), wait=wait, since=queued.updated_at)
    message = queries.message(pipeline.journal, queued.id) or queued
    print(message_line(message))
    return exit_of(message)
