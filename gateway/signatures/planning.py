"""What comes before and after a CAdES, PAdES or XAdES operation, whichever the format."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from gateway import limits
from gateway.documents.files import size_text
from gateway.errors import LimitError, RejectedError, UsageError
from gateway.keys.signer import Signer
from gateway.locale import joined, say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import Question
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from gateway.report import Check, Status
from gateway.signatures.advanced import (
    AdvancedOptions,
    Extension,
    Level,
    Packaging,
    Position,
    Profile,
    Signing,
    choose,
)
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.content import Content, Contents
from gateway.signatures.examination import Examination, Findings
from gateway.signatures.formats import Format, advanced, examine, recognise
from gateway.signatures.levels import carried_path
from gateway.signatures.long_term import require_intact, require_stampable
from gateway.signatures.strength import signing_scheme
from gateway.signatures.trust_checks import TrustChecker

_POSITION = re.compile(r"[1-9][0-9]{0,5}(\.[1-9][0-9]{0,5})*")


@dataclass(frozen=True, slots=True)
class Plan:
    """One new signature. The result is read back, so nothing is returned that a verifier would refuse."""

    signing: Signing
    extension: Extension

    def sign(
        self,
        format: Format,
        content: Content,
        packaging: Packaging,
        xpath: str | None,
        namespaces: Mapping[str, str],
    ) -> bytes:
        self._require_fit(format)
        signed = advanced(format).sign(content, self.signing, self.extension, packaging, xpath, namespaces)
        return self._checked(signed, Contents(content if packaging is Packaging.DETACHED else None), ())

    def cosign(self, data: bytes, contents: Contents) -> bytes:
        format, findings = _open(data, contents, self.extension)
        _require_unambiguous(findings)
        self._require_fit(format)
        return self._checked(
            advanced(format).cosign(data, contents, self.signing, self.extension), contents, ()
        )

    def countersign(self, data: bytes, contents: Contents, number: str) -> bytes:
        format, findings = _open(data, contents, self.extension)
        _require_unambiguous(findings)
        position = _position(number, findings)
        self._require_fit(format)
        signed = advanced(format).countersign(data, contents, position, self.signing, self.extension)
        return self._checked(signed, contents, position)

    def _require_fit(self, format: Format) -> None:
        if self.signing.options.visible_stamp and format is not Format.PADES:
            raise UsageError(say("a visible stamp goes on a page of a PDF, so it needs the pades format"))

    def _checked(self, signed: bytes, contents: Contents, parent: Position) -> bytes:
        findings = _read_back(signed, contents, self.extension)
        if profile := self.signing.profile:
            faults = [
                each.message + " [" + str(each.clause) + "]"
                for each in self._new_checks(findings, parent)
                if each.name.startswith("profile.") and each.status is Status.FAILED
            ]
            if faults:
                raise UsageError(
                    say(
                        "such a signature would not meet {profile}: {faults}",
                        profile=profile,
                        faults=joined("; ", faults),
                    )
                )
        return signed

    def _new_checks(self, findings: Findings, parent: Position) -> tuple[Check, ...]:
        siblings, inherited = findings.signatures, None
        for index in parent:
            inherited, siblings = siblings[index].all_evidence(inherited), siblings[index].countersignatures
        own = [each for each in siblings if each.certificate == self.signing.signer.certificate]
        trust = self.extension.trust or Trust(TrustSettings())
        judge = TrustChecker(trust, self.extension.now, profile=self.signing.profile)
        return judge.signature(own[-1], inherited).checks


def make_plan(
    signer: Signer,
    options: AdvancedOptions,
    level: str | None,
    now: datetime,
    tsa: str | None,
    trust: Trust | None,
) -> Plan:
    """Without `level` it is the profile's, or else T if there is a time-stamp service and B if not."""
    profile = choose(Profile, options.profile) if options.profile else None
    usual = (profile and profile.level) or (Level.T if tsa else Level.B)
    wanted = extension(choose(Level, level) if level else usual, now, tsa, trust)
    if wanted.level is not Level.B or options.content_timestamp:
        wanted.require_stamper()
    _require_printable(options)
    scheme = signing_scheme(signer.certificate.public_key, options.digest, options.pss)
    chain = _chain(signer, now, trust)
    return Plan(Signing(signer=signer, scheme=scheme, options=options, profile=profile, chain=chain), wanted)


