"""`eais canon`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.streams import read_input, write_output
from gateway.documents.reader import read_xml
from gateway.documents.transform_errors import as_input_errors
from gateway.locale import say
from transforms import eais_transform

app = new_app()


@app.command()
def canon(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("XML; - is standard input."))],
) -> None:
    """Print the octets of the EAIS transform for the root element."""
    with as_input_errors():
        write_output(None, eais_transform(read_xml(read_input(file))))
