"""`eais complete`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli.app import new_app
from gateway.cli.options.eais import Tsa
from gateway.cli.streams import Output, read_input, write_output
from gateway.locale import say

app = new_app()


@app.command()
def complete(
    draft: Annotated[Path, typer.Argument(metavar="DRAFT", help=say("The draft from `eais prepare`."))],
    cms: Annotated[
        Path, typer.Option(metavar="FILE", help=say("The detached CMS over the prepared octets."))
    ],
    output: Output = None,
    tsa: Tsa = None,
) -> None:
    """Second of two steps: verify a CMS made elsewhere, and put it into the draft."""
    write_output(output, signing.complete(read_input(draft), read_input(cms), tsa=tsa))
