"""The EMCHD_1 documents in a folder and its subfolders, each with the signature files beside it."""

import logging
import os
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

from gateway import limits
from gateway.authority.emchd import Emchd, read_emchd
from gateway.documents.files import read_file
from gateway.errors import InputError, ServiceError
from gateway.locale import say

_SIGNATURES = (".sig", ".sign", ".sgn", ".p7s")
_log = logging.getLogger(__name__)
_Stamp = tuple[str, int, int, int]


@dataclass(frozen=True, slots=True)
class Filed:
    name: str
    content: bytes
    document: Emchd
    signatures: tuple[Path, ...] = ()


class PowerFiles:
    """A document is parsed again only when its file has changed. Safe to share between threads."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._parsed: dict[_Stamp, Filed | None] = {}

    def by_number(self) -> dict[str, list[Filed]]:
        """By the number in lower case. Raises ServiceError if the folder cannot be listed."""
        found: defaultdict[str, list[Filed]] = defaultdict(list)
        known, parsed = self._parsed, {}
        for folder, subfolders, names in os.walk(self._folder, onerror=_unreadable):
            subfolders[:] = sorted(each for each in subfolders if not each.startswith("."))
            for name, signatures in _with_signatures(names).items():
                try:
                    status = os.stat(path := f"{folder}/{name}")  # noqa: PTH116 - Path would double the time
                except OSError:  # removed since the listing
                    continue
                stamp = path, status.st_size, status.st_mtime_ns, status.st_ctime_ns
                filed = known[stamp] if stamp in known else self._read(Path(path))
                if filed and [each.name for each in filed.signatures] != signatures:
                    filed = replace(filed, signatures=tuple(Path(folder, each) for each in signatures))
                parsed[stamp] = filed
                if filed:
                    found[filed.document.number].append(filed)
        self._parsed = parsed
        return dict(found)

    def _read(self, path: Path) -> Filed | None:
        try:
            content = read_file(path, limits.POWER_BYTES)
            return Filed(str(path.relative_to(self._folder)), content, read_emchd(content))
        except InputError as error:
            _log.warning("the power of attorney %r is passed over: %s", str(path), error)
            return None


def _with_signatures(names: list[str]) -> dict[str, list[str]]:
    """`a.xml.sig`, `a.sig` and `a.xml.2.sig` all belong to `a.xml`."""
    names = sorted(each for each in names if not each.startswith("."))
    found: dict[str, list[str]] = {each: [] for each in names if each.lower().endswith(".xml")}
    owners = {each[:-4].lower(): each for each in found} | {each.lower(): each for each in found}
    for name in names:
        if (stem := name.lower()).endswith(_SIGNATURES):
            while stem and stem not in owners:
                stem = stem.rpartition(".")[0]
            if stem:
                found[owners[stem]].append(name)
    return found


def _unreadable(error: OSError) -> NoReturn:
    raise ServiceError(
        say("the folder {folder} cannot be listed: {cause}", folder=error.filename, cause=error.strerror)
    ) from error
