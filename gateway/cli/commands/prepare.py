"""`eais prepare`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli.app import new_app
from gateway.cli.options import eais
from gateway.cli.options.checks import SigningChecks
from gateway.cli.options.groups import with_groups
from gateway.cli.streams import Output, is_standard, read_input, write_output
from gateway.errors import UsageError
from gateway.signatures.advanced import Packaging

app = new_app()


@app.command()
@with_groups
def prepare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The document; - is standard input.")],
    cert: Annotated[Path, typer.Option(metavar="FILE", help="The certificate of whoever will sign.")],
    draft: Annotated[
        Path, typer.Option(metavar="OUT", help="Where to keep the draft that `eais complete` takes.")
    ],
    output: Output = None,
    packaging: eais.PackagingOption = Packaging.ENVELOPING,
    xpath: eais.XPath = None,
    ns: eais.Namespaces = None,
    text: eais.Text = False,
    mcd_id: eais.McdId = None,
    inn_principal: eais.InnPrincipal = None,
    *,
    checks: SigningChecks,
    force: eais.Force = False,
) -> None:
    """First of two steps: write the octets to be signed elsewhere as a detached CMS."""
    files = [each.resolve() for each in (file, cert, draft, output) if each and not is_standard(each)]
    if len(set(files)) < len(files) or (is_standard(draft) and is_standard(output)):
        raise UsageError("--draft or --output would overwrite the other, the document or the certificate")
    document = read_input(file)
    if checks:
        checks.require_passed(document, lambda: signing.signer_certificate(cert), mcd_id, inn_principal)
    prepared = signing.prepare(
        document,
        cert,
        packaging=packaging,
        xpath=xpath,
        namespaces=eais.parse_namespaces(ns),
        text=text,
        mcd_id=mcd_id,
        inn_principal=inn_principal,
        force=force,
    )
    write_output(draft, prepared.draft)
    write_output(output, prepared.octets)
