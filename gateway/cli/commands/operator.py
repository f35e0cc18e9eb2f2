"""`eais operator`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import tell
from gateway.cli.options import configuration as shared
from gateway.errors import UsageError
from gateway.keys.passwords import read_password_file
from gateway.locale import say
from gateway.web.store import operators

app = new_app(say("Manage the logins of the console."), no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME", help=say("The login."))]
Signers = Annotated[
    list[str], typer.Argument(metavar="SIGNER...", help=say("Their names in the configuration."))
]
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


@app.command()
def grant(name: Name, signers: Signers, config: shared.Config = None) -> None:
    """Let an operator send from the console, on the routes that sign with these signers."""
    shared.require_signers(config, signers)
    with shared.open_journal(config, None) as journal:
        operators.change_signers(journal, name, given=signers)


@app.command()
def revoke(name: Name, signers: Signers, config: shared.Config = None) -> None:
    """Take signers away from an operator, at once."""
    with shared.open_journal(config, None) as journal:
        if strays := set(signers) - set(operators.signers_of(journal, name)):
            raise UsageError(
                say("{name} has not been given the signer {signer}", name=name, signer=min(strays))
            )
        operators.change_signers(journal, name, taken=signers)


@app.command("list")
def list_operators(config: shared.Config = None) -> None:
    """Show the logins."""
    with shared.open_journal(config, None) as journal:
        for name, since in operators.every(journal).items():
            line = say("{name} password set on {since}", name=f"{name:<24}", since=f"{since:%Y-%m-%d}")
            if signers := operators.signers_of(journal, name):
                line += "; " + say("signers: {names}", names=", ".join(signers))
            tell(line)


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
