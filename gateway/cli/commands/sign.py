"""`eais sign`"""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli.app import new_app
from gateway.cli.options import advanced, eais
from gateway.cli.options.checks import SigningChecks
from gateway.cli.options.groups import with_groups
from gateway.cli.options.key import SigningKey
from gateway.cli.options.trust import TrustSources
from gateway.cli.streams import Output, by_name, read_input, source_of, write_output
from gateway.errors import UsageError
from gateway.signatures.advanced import Packaging
from gateway.signatures.formats import Format, recognise

app = new_app()


@app.command()
@with_groups
def sign(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The document; - is standard input.")],
    *,
    key: SigningKey,
    output: Output = None,
    format: Annotated[Format | None, typer.Option(help="The kind of signature. By default eais.")] = None,
    packaging: eais.PackagingOption = Packaging.ENVELOPING,
    xpath: eais.XPath = None,
    ns: eais.Namespaces = None,
    text: eais.Text = False,
    mcd_id: eais.McdId = None,
    inn_principal: eais.InnPrincipal = None,
    tsa: eais.Tsa = None,
    level: advanced.LevelOption = None,
    checks: SigningChecks,
    force: eais.Force = False,
    cosign: advanced.Cosign = False,
    content: advanced.Content = None,
    mime_type: advanced.MimeType = None,
    name: advanced.Name = None,
    attributes: advanced.Attributes,
    trusting: TrustSources,
) -> None:
    """Sign a document. An EAIS message gets a co-signer by being signed again as enveloped."""
    key.spare(output)
    if content and not cosign:
        raise UsageError("--content goes with --cosign; otherwise FILE itself is the content")
    if not cosign and format in (None, Format.EAIS) and trusting != TrustSources():
        raise UsageError(
            "an EAIS signature keeps no validation data, so --trust and the other trust options have no use; "
            "check the result with `eais verify`, or use the cades or xades format"
        )
    options, verifier = attributes.options(mime_type, name), trusting.verifier()
    if cosign:
        if xpath or ns or text or mcd_id or inn_principal or checks:
            raise UsageError(
                "a co-signer signs what is signed already, so no option may choose or check that"
            )
        document = read_input(file)
        if format and recognise(document)[0] is not format:
            raise UsageError(f"{file} is not a signature of the format {format}")
        signed = signing.cosign(
            document,
            key.open(),
            content=by_name(content),
            tsa=tsa,
            level=level,
            options=options,
            verifier=verifier,
            force=force,
        )
    else:
        source: Path | bytes
        source = path = _source(file, packaging, output)
        signer = cache(key.open)
        if checks:
            document = read_input(path)
            checks.require_passed(document, lambda: signer().certificate, mcd_id, inn_principal)
            if packaging is not Packaging.DETACHED or not path.is_file():  # else its name is still needed
                source = document
        signed = signing.sign(
            source,
            signer(),
            format=format or Format.EAIS,
            packaging=packaging,
            xpath=xpath,
            namespaces=eais.parse_namespaces(ns),
            text=text,
            mcd_id=mcd_id,
            inn_principal=inn_principal,
            tsa=tsa,
            level=level,
            options=options,
            verifier=verifier,
            force=force,
        )
    write_output(output, signed)


def _source(file: Path, packaging: Packaging, output: Path | None) -> Path:
    """A path, so that detached content is streamed."""
    source = source_of(file)
    source.stat()  # a missing file is reported before a password is asked for
    if packaging is Packaging.DETACHED and output and output.exists() and output.samefile(source):
        raise UsageError("a detached signature must not be written over its own content")
    return source
