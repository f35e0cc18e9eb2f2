"""`eais init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line, tell
from gateway.locale import say
from gateway.sandbox.server import PORT

app = new_app()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=say("Where to write it."))],
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help=say("Where `eais sandbox` is to listen."))
    ] = PORT,
) -> None:
    """Write a configuration that runs as it is, with a sandbox key and example documents."""
    from gateway.sandbox.starter import write_starter

    starter = write_starter(folder, port=port)
    config, examples, inbox = map(_quoted, (starter.config, starter.examples, starter.inbox))
    tell(say("Wrote {config} with a sandbox key, which no customs office accepts. Try:\n", config=config))
    print(f"  eais submit {examples} --config {config}")
    print(f"  eais status --config {config}")
    print(f"  eais serve --config {config}")
    tell(say("\nSigned messages arrive in {outbox}.", outbox=one_line(starter.outbox)))
    tell(say("To take a declaration to release, leave the first two of these running:\n"))
    print(f"  eais sandbox --dir {_quoted(starter.ca.folder)}")
    print(f"  eais watch {inbox} --inbox {_quoted(starter.answers)} --config {config}")
    print(f"  eais submit {_quoted(starter.declarations)} --config {config}")
    print(f"  eais declarations --config {config}")
    tell(say("\nThat declaration is of a stand-in type of our own."))
    tell(say("For real declarations, name the customs format album under `schemas` in the configuration."))


def _quoted(path: Path) -> str:
    return one_line(shlex.quote(str(path)))
