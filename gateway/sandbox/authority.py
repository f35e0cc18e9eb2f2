"""A stand-in for the register of powers of attorney."""

import threading
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from gateway.authority.model import Answer, Outcome, Query
from gateway.documents.files import PathLike
from gateway.errors import InputError, ServiceError, system_cause
from gateway.locale import say
from gateway.pki.loading import paths_in
from gateway.sandbox.powers import Power, load_powers

_ENDINGS = (".toml", ".json", ".xml")


class StubAuthority:
    """An `Authority` that knows the given powers, files and folders. A file that changes is read again."""

    def __init__(self, powers: Iterable[Power | PathLike] = ()) -> None:
        self._lock = threading.Lock()
        self._given: list[Power] = []
        self._paths: list[Path] = []
        self._loaded: dict[Path, tuple[object, list[Power]]] = {}
        self._revoked: dict[str, datetime] = {}
        for each in powers:
            self.add(each)

    def add(self, source: Power | PathLike) -> None:
        with self._lock:
            if isinstance(source, Power):
                self._given.append(source)
            else:
                self._read(Path(source))
                self._paths.append(Path(source))

    def revoke(self, mcd_id: str, when: datetime) -> None:
        self._revoked[mcd_id.lower()] = when

    def known(self) -> list[Power]:
        with self._lock:
            return [*self._given, *(power for path in self._paths for power in self._read(path))]

    def ask(self, query: Query) -> Answer:
        number = query.mcd_id.lower()
        try:
            powers = [each for each in self.known() if each.mcd_id.lower() == number]
        except InputError as error:
            raise ServiceError(str(error)) from error
        if not powers:
            return Answer(query, Outcome.UNKNOWN)
        # Any entry revokes the whole document, so a simple file can revoke an EMCHD_1 one.
        revocations = (self._revoked.get(number), *(each.revoked_at for each in powers))
        revoked_at = min(filter(None, revocations), default=None)
        if not (powers := [each for each in powers if each.inn_principal == query.inn_principal]):
            return Answer(query, Outcome.OTHER_PRINCIPAL)
        if not (powers := [each for each in powers if each.representative.describes(query.representative)]):
            return Answer(query, Outcome.OTHER_REPRESENTATIVE)
        if revoked_at and revoked_at <= query.signed_at:
            return Answer(query, Outcome.REVOKED, revoked_at)
        outcome, message = _judge(powers[0], query)
        return Answer(query, outcome, revoked_at, message)

    def _read(self, path: Path) -> list[Power]:
        if path.is_dir():
            files = (each for each in map(Path, paths_in(path)) if each.suffix.lower() in _ENDINGS)
            return [power for each in files for power in self._read(each)]
        try:
            status = path.stat()
        except OSError as error:
            raise InputError(
                say("cannot read {path}: {cause}", path=path, cause=system_cause(error))
            ) from error
        version = status.st_ino, status.st_mtime_ns, status.st_size
        if path not in self._loaded or self._loaded[path][0] != version:
            self._loaded[path] = version, load_powers(path)
        return self._loaded[path][1]


def _judge(power: Power, query: Query) -> tuple[Outcome, str | None]:
    if power.valid_from and query.signed_at < power.valid_from:
        return Outcome.NOT_YET_IN_FORCE, f"in force from {power.valid_from.isoformat(timespec='seconds')}"
    if power.valid_until and query.signed_at > power.valid_until:
        return Outcome.EXPIRED, f"in force until {power.valid_until.isoformat(timespec='seconds')}"
    if missing := [code for code in query.powers if code not in power.powers]:
        return Outcome.NOT_GRANTED, f"not granted: {', '.join(missing)}"
    return Outcome.CONFIRMED, None
