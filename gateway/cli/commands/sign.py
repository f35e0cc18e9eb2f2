"""`eais sign`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli import eais_options as eais
from gateway.cli import key_options as keys
from gateway.cli.app import new_app
from gateway.cli.streams import Output, read_input, write_output
from gateway.errors import UsageError
from gateway.signatures.advanced import Level, Packaging
from gateway.signatures.formats import Format

app = new_app()


@app.command()
def sign(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The document; - is standard input.")],
    key: keys.KeyOption = None,
    cert: keys.CertOption = None,
    password_file: keys.PasswordFileOption = None,
    key_spec: keys.KeySpecOption = None,
    output: Output = None,
    format: Annotated[Format, typer.Option(help="The kind of signature.")] = Format.EAIS,
    packaging: eais.PackagingOption = Packaging.ENVELOPING,
    xpath: eais.XPath = None,
    ns: eais.Namespaces = None,
    text: eais.Text = False,
    mcd_id: eais.McdId = None,
    inn_principal: eais.InnPrincipal = None,
    tsa: eais.Tsa = None,
    level: Annotated[Level | None, typer.Option(help="By default B, or T with --tsa.")] = None,
    schemas: eais.Schemas = None,
    force: eais.Force = False,
) -> None:
    """Sign a document. To add a co-signer, sign the result again as enveloped."""
    if key is None:
        raise UsageError("name the signing key with --key")
    document = read_input(file)
    if schemas:
        eais.require_valid(document, schemas)
    signed = signing.sign(
        document,
        keys.open_signer(key, cert, password_file, key_spec),
        format=format,
        packaging=packaging,
        xpath=xpath,
        namespaces=eais.parse_namespaces(ns),
        text=text,
        mcd_id=mcd_id,
        inn_principal=inn_principal,
        tsa=tsa,
        level=level,
        force=force,
    )
    write_output(output, signed)
