"""Sentences for people, in English and Russian.

Code words a sentence with `say`, and passes it on as the English `str` that it is. Only where it is shown
does `translated` put it into the reader's language, so logs and the library stay in English.
"""

from gateway.locale.catalogue import ENGLISH, LANGUAGES
from gateway.locale.text import (
    Sentence,
    Text,
    joined,
    say,
    say_as,
    say_count,
    say_later,
    shortened,
    standard_name,
    translated,
    with_values,
)

__all__ = [
    "ENGLISH",
    "LANGUAGES",
    "Sentence",
    "Text",
    "joined",
    "say",
    "say_as",
    "say_count",
    "say_later",
    "shortened",
    "standard_name",
    "translated",
    "with_values",
]
