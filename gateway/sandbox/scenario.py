"""What the stand-in customs does with a declaration, and how its answers travel."""

import re
from dataclasses import dataclass
from typing import Self

from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import UsageError
from gateway.locale import say

OUTCOMES = (
    "release",
    "refusal",
    "release-refused",
    "mixed",
    "documents",
    "registered",
    "error",
    "silence",
    "no-permit",
)
MANNERS = ("late", "shuffled", "repeated", "terse", "strict")
DELAY_SECONDS = 5.0
_MARK = re.compile(r"\bsandbox:([a-z]+(?:[+-][a-z]+)*)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Scenario:
    outcome: str = "release"
    manners: frozenset[str] = frozenset()

    def changed(self, text: str) -> Self:
        """By words such as `mixed+late`: an outcome replaces this one, and manners add up."""
        words = [each.strip() for each in text.lower().split("+")]
        outcomes = {each for each in words if each not in MANNERS}
        if len(outcomes) > 1 or not outcomes <= set(OUTCOMES):
            raise UsageError(
                say(
                    "{text} is not a scenario; name one of {outcomes}, and join to it with + any of "
                    "{manners}",
                    text=repr(shorten(text)),
                    outcomes=", ".join(OUTCOMES),
                    manners=", ".join(MANNERS),
                )
            )
        return type(self)(next(iter(outcomes), self.outcome), self.manners | (set(words) - outcomes))

    def marked_in(self, document: Element) -> Self:
        """As changed by the first `sandbox:WORDS` in any field of the document."""
        found = next(filter(None, (_MARK.search(each.text or "") for each in document.iter("{*}*"))), None)
        return self.changed(found[1]) if found else self

    def __str__(self) -> str:
        return "+".join((self.outcome, *sorted(self.manners)))
