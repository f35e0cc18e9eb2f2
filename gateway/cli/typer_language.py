"""Typer's help and errors in the reader's language. Typer has no catalogue, and few of its words use one."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import typer

from gateway.cli.language import chosen, shown
from gateway.locale import ENGLISH, Text, say
from gateway.locale.catalogue import form_of
from gateway.locale.foreign import foreign, recognised

_SENTENCES = (
    foreign("Show this message and exit."),
    foreign("Install completion for the current shell."),
    foreign("Show completion for the current shell, to copy it or customize the installation."),
    foreign("Missing command."),
    foreign("Missing argument {name}. Choose from:{choices}"),
    foreign("Missing option {name}. Choose from:{choices}"),
    foreign("Missing argument {name}."),
    foreign("Missing option {name}."),
    foreign("No such command {name}. Did you mean {choices}?"),
    foreign("No such command {name}."),
    foreign("No such option: {name} (Possible options: {choices})"),
    foreign("No such option: {name}"),
    foreign("Option {name} does not take a value."),
    foreign("Option {name} requires an argument."),
    foreign("Got unexpected extra argument(s) ({arguments})"),
    foreign("Invalid value for {name} (env var: {variable}): {cause}"),
    foreign("Invalid value for {name}: {cause}"),
    foreign("Invalid value: {cause}"),
    foreign("{value} is not one of {choices}."),
    foreign("{value} is not in the range {range}."),
    foreign("{value} is not a valid int."),
    foreign("{value} is not a valid int range."),
    foreign("{value} is not a valid float."),
    foreign("{value} is not a valid float range."),
    foreign("{value} does not match the formats {formats}."),
    foreign("Path {path} is not readable."),
)
_RICH_WORDS = {
    "DEFAULT_STRING": say("[default: {value}]", value="{}"),
    "ENVVAR_STRING": say("[env var: {name}]", name="{}"),
    "REQUIRED_LONG_STRING": say("[required]"),
    "ARGUMENTS_PANEL_TITLE": say("Arguments"),
    "OPTIONS_PANEL_TITLE": say("Options"),
    "COMMANDS_PANEL_TITLE": say("Commands"),
    "ERRORS_PANEL_TITLE": say("Error"),
    "ABORTED_TEXT": say("Aborted."),
    "RICH_HELP": say("Try [blue]'{command}'[/] for help.", command="{command_path} {help_option}"),
}


def translate_command(command: Any) -> None:
    """With its subcommands. English leaves it untouched."""
    if chosen.language == ENGLISH:
        return
    command.help = _help(command.help)
    command.options_metavar = shown(say("[OPTIONS]"))
    command.subcommand_metavar = shown(say("COMMAND [ARGS]..."))
    written = _helps_as_written(command.callback)
    for each in command.params:
        each.help = _help(written.get(each.help, each.help))
        each.rich_help_panel = _help(each.rich_help_panel)
    command.get_usage = partial(_usage, command)
    command.format_help = partial(_format_help, command)
    for each in getattr(command, "commands", {}).values():
        translate_command(each)


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except (typer.Abort, EOFError):
        _translate_rich()
        raise
    except Exception as error:
        if chosen.language != ENGLISH and hasattr(error, "format_message"):
            _translate_rich()
            _translate_error(error)
        raise


def _translate_error(error: Any) -> None:
    error.message = shown(error.message)  # a callback of ours gave it
    sentence = shown(recognised(error.format_message(), _SENTENCES))
    error.format_message = lambda: sentence


def _helps_as_written(callback: Any) -> dict[str, Text]:
    """Typer keeps only the English of each, in which values are already filled in."""
    parameters = inspect.signature(callback).parameters.values() if callback else ()
    options = (option for each in parameters for option in getattr(each.annotation, "__metadata__", ()))
    return {each.help: each.help for each in options if isinstance(getattr(each, "help", None), Text)}


def _help(text: str | None) -> str | None:
    """A docstring, and whatever Typer has trimmed, is a plain `str`, which is looked up as it is."""
    return shown(text) if isinstance(text, Text) else text and form_of(chosen.language, None, text)


def _usage(command: Any, context: Any) -> str:
    line = type(command).get_usage(command, context).removeprefix("Usage: ")
    return shown(say("Usage: {line}", line=line))


def _format_help(command: Any, context: Any, formatter: Any) -> None:
    _translate_rich()
    if option := command.get_help_option(context):
        option.help = _help(option.help)
    type(command).format_help(command, context, formatter)


def _translate_rich() -> None:
    from typer import rich_utils  # slow to import, so only when it is about to print

    vars(rich_utils).update({name: shown(text) for name, text in _RICH_WORDS.items()})
