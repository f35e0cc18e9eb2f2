"""`eais demo`"""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line
from gateway.cli.options.schemas import Schemas

if TYPE_CHECKING:
    from gateway.sandbox.demo import Demo

app = new_app()


@app.command()
def demo(
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="Where to leave the files.")] = Path(
        "eais-demo"
    ),
    schemas: Schemas = None,
) -> None:
    """Sign and route a few documents, and take one declaration to release and one to refusal.

    It needs no configuration. Without an album as --schemas, it uses stand-in types of our own.
    """
    from gateway.sandbox.demo import run_demo

    done = run_demo(folder, schemas or ())
    print(f"Made a sandbox CA and GOST keys in {one_line(done.ca.folder)}. No customs office accepts them.")
    print(f"Ran a stand-in power-of-attorney authority at {done.authority_url}, and a stand-in customs.")
    print("Each declaration was checked against our own demo schema (not an official one), signed,")
    print("verified, checked with the authority if it names a power of attorney, and routed:\n")
    for item in done.items:
        message = item.message
        delivered = message.state == "delivered"
        outcome = typer.style(f"{message.state:<10}", fg="green" if delivered else "red")
        typer.echo(f"  {outcome} {one_line(Path(item.name).name)}")
        if delivered:
            detail = f"by the route {message.route}, to {done.outbox / str(message.file_name)}"
        else:
            detail = f"{message.reason}: {message.note}"
        print(f"{'':<13}{one_line(detail)}")
    types = "the album's types" if schemas else "stand-in types of our own"
    print(f"\nTwo goods declarations went through the whole procedure, in {types}:\n")
    for each in done.followed:
        state = typer.style(f"{each.state:<10}", fg="green" if each.state == "released" else "red")
        typer.echo(f"  {state} {one_line(Path(each.name).name)}")
        number = each.registration_number and f"registered as {each.registration_number}"
        print(f"{'':<13}{one_line(each.result_text or number or 'see `eais status`')}")
    print("\nTry next:\n")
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
