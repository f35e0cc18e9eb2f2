"""The one trust decision, for every signature format."""

import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from gateway import limits, net
from gateway.errors import UsageError
from gateway.locale import say
from gateway.locale.text import with_values
from gateway.pki.accredited import Intermediate, read_accredited_list
from gateway.pki.cache import Cache
from gateway.pki.context import SuppliedData, TrustContext
from gateway.pki.decision import decide
from gateway.pki.downloads import Downloads
from gateway.pki.loading import Kind, PassedOver, load_certificates
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.crl import Crl, read_crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.names import NameKey
from gateway.pki.objects.ocsp import OcspResponse
from gateway.pki.paths.search import Pool
from gateway.pki.question import Question, TrustResult
from gateway.pki.settings import TrustSettings
from gateway.pki.store import FileStore
from gateway.reasons.trust import TrustReason
from gateway.report import Check

_MEMORY_BYTES = 128 * limits.MIB
_FILES_SHOWN = 20  # every report repeats them
_SPANS = 16  # decisions kept for one question, each for other times
# Files are looked at for a hundredth of the time, and at least this often.
_LOOK_SHARE, _LOOK_SECONDS = 100, 2.0
_MANY_FILES = 1000  # so many are not looked at again as soon as they have been read


@dataclass(frozen=True, slots=True)
class _Decided:
    """A result, and the half-open spans of both times over which it holds."""

    at_start: datetime
    at_end: datetime
    now_start: datetime
    now_end: datetime
    expires: float
    result: TrustResult


_Decisions = Cache[Hashable, tuple[_Decided, ...]]


class Trust:
    """Thread-safe, and meant to be kept. Raises InputError if a file that was named cannot be read."""

    def __init__(self, settings: TrustSettings) -> None:
        for url in (*settings.ocsp_urls, *settings.crl_urls):
            if not net.is_web(url):
                raise UsageError(say("{url} is not an http or https address", url=net.shown(url)))
        self.settings = settings
        self._passed_over: PassedOver = {}
        anchors = [
            each for source in settings.anchors for each in load_certificates(source, self._passed_over)
        ]
        self.has_anchors = bool(anchors)
        self._anchors = anchors
        self._certs = FileStore(settings.certs, Kind.CERTIFICATE, Intermediate.read, read_accredited_list)
        self._crls = FileStore(settings.crls, Kind.CRL, read_crl)
        self._responses = FileStore(settings.ocsp_responses, Kind.OCSP, OcspResponse)
        self._downloads = Downloads(settings.cache_dir)
        self._lock = threading.Lock()
        is_large = self._certs.file_count + self._crls.file_count > _MANY_FILES
        self._next_look, self._replacements = time.monotonic() + _LOOK_SECONDS if is_large else 0.0, 0
        self._state = self._fresh_state()
        self.warnings = self._damaged_files()
        """For each report: the files that were passed over when they were last looked at."""

    @property
    def certificates(self) -> tuple[Certificate, ...]:
        """The anchors and the other certificates that were supplied."""
        if time.monotonic() >= self._next_look:
            self._look_for_changes()
        return self._state[0].pool.certificates

    @property
    def anchors(self) -> tuple[Certificate, ...]:
        return tuple(self._anchors)

    @property
    def crls(self) -> list[Crl]:
        """Those that were supplied as files."""
        self._look_for_changes()
        return [crl for of_issuer in self._state[0].crls.values() for crl in of_issuer]

    @cached_property
    def anchors_only(self) -> "Trust":
        """Knows the same anchors and nothing else, so it shows what a signature's own data can prove."""
        return Trust(TrustSettings(anchors=tuple(each.der for each in self._anchors)))

    def judge(self, question: Question) -> TrustResult:
        clock = time.monotonic()
        if clock >= self._next_look:
            self._look_for_changes()
        supplies, decisions = self._state
        at, now = question.at, question.now
        key = (
            question.certificate.der,
            question.proven,
            question.purpose,
            question.evidence,
            question.policies,
            question.extended_key_usages,
            question.policy_inputs,
        )
        known = decisions.get(key) or ()
        for each in known:
            if (
                each.at_start <= at < each.at_end
                and each.now_start <= now < each.now_end
                and clock < each.expires
            ):
                return each.result
        context = TrustContext(question, supplies, self.settings, self._downloads)
        result = decide(question, context, has_anchors=self.has_anchors)
        spans = context.at.start, context.at.end, context.now.start, context.now.end
        kept = [each for each in (_Decided(*spans, context.expires, result), *known) if clock < each.expires]
        decisions.put(key, tuple(kept[:_SPANS]), _weight(question.evidence) + len(question.certificate.der))
        return result

    def _look_for_changes(self) -> None:
        with self._lock:
            if (started := time.monotonic()) < self._next_look:
                return
            changes = [store.refresh() for store in (self._certs, self._crls, self._responses)]
            if any(changes) or self._replacements != self._downloads.replacements:
                self._replacements = self._downloads.replacements
                self._state, self.warnings = self._fresh_state(), self._damaged_files()
            ended = time.monotonic()
            self._next_look = ended + min((ended - started) * _LOOK_SHARE, _LOOK_SECONDS)

    def _damaged_files(self) -> tuple[Check, ...]:
        """Named with their folder alone, as a report may go to a client who has no need of the whole path."""
        found = self._passed_over | self._certs.passed_over | self._responses.passed_over
        found |= self._crls.passed_over
        texts = [_shortened(text, Path(path)) for path, text in found.items()]
        if (more := len(texts) - _FILES_SHOWN) > 0:
            texts[_FILES_SHOWN:] = [say("the log names {more} more damaged files", more=more)]
        return tuple(Check.warning("trust_files", TrustReason.DAMAGED_FILE, text) for text in texts)

    def _fresh_state(self) -> tuple[SuppliedData, _Decisions]:
        """Replaced as a whole, so that a decision on the old data cannot be filed under the new."""
        crls: dict[NameKey, list[Crl]] = {}
        for crl in self._crls.items:
            crls.setdefault(crl.issuer.key, []).append(crl)
        pool = Pool([*self._anchors, *(each.certificate for each in self._certs.items)])
        urls: dict[bytes, list[str]] = {}
        for each in self._certs.items:
            urls.setdefault(each.certificate.spki, []).extend(each.crl_urls[: limits.REVOCATION_ADDRESSES])
        return SuppliedData(Pool(self._anchors), pool, crls, self._responses.items, urls), Cache(
            _MEMORY_BYTES
        )


def _weight(evidence: Evidence) -> int:
    certificates = sum(10 * len(each.der) for each in evidence.certificates)  # parsed, they are far larger
    return 16 * limits.KIB + certificates + sum(map(len, evidence.crls + evidence.ocsp_responses))


def _shortened(text: str, path: Path) -> str:
    return with_values(text, lambda each: each.replace(str(path), f"{path.parent.name}/{path.name}"))
