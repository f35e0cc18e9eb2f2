"""`eais token`"""

from datetime import timedelta
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line, tell
from gateway.cli.language import json_text, padded
from gateway.cli.options import configuration as shared
from gateway.locale import say, say_as
from gateway.report import to_plain
from gateway.web.store import tokens
from gateway.web.store.tokens import USUAL_ACTIONS, Action, Grant

app = new_app(say("Make, list and revoke the tokens of the HTTP API."), no_args_is_help=True)
_STANDINGS = {
    "active": say_as("token", "active"),
    "expired": say_as("token", "expired"),
    "revoked": say_as("token", "revoked"),
}


@app.command()
def create(
    client: Annotated[
        str, typer.Argument(metavar="CLIENT", help=say("Whose it is. A client sees only its own messages."))
    ],
    config: shared.Config = None,
    signer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=say("A signer that it may use. May be repeated."))
    ] = None,
    action: Annotated[
        list[Action] | None,
        typer.Option(help=say("What it may do. May be repeated. By default all but metrics.")),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=36500, help=say("Let it expire after this many days.")),
    ] = None,
) -> None:
    """Print a new token, this once."""
    shared.require_signers(config, signer or [])
    with shared.open_journal(config, None) as journal:
        token, grant = tokens.create(
            journal,
            client,
            actions=action or USUAL_ACTIONS,
            signers=signer or (),
            lifetime=timedelta(days=days) if days else None,
        )
    print(token)
    tell(say("Token {grant}.\nKeep it now: only its digest is stored.", grant=_describe(grant)), aside=True)
    if not grant.signers and {Action.SIGN, Action.SUBMIT} & set(grant.actions):
        tell(say("Without --signer, nothing is signed for it with the gateway's keys."), aside=True)


@app.command("list")
def list_tokens(config: shared.Config = None, as_json: shared.AsJson = False) -> None:
    """Show what each token allows."""
    with shared.open_journal(config, None) as journal:
        for grant in tokens.every(journal):
            status = grant.status(journal.clock())
            plain = {**to_plain(grant), "standing": status}
            print(json_text(plain) if as_json else f"{padded(_STANDINGS[status], 8)} {_describe(grant)}")


@app.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help=say("As `eais token list` shows it."))],
    config: shared.Config = None,
) -> None:
    """End a token at once. Messages that were accepted still go on."""
    with shared.open_journal(config, None) as journal:
        tell(say("revoked  {grant}", grant=_describe(tokens.revoke(journal, token_id))))


def _describe(grant: Grant) -> str:
    until = say("; until {time} UTC", time=f"{grant.expires_at:%Y-%m-%d %H:%M}") if grant.expires_at else ""
    signers = ", ".join(grant.signers) or say("none")
    return one_line(
        say(
            "{id} of {client}: {actions}; signers: {signers}{until}",
            id=grant.id,
            client=grant.client,
            actions=", ".join(grant.actions),
            signers=signers,
            until=until,
        )
    )
