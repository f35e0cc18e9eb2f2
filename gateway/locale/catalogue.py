"""The gettext catalogues: a folder to a language, and in it a .po file to a package."""

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

ENGLISH = "en"
LANGUAGES = ("ru", ENGLISH)
FOLDER = Path(__file__).parent

Key = tuple[str | None, str]
"""A message's context and its English template."""

_STRING = r'(?:"(?:[^"\\\n]+|\\.)*+"\n)+'
_ENTRY = re.compile(
    rf"^(?:msgctxt ({_STRING}))?msgid ({_STRING})(?:msgid_plural {_STRING})?((?:msgstr\S* {_STRING})+)",
    re.MULTILINE,
)
_FORM = re.compile(rf"msgstr\S* ({_STRING})")
_STANDARD_WORDS = {"EAIS ": "ЕАИС ", "GOST R ": "ГОСТ Р ", "STB ": "СТБ ", " with ": " с "}


@cache
def catalogue(language: str) -> Mapping[Key, tuple[str, ...]]:
    """Each message's plural forms.

    Babel writes the files, but reading them with it would double a command's start. A test compares the two.
    """
    found = {}
    for file in sorted((FOLDER / language).glob("*.po")):
        for context, template, forms in _ENTRY.findall(file.read_text("utf-8")):
            translations = tuple(map(_unquoted, _FORM.findall(forms)))
            if (english := _unquoted(template)) and all(translations):
                found[_unquoted(context) or None, english] = translations
    return found


def form_of(
    language: str, context: str | None, template: str, plural: str | None = None, count: int = 1
) -> str:
    """The template in that language, or failing that in English."""
    if language != ENGLISH and (forms := catalogue(language).get((context, template))):
        return forms[min(russian_form(count), len(forms) - 1)]
    return plural if plural and count != 1 else template


def standard_in(language: str, name: str) -> str:
    """An algorithm or a clause. JSON names it alike in every language, so it is in no catalogue."""
    for english, russian in _STANDARD_WORDS.items() if language != ENGLISH else ():
        name = name.replace(english, russian)
    return name


def _unquoted(lines: str) -> str:
    return "".join(json.loads(line) for line in lines.split("\n") if line)


def russian_form(count: int) -> int:
    """Which of the three plural forms goes with the number: 1 файл, 2 файла, 5 файлов."""
    if count % 100 in range(11, 15):
        return 2
    return {1: 0, 2: 1, 3: 1, 4: 1}.get(count % 10, 2)
