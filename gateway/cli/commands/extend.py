"""`eais extend`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli.app import new_app
from gateway.cli.options import advanced, eais
from gateway.cli.options.groups import with_groups
from gateway.cli.options.trust import TrustSources
from gateway.cli.streams import Output, by_name, read_input, write_output
from gateway.locale import say
from gateway.signatures.advanced import Level

app = new_app()


@app.command()
@with_groups
def extend(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("A CAdES or XAdES signature, or a PDF."))],
    level: Annotated[
        Level,
        typer.Option(case_sensitive=False, metavar="T|LT|LTA", help=say("From LT on, --trust is needed.")),
    ],
    output: Output = None,
    tsa: eais.Tsa = None,
    content: advanced.Content = None,
    *,
    trusting: TrustSources,
) -> None:
    """Take CAdES, PAdES or XAdES signatures to a higher level, or renew their archive stamps."""
    extended = signing.extend(
        read_input(file),
        level,
        content=by_name(content),
        tsa=tsa,
        verifier=trusting.verifier(),
    )
    write_output(output, extended)
