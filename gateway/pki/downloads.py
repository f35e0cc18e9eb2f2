"""Downloaded revocation data: kept in memory and on disk, and asked for by one thread at a time."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from weakref import WeakValueDictionary

from gateway import limits, net
from gateway.documents.files import read_file, write_file
from gateway.errors import InputError, ServiceError
from gateway.locale import say
from gateway.pki.cache import Cache

RETRY_SECONDS = 3.0
"""How long a failure, or an answer of no use, is remembered."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Outcome:
    """`expires` is on the monotonic clock."""

    content: bytes | None
    problem: str
    expires: float
    is_kept: bool = False


class Downloads:
    """Only what was found authentic is kept, and it is verified again whenever it is used."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._kept: Cache[str, bytes] = Cache(8 * limits.CRL_BYTES)
        self._recent: Cache[str, Outcome] = Cache(2 * limits.CRL_BYTES)
        self._outages: Cache[str, Outcome] = Cache(1024)
        self._turns: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
        self._lock = threading.Lock()
        self.replacements = 0
        """Counts the CRLs that took the place of an older one."""

    def kept(self, key: str, is_current: Callable[[bytes], bool]) -> bytes | None:
        if (content := self._kept.get(key)) and is_current(content):
            return content
        if self._folder is None:
            return None
        try:  # another process may have been there
            content = read_file(self._folder / _file_name(key), limits.CRL_BYTES)
        except InputError:
            return None
        if not is_current(content):
            return None
        self._remember(key, content)
        return content

    def keep(self, key: str, content: bytes) -> None:
        if (recent := self._recent.get(key)) and recent.content == content:
            self._note(key, replace(recent, is_kept=True))
        if self._kept.get(key) == content:
            return
        self._remember(key, content)
        if self._folder:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                write_file(self._folder / _file_name(key), content)
            except OSError as error:
                _log.warning("cannot keep revocation data in %s: %s", self._folder, error.strerror)

    def download(
        self,
        key: str,
        url: str,
        attempt: Callable[[], tuple[bytes, float]],
        is_current: Callable[[bytes], bool],
    ) -> Outcome:
        """`attempt` returns the content, and for how many seconds it may be handed out again."""
        with self._lock:
            turn = self._turns.setdefault(key, threading.Semaphore())
        with turn:
            for known in (self._recent.get(key), self._outages.get(url)):
                if known is None or time.monotonic() >= known.expires:
                    continue
                if not (known.is_kept and known.content) or is_current(known.content):
                    return known
            try:
                content, seconds = attempt()
                outcome = Outcome(content, "", time.monotonic() + seconds)
            except InputError as error:
                problem = say("{url} gave no usable answer: {error}", url=net.shown(url), error=error)
                outcome = Outcome(None, problem, time.monotonic() + RETRY_SECONDS)
            except ServiceError as error:  # spares every other certificate the same wait
                outcome = Outcome(None, str(error), time.monotonic() + RETRY_SECONDS)
                self._outages.put(url, outcome, 1)
            self._note(key, outcome)
            return outcome

    def postpone(self, key: str, outcome: Outcome, seconds: float) -> float:
        """Leave a download alone for longer, once. Returns when it expires."""
        if outcome.problem:
            return outcome.expires
        later = Outcome(outcome.content, say("of no use so far"), time.monotonic() + seconds)
        self._note(key, later)
        return later.expires

    def _note(self, key: str, outcome: Outcome) -> None:
        self._recent.put(key, outcome, len(outcome.content or b"") + 16 * limits.KIB)

    def _remember(self, key: str, content: bytes) -> None:
        if key.startswith("crl ") and self._kept.get(key) not in (None, content):
            self.replacements += 1
        self._kept.put(key, content, len(content) + 16 * limits.KIB)


def body_of(
    url: str, request: bytes | None = None, *, limit: int, headers: dict[str, str] | None = None
) -> bytes:
    """Raises ServiceError if nothing answers, and InputError for any status but 200."""
    reply = net.exchange(url, request, headers=headers, limit=limit)
    if reply.status != 200:
        moved = say(" (redirects are not followed)") if 300 <= reply.status < 400 else ""
        raise InputError(say("HTTP status {status}{moved}", status=reply.status, moved=moved))
    return reply.body


def _file_name(key: str) -> str:
    return f"{hashlib.sha256(key.encode(errors='replace')).hexdigest()}.{key.partition(' ')[0]}"
