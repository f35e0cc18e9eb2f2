"""Finding and running a command."""

import atexit
import codecs
import gc
import importlib
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup

from gateway.cli import commands, language
from gateway.cli.exits import complain
from gateway.cli.typer_language import translate_command, translated_errors
from gateway.errors import GatewayError
from gateway.locale import say


class _LazyGroup(TyperGroup):
    """Imports only the command that was called, which keeps a cold start short."""

    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.list_commands(ctx):
            return None
        with starting_up():
            module = importlib.import_module(f"{commands.__name__}.{cmd_name}")
        command = typer.main.get_command(module.app)
        command.name = cmd_name
        translate_command(command)
        return command

    def make_context(self, *arguments: Any, **settings: Any) -> Any:
        translate_command(self)
        with translated_errors():
            return super().make_context(*arguments, **settings)

    def invoke(self, ctx: Any) -> Any:
        with translated_errors():
            return super().invoke(ctx)


@contextmanager
def starting_up() -> Iterator[None]:
    """What is imported or loaded here lives for good, so looking for garbage in it only slows the start."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"eais-gateway {version('eais-gateway')}")
        raise typer.Exit


def new_app(summary: str | None = None, **settings: Any) -> typer.Typer:
    """A Typer app with our defaults. Rich tracebacks stay off: they print local variables, keys included."""
    if summary:  # otherwise it is the callback's docstring
        settings["help"] = summary
    return typer.Typer(**{"add_completion": False, "pretty_exceptions_enable": False, **settings})


app = new_app(cls=_LazyGroup, no_args_is_help=True, add_completion=True)


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help=say("Show the version."))
    ] = False,
    lang: Annotated[
        Literal["ru", "en"] | None,
        typer.Option(
            language.OPTION,
            case_sensitive=False,
            help=say("The language, before or after the command. Otherwise EAIS_LANG, or the locale."),
        ),
    ] = None,
) -> None:
    """Validate, sign, verify and route customs e-documents.

    Exit status: 0 valid or done, 1 invalid or rejected, 2 wrong usage or unreadable input, \
3 indeterminate or still pending.
    """


def _plain_signs(error: UnicodeError) -> tuple[str | bytes, int]:
    """KOI8-R and CP866 have the Russian letters, but not the punctuation."""
    assert isinstance(error, UnicodeEncodeError)
    signs = {"«": '"', "»": '"', "—": "-", "–": "-", "…": "...", "№": "N"}
    lacking = "".join(signs.get(each, each) for each in error.object[error.start : error.end])
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = language.choose(sys.argv[1:] if arguments is None else arguments)
    codecs.register_error("plain_signs", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a locale without Cyrillic must not cost the user the report
            stream.reconfigure(errors="plain_signs")
    atexit.register(gc.freeze)  # sweeping up every module's objects at exit can take a quarter of a short run
    try:
        app(args=arguments, prog_name="eais")
    except (GatewayError, OSError) as error:
        sys.exit(complain(error))
    except MemoryError:
        sys.exit(complain(GatewayError(say("out of memory; a document needs about eight times its size"))))
