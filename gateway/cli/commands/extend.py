"""`eais extend`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli import advanced_options as advanced
from gateway.cli import eais_options as eais
from gateway.cli import trust_options as trusting
from gateway.cli.app import new_app
from gateway.cli.streams import Output, read_input, write_output
from gateway.signatures.advanced import Level

app = new_app()


@app.command()
def extend(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CAdES or XAdES signature.")],
    level: Annotated[
        Level, typer.Option(case_sensitive=False, metavar="T|LT|LTA", help="From LT on, --trust is needed.")
    ],
    output: Output = None,
    tsa: eais.Tsa = None,
    content: advanced.Content = None,
    trust: trusting.Anchors = None,
    certs: trusting.Certs = None,
    crl: trusting.Crls = None,
    ocsp_response: trusting.OcspResponses = None,
    fetch: trusting.Fetch = False,
    ocsp_url: trusting.OcspUrls = None,
    crl_url: trusting.CrlUrls = None,
    cache_dir: trusting.CacheDir = None,
) -> None:
    """Take CAdES or XAdES signatures to a higher level, or renew their archive stamps."""
    extended = signing.extend(
        read_input(file),
        level,
        content=advanced.by_name(content),
        tsa=tsa,
        verifier=advanced.verifier_in(context),
    )
    write_output(output, extended)
