"""Verifying a file of any format: integrity, then time and trust, then the power of attorney."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gateway.authority import Authority, load_authority
from gateway.authority.checking import ForOneMessage, check_power
from gateway.documents.files import PathLike
from gateway.documents.reader import Element
from gateway.errors import InputError, UsageError
from gateway.locale import say
from gateway.pki.settings import Source, TrustSettings
from gateway.pki.trust import Trust
from gateway.reasons.signature import Reason
from gateway.report import Check, Report, SignatureReport, TimeSource
from gateway.signatures.content import Contents
from gateway.signatures.examination import Examination
from gateway.signatures.formats import examine_as, recognise
from gateway.signatures.hints import refuse_swapped, resaved_content
from gateway.signatures.inner import InnerSignatures, warn_if_empty
from gateway.signatures.signing_time import at_signed_time, signed_time
from gateway.signatures.trust_checks import TrustChecker

if TYPE_CHECKING:
    from gateway.signatures.advanced import Profile

Sources = Source | Iterable[Source]
_NO_SIGNATURE = Check.failed(
    "signature", Reason.NO_SIGNATURE, say("the document has no signature"), "EAIS 10.1.1"
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Requirements:
    """What the application demands of every signer of a document."""

    powers: tuple[str, ...] = ()
    """The powers that a power of attorney must grant. Naming any implies `power_of_attorney`."""
    power_of_attorney: bool = False
    """Demand one where section 9, step 1.22 applies."""
    policies: tuple[str, ...] = ()
    """The certificate must be valid for one of these policy OIDs."""
    extended_key_usages: tuple[str, ...] = ()
    """The certificate must have all of these OIDs."""
    profile: str | None = None
    """B-B, B-T, B-LT, B-LTA, sdeir-core or sdeir-level1. A signature that falls short is invalid."""


class Verifier:
    """Holds whom to trust. Make one and share it, between threads too: it keeps what it has parsed.

    Nothing touches the network unless an address is given or `fetch` is set.
    """

    def __init__(
        self,
        *,
        trust: Sources = (),
        certs: Sources = (),
        crls: Sources = (),
        ocsp_responses: Sources = (),
        at: datetime | None = None,
        fetch: bool = False,
        revocation: bool = True,
        ocsp_urls: Iterable[str] = (),
        crl_urls: Iterable[str] = (),
        cache_dir: PathLike | None = None,
        authority: Authority | str | None = None,
    ) -> None:
        if at is not None and at.utcoffset() is None:
            raise UsageError(say("the time of verification needs a time zone"))
        self._at = at
        self._authority = None if authority is None else load_authority(authority)
        self._trust = Trust(
            TrustSettings(
                anchors=_several(trust),
                certs=_several(certs),
                crls=_several(crls),
                ocsp_responses=_several(ocsp_responses),
                revocation=revocation,
                fetch=fetch,
                ocsp_urls=_several(ocsp_urls),
                crl_urls=_several(crl_urls),
                cache_dir=None if cache_dir is None else Path(cache_dir),
            )
        )

    @property
    def has_anchors(self) -> bool:
        return self._trust.has_anchors

    def verify(
        self,
        data: bytes | Element,
        *,
        content: bytes | PathLike | Mapping[str, bytes | PathLike] | None = None,
        requirements: Requirements | None = None,
    ) -> Report:
        """Check every signature, and list every problem. Raises InputError only if `data` cannot be read.

        `content` is what a detached signature signs: its octets, its path, or several of those by URI.
        """
        requirements = requirements or Requirements()
        contents, pool = Contents.of(content), self._trust.certificates
        try:
            kind, data = recognise(data)  # octets that the caller has let go of are freed once parsed
            findings = examine_as(kind, data, contents, pool)
        except (InputError, UsageError):
            refuse_swapped(data, contents)
            raise
        if not findings.signatures:
            refuse_swapped(data, contents)
        judge = TrustChecker(
            self._trust,
            self._at or datetime.now(UTC),
            frozenset(requirements.policies),
            frozenset(requirements.extended_key_usages),
            _profile(requirements.profile),
        )
        authority = None if self._authority is None else ForOneMessage(self._authority)
        signatures = tuple(
            self._with_power(judge.signature(found), found, requirements, authority)
            for found in map(warn_if_empty, findings.signatures)
        )
        checks = findings.checks if signatures else (_NO_SIGNATURE,)
        checks += tuple(resaved_content(kind, data, contents, pool, findings))
        checks += tuple(judge.lone_stamps(findings.stamps))
        checks += tuple(
            InnerSignatures(TrustChecker(self._trust, judge.now), self._trust.certificates).checks(findings)
        )
        return Report(signatures=signatures, checks=checks + self._trust.warnings)

    def _with_power(
        self, report: SignatureReport, found: Examination, wanted: Requirements, authority: Authority | None
    ) -> SignatureReport:
        """Section 10, step 3.5. The authority is not asked about a claim that nobody signed."""
        if not (report.intact and found.certificate and report.judged_at):
            return report
        check_at = partial(
            check_power,
            authority,
            found.certificate,
            report.power_of_attorney,
            proven=report.time_source is not TimeSource.CLAIMED,
            powers=wanted.powers,
            required=wanted.power_of_attorney or bool(wanted.powers),
        )
        checks = check_at(at=report.judged_at)
        is_stamped = report.power_of_attorney and report.time_source is TimeSource.TIMESTAMP
        if is_stamped and report.claimed_time and (at := signed_time(report.claimed_time, report.judged_at)):
            checks += tuple(at_signed_time(check_at(at=at), at, checks))
        return replace(report, checks=(*report.checks, *checks)) if checks else report


def verifier_for(settings: TrustSettings, at: datetime | None, authority: Authority | str | None) -> Verifier:
    keywords = {each.name: getattr(settings, each.name) for each in fields(settings)}
    return Verifier(trust=keywords.pop("anchors"), at=at, authority=authority, **keywords)


def trust_of(verifier: Verifier) -> Trust:
    """For signing at LT and above, which gathers validation data through a verifier's settings."""
    return verifier._trust


def _profile(name: str | None) -> "Profile | None":
    if name is None:
        return None
    from gateway.signatures.advanced import Profile, choose

    return choose(Profile, name)


def _several(given: Sources) -> tuple[Any, ...]:
    """One path or address counts as a list of one, and not as a list of its characters."""
    if isinstance(given, str | bytes | os.PathLike):
        return (given,)
    return tuple(given)
