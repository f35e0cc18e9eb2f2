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
from gateway.cli.streams import Output, by_name, read_input, refuse_overwrite, source_of, write_output
from gateway.errors import UsageError
from gateway.locale import say
from gateway.signatures.advanced import Packaging
from gateway.signatures.formats import Format, recognise

app = new_app()


@app.command()
@with_groups
def sign(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("The document; - is standard input."))],
    *,
    key: SigningKey,
    output: Output = None,
    format: Annotated[
        Format | None, typer.Option(help=say("The kind of signature. By default eais."))
    ] = None,
    form: eais.Form,
    tsa: eais.Tsa = None,
    level: advanced.LevelOption = None,
    checks: SigningChecks,
    force: eais.Force = False,
    cosign: advanced.Cosign = False,
    content: advanced.Content = None,
    mime_type: advanced.MimeType = None,
    name: advanced.Name = None,
    attributes: advanced.Attributes,
    stamping: advanced.Stamping,
    trusting: TrustSources,
) -> None:
    """Sign a document. An EAIS message gets a co-signer by being signed again as enveloped."""
    key.spare(output)
    if content and not cosign:
        raise UsageError(say("--content goes with --cosign; otherwise FILE itself is the content"))
    if not cosign and format in (None, Format.EAIS) and trusting != TrustSources():
        raise UsageError(
            say(
                "an EAIS signature keeps no validation data, so --trust and the other trust options have "
                "no use; check the result with `eais verify`, or use the cades or xades format"
            )
        )
    options, verifier = attributes.options(mime_type, name, stamping.wanted()), trusting.verifier()
    if cosign:
        if form.xpath or form.ns or form.text or form.mcd_id or form.inn_principal or checks:
            raise UsageError(
                say("a co-signer signs what is signed already, so no option may choose or check that")
            )
        document = read_input(file)
        if format and recognise(document)[0] is not format:
            raise UsageError(
                say("{file} is not a signature of the format {format}", file=file, format=format)
            )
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
        source = path = source_of(file)  # a path, so that detached content is streamed
        path.stat()  # a missing file is reported before a password is asked for
        if form.packaging is Packaging.DETACHED:
            refuse_overwrite(
                output, [path], say("a detached signature must not be written over its own content")
            )
        signer = cache(key.open)
        if checks:
            document = read_input(path)
            checks.require_passed(document, lambda: signer().certificate, form.mcd_id, form.inn_principal)
            if (
                form.packaging is not Packaging.DETACHED or not path.is_file()
            ):  # else its name is still needed
                source = document
        signed = signing.sign(
            source,
            signer(),
            format=format or Format.EAIS,
            **form.keywords(),
            tsa=tsa,
            level=level,
            options=options,
            verifier=verifier,
            force=force,
        )
    write_output(output, signed)
