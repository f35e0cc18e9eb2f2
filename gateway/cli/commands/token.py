"""`eais token`"""

import json
import sys
from datetime import timedelta
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line
from gateway.cli.options import configuration as shared
from gateway.errors import UsageError
from gateway.report import to_plain
from gateway.web.store import tokens
from gateway.web.store.tokens import USUAL_ACTIONS, Action, Grant

app = new_app("Make, list and revoke the tokens of the HTTP API.", no_args_is_help=True)


@app.command()
def create(
    client: Annotated[
        str, typer.Argument(metavar="CLIENT", help="Whose it is. A client sees only its own messages.")
    ],
    config: shared.Config = None,
    signer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A signer that it may use. May be repeated.")
    ] = None,
    action: Annotated[
        list[Action] | None, typer.Option(help="What it may do. May be repeated. By default all but metrics.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=36500, help="Let it expire after this many days.")
    ] = None,
) -> None:
    """Print a new token, this once."""
    known = shared.settings_of(config).signers
    if strays := [each for each in signer or () if each not in known]:
        raise UsageError(
            f"there is no signer {strays[0]}; the configuration has: {', '.join(known) or 'none'}"
        )
    with shared.open_journal(config, None) as journal:
        token, grant = tokens.create(
            journal,
            client,
            actions=action or USUAL_ACTIONS,
            signers=signer or (),
            lifetime=timedelta(days=days) if days else None,
        )
    print(token)
    print(f"Token {_describe(grant)}.\nKeep it now: only its digest is stored.", file=sys.stderr)
    if not grant.signers and {Action.SIGN, Action.SUBMIT} & set(grant.actions):
        print("Without --signer, nothing is signed for it with the gateway's keys.", file=sys.stderr)


@app.command("list")
def list_tokens(config: shared.Config = None, as_json: shared.AsJson = False) -> None:
    """Show what each token allows."""
    with shared.open_journal(config, None) as journal:
        for grant in tokens.every(journal):
            status = grant.status(journal.clock())
            plain = {**to_plain(grant), "standing": status}
            print(json.dumps(plain) if as_json else f"{status:<8} {_describe(grant)}")


@app.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="As `eais token list` shows it.")],
    config: shared.Config = None,
) -> None:
    """End a token at once. Messages that were accepted still go on."""
    with shared.open_journal(config, None) as journal:
        print(f"revoked  {_describe(tokens.revoke(journal, token_id))}")


def _describe(grant: Grant) -> str:
    until = f"; until {grant.expires_at:%Y-%m-%d %H:%M} UTC" if grant.expires_at else ""
    signers = ", ".join(grant.signers) or "none"
    return one_line(f"{grant.id} of {grant.client}: {', '.join(grant.actions)}; signers: {signers}{until}")