def extension(level: Level, now: datetime, tsa: str | None, trust: Trust | None) -> Extension:
    if level.reaches(Level.LT):
        if not (trust and trust.has_anchors):
            raise UsageError(
                say("level {level} keeps validation data, so it needs a trust anchor (--trust)", level=level)
            )
        if not trust.settings.revocation:
            raise UsageError(
                say("level {level} keeps revocation data, so that check cannot be turned off", level=level)
            )
    return Extension(level=level, now=now, stamper=TimeStamper(tsa) if tsa else None, trust=trust)


def extend(data: bytes, contents: Contents, wanted: Extension) -> bytes:
    if wanted.level is Level.B:
        raise UsageError(say("a signature is extended to level T, LT or LTA"))
    format, findings = _open(data, contents, wanted)
    require_stampable(findings.signatures, wanted.now, wanted.trust)
    extended = advanced(format).extend(data, contents, wanted)
    _read_back(extended, contents, wanted)
    return extended


def _open(data: bytes, contents: Contents, wanted: Extension) -> tuple[Format, Findings]:
    format, parsed = recognise(data)
    if format is Format.EAIS:
        raise UsageError(
            say(
                "this has no CAdES or XAdES signature; an EAIS message is co-signed by signing it as "
                "enveloped"
            )
        )
    findings = advanced(format).examine(parsed, contents, wanted.pool)
    if not findings.signatures:
        raise RejectedError(say("the file has no signature"))
    if failed := [each.message for each in findings.checks if each.status is Status.FAILED]:
        raise RejectedError(say("the file is broken: {failed}", failed=joined("; ", failed)))
    require_intact(findings.signatures)
    return format, findings


def _require_unambiguous(findings: Findings) -> None:
    """Otherwise a signer could read one thing in the file, and sign another."""
    if doubts := [each.message for each in findings.checks if each.is_problem]:
        raise RejectedError(
            say("the file may show what its signatures do not cover: {doubts}", doubts=joined("; ", doubts))
        )


def _read_back(signed: bytes, contents: Contents, wanted: Extension) -> Findings:
    if len(signed) > limits.DOCUMENT_BYTES:
        limit = size_text(limits.DOCUMENT_BYTES)
        raise LimitError(
            say("the result would be larger than the limit of {limit}; sign it as detached", limit=limit)
        )
    findings = examine(signed, contents, wanted.pool)
    try:
        require_intact(findings.signatures)
    except RejectedError as error:
        raise RejectedError(say("nothing was changed, because afterwards {error}", error=error)) from error
    return findings


def _position(number: str, findings: Findings) -> Position:
    if not _POSITION.fullmatch(number):
        raise UsageError(
            say(
                "{number} is no signature's number; write 2, or 2.1 for its first countersignature",
                number=repr(number),
            )
        )
    position = tuple(int(part) - 1 for part in number.split("."))
    siblings: tuple[Examination, ...] = findings.signatures
    for index in position:
        if index >= len(siblings):
            raise UsageError(say("the file has no signature {number}", number=number))
        siblings = siblings[index].countersignatures
    return position


def _chain(signer: Signer, now: datetime, trust: Trust | None) -> tuple[Certificate, ...]:
    """The CA certificates: the trusted path if there is one, or else those that are at hand."""
    known = Evidence((*signer.chain, *(trust.certificates if trust else ())))
    if trust and trust.has_anchors:
        question = Question(
            certificate=signer.certificate, at=now, proven=True, now=now, evidence=Evidence(signer.chain)
        )
        if chain := trust.judge(question).chain:
            return chain[1:]
    return carried_path(known, signer.certificate)[1:]


def _require_printable(options: AdvancedOptions) -> None:
    for text in _texts(options):
        if text is not None and not (text.strip() and text.replace("\xa0", " ").isprintable()):
            raise UsageError(
                say(
                    "a signed attribute must be printable text on one line, and {text} is not",
                    text=repr(text),
                )
            )


def _texts(options: AdvancedOptions) -> Iterator[str | None]:
    if isinstance(options.roles, str) or isinstance(options.commitments, str):
        raise UsageError(say("roles and commitments are each a tuple of strings"))
    yield from (*options.commitments, *options.roles, options.mime_type, options.name)
    if place := options.place:
        yield from (place.country, place.locality, place.address)
    if policy := options.policy:
        yield from (policy.identifier, policy.uri)
