"""The operator's own list of revoked powers of attorney."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from gateway import limits
from gateway.customs.fields import MOSCOW
from gateway.customs.identifiers import UUID
from gateway.documents.files import read_file
from gateway.documents.text import decode_text
from gateway.errors import InputError
from gateway.locale import say

_WORD = re.compile(r'[^\s,;"]+')


class Revoked:
    def __init__(self, numbers: Iterable[str], file: Path | None) -> None:
        self._numbers, self._file = [each.lower() for each in numbers], file

    def read(self) -> dict[str, datetime | None]:
        """Since when, by the number in lower case; None means always.

        Raises InputError for a line that cannot be read, since passing over it would confirm a revoked power.
        """
        found: dict[str, datetime | None] = dict.fromkeys(self._numbers)
        text = decode_text(read_file(self._file, limits.POWER_BYTES), str(self._file)) if self._file else ""
        if self._file and not text.strip():  # as a failed export leaves it
            raise InputError(
                say("{file} is empty; if nothing is revoked, put a # comment in it", file=self._file)
            )
        for place, line in enumerate(text.splitlines(), 1):
            if not (words := _WORD.findall(line.partition("#")[0])):
                continue
            since = _day(words[1]) if len(words) == 2 else None
            if not UUID.fullmatch(words[0]) or (len(words) > 1 and since is None):
                raise InputError(
                    say(
                        "{file}, line {line}: expected the number of a power of attorney, and at most a date",
                        file=self._file,
                        line=place,
                    )
                )
            earlier = found.get(words[0].lower(), since)
            found[words[0].lower()] = since and earlier and min(since, earlier)
        return found


def _day(text: str) -> datetime | None:
    for form in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=MOSCOW)
    return None
