"""Tells a Russian sentence from one with English left in it. Names, flags and paths may stay."""

import re

from gateway.locale import translated

_ENGLISH = re.compile(r"(?<!\S)(the|an?|is|are|was|has|it|its|of|no|not|and|or|to|in|by|line|cannot|must)\s")
# Quoted values, patterns, commands and keys stay as they are.
_VERBATIM = re.compile(r"'[^']*'|`[^`]*`|eais [a-z]+|true|false|\S*[/=_.:\d\\-]\w\S*")
_WORD = re.compile(r"(?<![\w$@])[a-z]{2,}\b")


def assert_russian(sentences):
    assert sentences
    left = [each for each in sentences if _ENGLISH.search(each) or not re.search("[а-я]|^/", each)]
    assert left == [], left


def english_in(text, allowed=()):
    """The words in small Latin letters. Element names and acronyms have capitals."""
    return [word for word in _WORD.findall(_VERBATIM.sub("", translated(text, "ru"))) if word not in allowed]


def assert_translated(text, allowed=()):
    assert english_in(text, allowed) == [], translated(text, "ru")
    assert re.search("[а-я]", translated(text, "ru")), text
