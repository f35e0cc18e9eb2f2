"""The names of clients and operators."""

import re
import unicodedata

from gateway.errors import UsageError
from gateway.locale import say


def folded(name: str) -> str:
    """Two names that differ in case alone are one name, as they are in a route's `match.client`."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def checked(name: str, what: str) -> str:
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name := folded(name)):
        raise UsageError(say("{what} is up to 64 letters, digits and the signs . _ @ -", what=what))
    return name
