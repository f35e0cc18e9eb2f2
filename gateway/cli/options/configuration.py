"""The options that name a configuration, and the flags that stand in for one."""

import math
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.language import word
from gateway.errors import UsageError
from gateway.locale import say

if TYPE_CHECKING:
    from gateway.journal.database import Journal
    from gateway.journal.records import Message, Options
    from gateway.keys.passwords import Password
    from gateway.settings.model import Settings

DEFAULT_CONFIG = Path("gateway.toml")
_PANEL = say("What the documents are")


def seconds_option(most: int, text: str) -> object:
    def refuse_nan(seconds: float) -> float:
        if math.isnan(seconds):  # it passes Typer's range, as it is neither below nor above anything
            raise typer.BadParameter(say("nan is not a number of seconds"))
        return seconds

    return typer.Option(metavar="SECONDS", min=0, max=most, callback=refuse_nan, help=text)


Config = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        envvar="EAIS_CONFIG",
        help=say("The configuration. By default ./gateway.toml."),
    ),
]
StateDir = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", help=say("The journal's folder, instead of a configuration.")),
]
AsJson = Annotated[bool, typer.Option("--json", help=say("Print JSON."))]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=256, help=say("How many processes. By default one for each core.")),
]
Processes = Annotated[
    int, typer.Option("--workers", metavar="N", min=1, max=256, help=say("How many processes."))
]
Wait = Annotated[float, seconds_option(10_000_000, say("How long to go on retrying after temporary faults."))]
Inbound = Annotated[
    bool | None,
    typer.Option(
        "--inbound/--outbound",
        help=say(
            "Verify them, or sign them. By default a signed document is inbound, and any other outbound."
        ),
        rich_help_panel=_PANEL,
        show_default=False,
    ),
]
MessageType = Annotated[
    str | None, typer.Option(metavar="TYPE", help=say("Such as CMN.11023."), rich_help_panel=_PANEL)
]
CustomsCode = Annotated[
    str | None,
    typer.Option(metavar="CODE", help=say("The receiving customs office."), rich_help_panel=_PANEL),
]
Principal = Annotated[
    str | None,
    typer.Option(metavar="INN", help=say("On whose behalf they are sent."), rich_help_panel=_PANEL),
]
ProcessId = Annotated[
    str | None,
    typer.Option(
        metavar="ID", help=say("An open procedure, for the ProccessID header."), rich_help_panel=_PANEL
    ),
]
InitialEnvelopeId = Annotated[
    str | None,
    typer.Option(
        metavar="ID", help=say("The EnvelopeID of the message that they answer."), rich_help_panel=_PANEL
    ),
]


def settings_of(config: Path | None, state: Path | None = None) -> "Settings":
    from gateway.settings.loading import load_settings, make_settings

    if state:
        if config:
            raise UsageError(say("give either --config (or EAIS_CONFIG) or --state, not both"))
        return make_settings({"state": state})
    if config is None and not DEFAULT_CONFIG.exists():
        raise UsageError(say("name a configuration with --config; `eais init DIR` writes one"))
    return load_settings(config or DEFAULT_CONFIG)


def open_journal(config: Path | None, state: Path | None) -> "closing[Journal]":
    """The journal alone, for which no key is opened. A new configuration gets an empty one."""
    from gateway.journal.database import Journal

    return closing(Journal(settings_of(config, state), create=state is None))


def require_signers(config: Path | None, names: list[str]) -> None:
    known = settings_of(config).signers
    if strays := [each for each in names if each not in known]:
        raise UsageError(
            say(
                "there is no signer {name}; the configuration has: {known}",
                name=strays[0],
                known=", ".join(known) or say("none"),
            )
        )


def passwords_of(settings: "Settings", password_file: Path | None = None) -> "dict[str, Password]":
    from gateway.cli.options.key import password_source

    return dict.fromkeys(settings.signers, password_source(password_file))


def options_of(inbound: bool | None, **facts: Any) -> "Options":
    from gateway.journal.records import Direction, Options

    if inbound and any(facts.values()):
        raise UsageError(
            say("an inbound message speaks for itself, so it takes no type, code or principal, and no id")
        )
    direction = {True: Direction.INBOUND, False: Direction.OUTBOUND, None: None}[inbound]
    return Options(direction=direction, **facts)


def find_message(journal: "Journal", text: str) -> "Message":
    """By its id, or by enough of its id, DocumentID, EnvelopeID or file name to leave just one."""
    from gateway.journal import queries

    if exact := queries.message(journal, text.strip().lower()):
        return exact
    found = queries.page(journal, queries.Filter(text=text), limit=5) if text.strip() else []
    if not found:
        raise UsageError(say("the journal has no message that matches {text}", text=repr(text)))
    if len(found) > 1:
        choices = "".join(f"\n  {each.id}  {word('state', each.state)}  {each.name!r}" for each in found)
        raise UsageError(
            say(
                "several messages match {text}; name one by its id:{choices}",
                text=repr(text),
                choices=choices,
            )
        )
    return found[0]
