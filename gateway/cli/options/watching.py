"""The options that name hot folders."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.options.configuration import DEFAULT_CONFIG, seconds_option
from gateway.locale import say

if TYPE_CHECKING:
    from gateway.pipeline.intake.watching import HotFolders
    from gateway.pipeline.service import Pipeline
    from gateway.pipeline.upkeep.reloading import Reloader

Inboxes = Annotated[
    list[Path] | None,
    typer.Option(metavar="DIR", help=say("A hot folder whose files are verified, never signed.")),
]
Settle = Annotated[float, seconds_option(3600, say("How long a file must stay unchanged."))]


def hot_folders(
    reloader: "Reloader",
    pipeline: "Pipeline",
    config: Path | None,
    folders: list[Path] | None,
    inboxes: list[Path] | None,
    settle: float,
) -> "HotFolders":
    from gateway.pipeline.intake.watching import HotFolders

    hot = HotFolders(
        pipeline.settings,
        pipeline.journal,
        folders or (),
        inboxes or (),
        settle=settle,
        config=config or DEFAULT_CONFIG,
    )
    reloader.steps.append(hot.prepare)
    return hot
