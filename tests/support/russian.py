"""Tells a Russian sentence from one with English left in it. Names, flags and paths may stay."""

import re

_ENGLISH = re.compile(r"(?<!\S)(the|an?|is|are|was|has|it|its|of|no|not|and|or|to|in|by|line|cannot|must)\s")


def assert_russian(sentences):
    assert sentences
    left = [each for each in sentences if _ENGLISH.search(each) or not re.search("[а-я]|^/", each)]
    assert left == [], left
