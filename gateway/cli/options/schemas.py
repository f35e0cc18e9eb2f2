"""The option that names schemas."""

from pathlib import Path
from typing import Annotated

import typer

Schemas = Annotated[
    list[Path] | None,
    typer.Option("--schemas", metavar="DIR", help="A folder or ZIP archive of XSD files. May be repeated."),
]
