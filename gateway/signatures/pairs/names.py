"""Which files a signature's name points to. Only those of its own folder are ever considered."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from gateway.documents.pairs import is_signature_name

# How programs and file managers tell a second file from the first: .1, _2, (2), - Copy, - копия (3)
_COUNTER = re.compile(r"(?:[ ._-]\d{1,3}| ?\(\d{1,3}\)|(?: [-—])? (?:copy|копия)(?: \(?\d{1,3}\)?)?)\Z", re.I)
_SEPARATOR = re.compile(r"[ ._(-]")
_GUESSES = 4


class Names:
    """Names with `/` after folders. They are answered by position, since an archive may repeat one."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(names)
        self._folded: dict[str, list[int]] = defaultdict(list)
        self._stems: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(self._names):
            self._folded[key := _folded(name)].append(position)
            if not is_signature_name(name):
                self._stems[_split(key)[0]].append(position)

    def stated(self, signature: str) -> list[int]:
        """`a.pdf` for `a.pdf.sig`, `A.PDF.SIG` or `a.pdf (2).sig`. The very spelling comes first."""
        stem = signature[:-4]
        for name in (stem, _COUNTER.sub("", stem)):
            if found := self._folded.get(_folded(name)):
                return sorted(found, key=lambda position: self._names[position] != name)
        return []

    def guessed(self, signature: str) -> list[int]:
        """`a.pdf` for `a.pdf.director.sig`, `a (2).pdf.sig` or `a.sig`, which may well mean another file."""
        return list(dict.fromkeys(islice(self._guesses(_folded(signature[:-4])), _GUESSES)))

    def meant(self, signature: str) -> list[int]:
        """Stated or guessed, in the order of the names."""
        return sorted({*self.stated(signature), *self.guessed(signature)})

    def _guesses(self, stem: str) -> Iterator[int]:
        head, extension = _split(stem)
        yield from self._folded.get(_COUNTER.sub("", head) + extension, ())
        for found in reversed(list(_SEPARATOR.finditer(stem, stem.rfind("/") + 2))[-16:]):
            shorter = self._folded.get(stem[: found.start()], ())
            yield from (each for each in shorter if not is_signature_name(self._names[each]))
        yield from self._stems.get(stem) or self._stems.get(_COUNTER.sub("", stem)) or ()


def _folded(name: str) -> str:
    """macOS writes й as two characters, and Windows minds no case. Folders must be the very same."""
    folder, slash, base = name.rpartition("/")
    return folder + slash + unicodedata.normalize("NFC", base).casefold()


def _split(name: str) -> tuple[str, str]:
    dot = name.rfind(".", name.rfind("/") + 2)
    return (name, "") if dot < 0 else (name[:dot], name[dot:])
