"""`eais operator`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import tell
from gateway.cli.options import configuration as shared
from gateway.keys.passwords import read_password_file
from gateway.locale import say
from gateway.web.store import operators

app = new_app(say("Manage the logins of the console."), no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME", help=say("The login."))]
PasswordFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help=say("A password of your own, instead of a random one."))
]


@app.command()
def add(name: Name, config: shared.Config = None, password_file: PasswordFile = None) -> None:
    """Make a login and print its password, this once. An operator sees the messages of every client."""
    _set(name, config, password_file, replace=False)


@app.command()
def reset(name: Name, config: shared.Config = None, password_file: PasswordFile = None) -> None:
    """Give a login a new password, and end its sessions."""
    _set(name, config, password_file, replace=True)


@app.command()
def remove(name: Name, config: shared.Config = None) -> None:
    """Remove a login, and end its sessions."""
    with shared.open_journal(config, None) as journal:
        operators.remove(journal, name)


@app.command("list")
def list_operators(config: shared.Config = None) -> None:
    """Show the logins."""
    with shared.open_journal(config, None) as journal:
        for name, since in operators.every(journal).items():
            tell(say("{name} password set on {since}", name=f"{name:<24}", since=f"{since:%Y-%m-%d}"))


def _set(name: str, config: Path | None, password_file: Path | None, *, replace: bool) -> None:
    password = read_password_file(password_file) if password_file else operators.new_password()
    with shared.open_journal(config, None) as journal:
        name = operators.add(journal, name, password, replace=replace)
    if not password_file:
        print(password)
        tell(
            say("That is the password of {name}. Keep it now: only its hash is stored.", name=name),
            aside=True,
        )
