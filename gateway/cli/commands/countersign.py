"""`eais countersign`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli.app import new_app
from gateway.cli.options import advanced, eais
from gateway.cli.options.groups import with_groups
from gateway.cli.options.key import SigningKey
from gateway.cli.options.trust import TrustSources
from gateway.cli.streams import Output, by_name, read_input, write_output
from gateway.locale import say

app = new_app()


@app.command()
@with_groups
def countersign(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("A CAdES or XAdES signature."))],
    *,
    key: SigningKey,
    output: Output = None,
    signature: Annotated[
        str,
        typer.Option(metavar="N", help=say("Which one: 2 is the second, 2.1 its first countersignature.")),
    ] = "1",
    tsa: eais.Tsa = None,
    level: advanced.LevelOption = None,
    force: eais.Force = False,
    content: advanced.Content = None,
    attributes: advanced.Attributes,
    trusting: TrustSources,
) -> None:
    """Sign a CAdES or XAdES signature."""
    key.spare(output)
    signed = signing.countersign(
        read_input(file),
        key.open(),
        signature=signature,
        content=by_name(content),
        tsa=tsa,
        level=level,
        options=attributes.options(),
        verifier=trusting.verifier(),
        force=force,
    )
    write_output(output, signed)
