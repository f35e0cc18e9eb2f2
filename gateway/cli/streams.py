"""A command's input and output files, where `-` is the standard stream."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.documents.files import read_file, write_file

Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="OUT", help="Write here, not to standard output.")
]


def read_input(path: Path) -> bytes:
    return read_file("/dev/stdin" if str(path) == "-" else path)


def write_output(path: Path | None, data: bytes) -> None:
    if path is None or str(path) == "-":
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        write_file(path, data)
