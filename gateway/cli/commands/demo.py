"""`eais demo`"""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line, tell
from gateway.cli.language import padded, shown, word
from gateway.cli.options.schemas import Schemas
from gateway.locale import say

if TYPE_CHECKING:
    from gateway.sandbox.demo import Demo

app = new_app()


@app.command()
def demo(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help=say("Where to leave the files."))
    ] = Path("eais-demo"),
    schemas: Schemas = None,
) -> None:
    """Sign and route a few documents, and take one declaration to release and one to refusal.

    It needs no configuration. Without an album as --schemas, it uses stand-in types of our own.
    """
    from gateway.sandbox.demo import run_demo

    done = run_demo(folder, schemas or ())
    tell(
        say(
            "Made a sandbox CA and GOST keys in {folder}. No customs office accepts them.",
            folder=one_line(done.ca.folder),
        )
    )
    tell(
        say(
            "Ran a stand-in power-of-attorney authority at {url}, and a stand-in customs.",
            url=done.authority_url,
        )
    )
    tell(
        say(
            "Each declaration was checked against our own demo schema (not an official one), signed,\n"
            "verified, checked with the authority if it names a power of attorney, and routed:\n"
        )
    )
    for item in done.items:
        message = item.message
        delivered = message.state == "delivered"
        outcome = typer.style(padded(word("state", message.state), 10), fg="green" if delivered else "red")
        typer.echo(f"  {outcome} {one_line(Path(item.name).name)}")
        if delivered:
            detail: str = say(
                "by the route {route}, to {outbox}",
                route=message.route,
                outbox=done.outbox / str(message.file_name),
            )
        else:
            detail = f"{message.reason}: {shown(message.note)}"
        print(f"{'':<13}{one_line(detail)}")
    types = say("the album's types") if schemas else say("stand-in types of our own")
    tell(say("\nTwo goods declarations went through the whole procedure, in {types}:\n", types=types))
    for each in done.followed:
        state = typer.style(
            padded(word("declaration", each.state), 10), fg="green" if each.state == "released" else "red"
        )
        typer.echo(f"  {state} {one_line(Path(each.name).name)}")
        number = each.registration_number and say("registered as {number}", number=each.registration_number)
        print(f"{'':<13}{one_line(each.result_text or number or say('see `eais status`'))}")
    tell(say("\nTry next:\n"))
    for command in _next_steps(done, folder):
        print(f"  eais {one_line(shlex.join(map(str, command)))}")
    if sorted(each.state for each in done.followed) != ["refused", "released"]:
        raise typer.Exit(Exit.PENDING)


def _next_steps(done: "Demo", folder: Path) -> Iterator[tuple[object, ...]]:
    pki, signed = done.ca.folder, folder / "signed.xml"
    own, _, faulty, _ = (done.declarations / Path(item.name).name for item in done.items)
    yield "validate", faulty
    yield "sign", own, "--key", pki / "declarant.key", "--cert", pki / "declarant.pem", "-o", signed
    yield "verify", signed, "--trust", done.ca.root_path, "--certs", done.ca.ca_path, "--crl", pki
    yield "declarations", "--config", done.config
    yield "status", "--config", done.config
    yield "sandbox", "--dir", pki
