"""The option that names schemas."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.locale import say

Schemas = Annotated[
    list[Path] | None,
    typer.Option(
        "--schemas", metavar="DIR", help=say("A folder or ZIP archive of XSD files. May be repeated.")
    ),
]
