"""A command's input and output files, where `-` is the standard stream."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.documents.files import read_file, write_file
from gateway.errors import UsageError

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


def by_name(paths: list[Path] | None) -> dict[str, Path]:
    """Detached content by its file name, which is how a XAdES reference names it."""
    named = {path.name: path for path in paths or ()}
    if len(named) != len(paths or ()):
        raise UsageError("two --content files have the same name")
    return named
