"""The language of this run: `--lang`, then EAIS_LANG, then the locale."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gateway.locale import ENGLISH, LANGUAGES, translated

OPTION = "--lang"


@dataclass(slots=True)
class Choice:
    language: str = ENGLISH
    of_data: str = ENGLISH
    """For JSON and CSV. Programs read them, so they follow only an outright wish."""


chosen = Choice()


def choose(arguments: Sequence[str], environment: Mapping[str, str] = os.environ) -> list[str]:
    """Returns the arguments with the option in front, so that it may also follow the command.

    It is read before Typer parses anything, since help and the parser's own errors depend on it.
    """
    given, others, rest = [], [], iter(arguments)
    for each in rest:
        if each == OPTION or each.startswith(f"{OPTION}="):
            given.append(next(rest, "") if each == OPTION else each.partition("=")[2])
        else:
            others += [each, *rest] if each == "--" else [each]
    asked = _first_known([*given[-1:], environment.get("EAIS_LANG", "")])
    chosen.language, chosen.of_data = asked or _of_locale(environment), asked or ENGLISH
    return [*(f"{OPTION}={each}" for each in given), *others]


def _of_locale(environment: Mapping[str, str]) -> str:
    if environment.get("LC_ALL") in ("C", "POSIX"):  # a script's way to ask any program for English
        return ENGLISH
    locale = environment.get("LC_ALL") or environment.get("LC_MESSAGES") or environment.get("LANG", "")
    return _first_known([*environment.get("LANGUAGE", "").split(":"), locale]) or ENGLISH


def _first_known(names: Sequence[str]) -> str | None:
    codes = (re.split("[-_.@]", each.strip().lower())[0] for each in names)
    return next((each for each in codes if each in LANGUAGES), None)


def shown(text: object) -> str:
    """A sentence, an error or a problem, in the reader's language."""
    return translated(str(text), chosen.language)


def untranslated(text: object) -> str:
    """As a plain `str`, which nothing translates any more."""
    return str.__str__(str(text))


def as_data(plain: Any) -> Any:
    return translated(plain, chosen.of_data)


def json_text(plain: Any, **options: Any) -> str:
    return json.dumps(as_data(plain), **options)


def word(table: str, code: object) -> str:
    """A state or the like within a line. In English its code is the word."""
    if chosen.language == ENGLISH:
        return str(code)
    from gateway.titles import title_of

    title = shown(title_of(table, code))
    return re.sub(r"^[А-ЯЁ](?![А-ЯЁ])", lambda first: first[0].lower(), title)


def padded(label: object, width: int) -> str:
    """To a column that is `width` wide in English. Russian words are longer."""
    return shown(label).ljust(width if chosen.language == ENGLISH else width + 6)
