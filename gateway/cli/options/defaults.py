"""A configuration as the source of what no option gives, for the commands that need none."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.exits import warn
from gateway.cli.options.configuration import DEFAULT_CONFIG
from gateway.locale import say

if TYPE_CHECKING:
    from gateway.schema.catalogue import Catalogue
    from gateway.settings.model import Settings
    from gateway.validator import Validator

Defaults = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", envvar="EAIS_CONFIG", help=say("Take from here what no option gives.")
    ),
]


def named_settings(config: Path | None, *, instead: object) -> "Settings | None":
    """Never those of the current folder: whoever sent a signed file could have sent anchors with it.

    `instead` is the option that makes a configuration needless, and with it the hint.
    """
    if config:
        from gateway.settings.loading import load_settings

        return load_settings(config)
    if not instead and DEFAULT_CONFIG.is_file():
        hint = say(
            "{file} in this folder is not used; if it is yours, add --config {file}",
            file=DEFAULT_CONFIG,
        )
        warn(hint)
    return None


def catalogue_of(schemas: Sequence[Path] | None, settings: "Settings | None") -> "Catalogue":
    from gateway.schema.catalogue import Catalogue

    return Catalogue(schemas or (settings.schemas if settings else ()))


def validator_of(
    schemas: Sequence[Path] | None,
    settings: "Settings | None",
    rules: Sequence[Path] | None = None,
    skip: Sequence[str] | None = None,
) -> "Validator":
    from gateway.validator import Validator

    if settings:
        rules, skip = rules or settings.checks.rules, skip or settings.checks.skip
    return Validator(catalogue_of(schemas, settings), rules or (), skip or ())
