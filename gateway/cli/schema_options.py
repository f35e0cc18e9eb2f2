"""Options that the schema commands share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.documents.files import write_file

Schemas = Annotated[
    list[Path] | None,
    typer.Option("--schemas", metavar="DIR", help="A folder or ZIP archive of XSD files. May be repeated."),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write here instead of to standard output.")
]


def emit(data: bytes, output: Path | None) -> None:
    if output:
        write_file(output, data)
    else:
        sys.stdout.buffer.write(data)
