"""`eais prepare`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli.app import new_app
from gateway.cli.options import eais
from gateway.cli.options.checks import SigningChecks
from gateway.cli.options.groups import with_groups
from gateway.cli.streams import Output, is_standard, read_input, refuse_overwrite, write_output
from gateway.errors import UsageError
from gateway.locale import say

app = new_app()


@app.command()
@with_groups
def prepare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("The document; - is standard input."))],
    cert: Annotated[Path, typer.Option(metavar="FILE", help=say("The certificate of whoever will sign."))],
    draft: Annotated[
        Path, typer.Option(metavar="OUT", help=say("Where to keep the draft that `eais complete` takes."))
    ],
    output: Output = None,
    *,
    form: eais.Form,
    checks: SigningChecks,
    force: eais.Force = False,
) -> None:
    """First of two steps: write the octets to be signed elsewhere as a detached CMS."""
    problem = say("--draft or --output would overwrite the other, the document or the certificate")
    if is_standard(draft) and is_standard(output):
        raise UsageError(problem)
    refuse_overwrite(draft, (file, cert), problem)
    refuse_overwrite(output, (file, cert, draft), problem)
    document = read_input(file)
    if checks:
        checks.require_passed(
            document, lambda: signing.signer_certificate(cert), form.mcd_id, form.inn_principal
        )
    prepared = signing.prepare(document, cert, **form.keywords(), force=force)
    write_output(draft, prepared.draft)
    write_output(output, prepared.octets)
