"""A command's input and output files, where `-` is the standard stream."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from os.path import realpath
from pathlib import Path
from typing import Annotated

import typer

from gateway.documents.files import PathLike, read_file, write_file
from gateway.errors import UsageError
from gateway.locale import say

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="OUT", help=say("Write here, not to standard output.")),
]


def is_standard(path: Path | None) -> bool:
    return path is None or str(path) == "-"


def source_of(path: Path) -> Path:
    return Path("/dev/stdin") if is_standard(path) else path


def read_input(path: Path) -> bytes:
    return read_file(source_of(path))


def write_output(path: Path | None, data: bytes) -> None:
    if path is None or is_standard(path):
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        write_file(path, data)


def by_name(paths: list[Path] | None) -> dict[str, Path]:
    """Detached content by its file name, which is how a XAdES reference names it."""
    named = {path.name: path for path in paths or ()}
    if len(named) != len(paths or ()):
        raise UsageError(say("two --content files have the same name"))
    return named


def refuse_overwrite(
    output: Path | None, kept: Iterable[PathLike | None], problem: str | None = None
) -> None:
    """Any of the paths may be no file at all, or none yet."""
    for each in filter(None, kept):
        with suppress(OSError):
            if (
                output
                and not is_standard(output)
                and (realpath(output) == realpath(each) or output.samefile(each))
            ):
                raise UsageError(
                    problem or say("the output would overwrite {file}, which is to be read", file=each)
                )
