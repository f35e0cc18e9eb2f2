"""Sentences of libraries that have no catalogue of their own, recognised by their English."""

import re
from collections.abc import Sequence
from string import Formatter

from gateway.locale.text import say


def foreign(template: str) -> str:
    """Marks a literal for the catalogues."""
    return template


def recognised(sentence: str, templates: Sequence[str]) -> str:
    """As a Text, by the first template that fits. So is its value `cause`. Any other stays as it is."""
    for template in templates:
        parts = Formatter().parse(template)
        pattern = "".join(
            re.escape(words) + (f"(?P<{name}>.*?)" if name else "") for words, name, *_ in parts
        )
        if found := re.fullmatch(pattern, sentence, re.DOTALL):
            values = found.groupdict()
            if "cause" in values:
                values["cause"] = recognised(values["cause"], [it for it in templates if it != template])
            return say(template, **values)
    return sentence
