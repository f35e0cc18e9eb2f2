"""The integrity of every signer of a CMS, and every attribute of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from gateway.crypto import ber, der
from gateway.locale import say, say_as
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check, Covered, Extent, SignatureReport, Status
from gateway.signatures.advanced import Packaging
from gateway.signatures.cades import baseline
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.claims import Claims, read_claims
from gateway.signatures.cades.attributes.inventory import attributes_of, check_inventory, fact_names
from gateway.signatures.cades.attributes.notes import Notes
from gateway.signatures.cades.attributes.policy import check_policy
from gateway.signatures.cades.attributes.references import check_references
from gateway.signatures.cades.container import Container, Work, open_container
from gateway.signatures.cades.sdeir import departures
from gateway.signatures.cades.stamps import Stamps
from gateway.signatures.cms import oids
from gateway.signatures.cms.checking import (
    BINDING,
    SIGNATURE_VALUE,
    check_signer,
    find_certificate,
    malformed,
)
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.cms.values import carried_values
from gateway.signatures.content import Content, Contents
from gateway.signatures.examination import Examination, Findings, intact_of
from gateway.signatures.facts import Attr, Facts

_COUNTERSIGNATURE = "countersignature"
_DIFFERS = Check.failed(
    "content",
    AdvancedReason.CONTENT_DIFFERS,
    say("the content that was given is not the content in the signature"),
)
_UNBOUND = Check.warning(
    BINDING,
    AdvancedReason.NOT_ADVANCED,
    say("this is plain CMS, not CAdES: no signed attribute names the signer's certificate"),
    kinds.CERTIFICATE_V2.clause,
)
_STRIPPED = Check.indeterminate(
    SIGNATURE_VALUE,
    Reason.MALFORMED_CMS,
    say(
        "the content looks like the signed attributes of another signature, which anyone can pass off as "
        "signed"
    ),
    "RFC 5652 5.4",
)


def examine(data: bytes, contents: Contents, pool: Sequence[Certificate]) -> Findings:
    return examine_container(open_container(data, contents, pool))


def examine_container(container: Container) -> Findings:
    examiner = _Examiner(container)
    evidence = container.signed.evidence()
    signatures = tuple(
        examiner.signer(each, container.content, evidence, 0) for each in container.signed.signers
    )
    return Findings(signatures, tuple(_unread(container, evidence)))


@dataclass(frozen=True, slots=True)
class _Examiner:
    container: Container
    work: Work = field(default_factory=Work)
    seen: set[tuple[Certificate, bytes]] = field(default_factory=set)

    def signer(
        self, signer: SignerInfo, content: Content | None, carried: Evidence, depth: int
    ) -> Examination:
        self.work.admit(signer, depth)
        notes, is_counter = Notes(), depth > 0
        check_inventory(signer, is_counter, notes)
        own, warnings = carried_values(signer)
        notes.checks += map(_held_to_syntax, warnings)
        evidence = carried | own
        certificate = find_certificate(signer, (*evidence.certificates, *self.container.pool))
        claims = read_claims(signer, notes)
        check_policy(signer, notes)
        stamps = Stamps(self.container, signer, content, evidence, self.work)
        tokens = stamps.read(is_counter)
        facts = self._facts(signer, claims, is_counter)
        report = self._report(signer, certificate, content, facts, is_counter)
        found = Examination(report, certificate, evidence, tokens, facts=facts)
        self._check_references(signer, found, own, claims)
        notes.checks += self._check_repeat(signer, certificate, content if is_counter else None)
        return replace(
            found,
            report=replace(
                report,
                claimed_time=claims.time,
                attributes=(*report.attributes, *notes.shown),
                checks=(*report.checks, *notes.checks),
            ),
            certificate_references=tuple(claims.certificates),
            opaque=(content,) if content and not is_counter else (),
            countersignatures=tuple(self._countersignatures(signer, stamps, evidence, depth + 1)),
        )

    def _read_whole(self, content: Content) -> bytes:
        """For a key that hashes it anew for each signature."""
        self.work.spend(len(octets := content.read()))
        return octets

    def _report(
        self,
        signer: SignerInfo,
        certificate: Certificate | None,
        content: Content | None,
        facts: Facts,
        is_counter: bool,
    ) -> SignatureReport:
        signed = self.container.signed
        content_type = None if is_counter else signed.content_type
        digest_of, read = (content.digest, partial(self._read_whole, content)) if content else (None, None)
        checked = check_signer(signer, certificate, content_type, digest_of, read=read)
        checks = list(checked.checks)
        if self.container.differs and not is_counter:
            checks.append(_DIFFERS)
        if content and signer.signed_octets is None and _looks_like_attributes(content.head):
            checks.append(_STRIPPED)
        intact, is_advanced = intact_of(checks), Attr.SIGNING_CERTIFICATE in facts.signed
        if is_counter:
            packaging, covered = (
                _COUNTERSIGNATURE,
                Covered(Extent.SIGNATURE, say("the signature value above")),
            )
        elif signed.content is None:
            packaging, covered = Packaging.DETACHED, Covered(Extent.DATA, say("the detached content"))
        else:
            described = say("the attached content, {size} octets", size=len(signed.content))
            packaging = Packaging.ENVELOPING
            covered = Covered(Extent.DATA, described, octets=signed.content if intact else None)
        return SignatureReport(
            format="cades" if is_advanced else "cms",
            packaging=str(packaging),
            intact=intact,
            algorithm=checked.scheme.title if checked.scheme else None,
            covered=(covered,),
            attributes=((say_as("attribute", "CMS content"), content_type),)
            if content_type and content_type != oids.DATA
            else (),
            checks=tuple(checks) if is_advanced else (*checks, _UNBOUND),
        )

    def _facts(self, signer: SignerInfo, claims: Claims, is_counter: bool) -> Facts:
        return Facts(
            signed=fact_names(signer.signed, True, is_counter),
            unsigned=fact_names(signer.unsigned, False, is_counter),
            contents=0 if is_counter else 1,
            is_attached=self.container.signed.content is not None,
            mime_types=(claims.mime_type,) if claims.mime_type else (),
            commitments=tuple(claims.commitments),
            baseline_departures=baseline.departures(signer, is_counter),
            sdeir_departures=departures(self.container.signed, signer, claims, is_counter),
        )

    def _check_repeat(
        self, signer: SignerInfo, certificate: Certificate | None, countersigned: Content | None
    ) -> Iterator[Check]:
        """Only a warning, as signing twice in a second does the same. ECDSA values are malleable."""
        if certificate is None:
            return
        key = certificate, signer.signed_octets or (countersigned.read() if countersigned else b"")
        if key in self.seen:
            message = say("this repeats an earlier signature, and anyone could have copied it")
            yield Check.warning("placement", Reason.DUPLICATE_SIGNATURE, message, "RFC 5652 5.1")
        self.seen.add(key)

    def _check_references(
        self, signer: SignerInfo, found: Examination, own: Evidence, claims: Claims
    ) -> None:
        notes = claims.notes
        named = [
            each
            for each in own.certificates
            if any(self.work.hash(digest, each.der) == value for digest, value in claims.certificates)
        ]
        check_references(signer, own, found.all_evidence(), named, self.work, notes)
        for kind in (kinds.ATTRIBUTE_CERTIFICATE_REFS, kinds.ATTRIBUTE_REVOCATION_REFS):
            if attributes_of(signer, kind) and not claims.is_certified:
                message = say(
                    "{name} must not be there, since the signer has no certified attribute", name=kind.name
                )
                notes.warn(kind, AdvancedReason.MISPLACED_ATTRIBUTE, message)

    def _countersignatures(
        self, signer: SignerInfo, stamps: Stamps, evidence: Evidence, depth: int
    ) -> Iterator[Examination]:
        content = Content(signer.signature)
        for attribute in attributes_of(signer, kinds.COUNTERSIGNATURE):
            for value in attribute.values:
                try:
                    counter = SignerInfo(ber.parse(value.raw))
                except ber.BerError as error:
                    self.work.count_signature()
                    checks = (malformed(error, "RFC 5652 11.4"),)
                    yield Examination(
                        SignatureReport(
                            format="cms", packaging=_COUNTERSIGNATURE, intact=False, checks=checks
                        )
                    )
                else:
                    found = self.signer(counter, content, evidence, depth)
                    yield replace(found, protected_by=stamps.covering(attribute, value))


def _held_to_syntax(warning: Check) -> Check:
    """Every attribute that CAdES defines must have its syntax. A certificate within one need not."""
    is_malformed = warning.reason is AdvancedReason.MALFORMED_ATTRIBUTE
    return replace(warning, status=Status.FAILED) if is_malformed else warning


def _looks_like_attributes(head: bytes) -> bool:
    """A signature over signed attributes is also a bare signature over their encoding."""
    return head[:1] == bytes([ber.SET]) and der.oid(oids.MESSAGE_DIGEST) in head


def _unread(container: Container, evidence: Evidence) -> Iterator[Check]:
    signed = container.signed
    for what, count in (
        (say("certificates"), len(signed.certificates) - len(evidence.certificates)),
        (
            say("revocation items"),
            len(signed.revocations) - len(evidence.crls) - len(evidence.ocsp_responses),
        ),
    ):
        if count:
            message = say(
                "{count} of the file's {what} are unreadable or of an unsupported kind, and are not used",
                count=count,
                what=what,
            )
            yield Check.warning("validation_data", Reason.UNSUPPORTED_ATTRIBUTE, message, "RFC 5652 10.2")
