"""The integrity of every signature and document time stamp of a PDF, and what each covers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gateway.crypto.algorithms import SHA1
from gateway.errors import InputError, LimitError, UsageError
from gateway.locale import say, say_as
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.reasons.pdf import PdfReason
from gateway.reasons.signature import Reason
from gateway.report import Check, Covered, Extent, SignatureReport, TimestampReport
from gateway.signatures.advanced import Packaging
from gateway.signatures.cades.attributes.notes import Notes
from gateway.signatures.cades.container import Container
from gateway.signatures.cades.examining import examine_container
from gateway.signatures.cms.checking import MESSAGE_DIGEST, SIGNATURE_VALUE, malformed
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.tokens import examine_token
from gateway.signatures.content import Content, Contents
from gateway.signatures.examination import Examination, Findings, Stamp, StampRole, intact_of
from gateway.signatures.facts import Attr, Facts
from gateway.signatures.pades.changes import CLAUSE, COVERAGE, ambiguity_of, changes_after
from gateway.signatures.pades.document import Pdf, earlier_part, entry, open_pdf, reading
from gateway.signatures.pades.fields import SignedField, signed_fields
from gateway.signatures.pades.profiles import pdf_facts
from gateway.signatures.pades.validation_data import signed_evidence, stored_evidence

_FORMAT, _STAMP = "pades", "document-time-stamp"
_SHOWN = {
    "/Reason": say_as("attribute", "reason"),
    "/Location": say_as("attribute", "place"),
    "/ContactInfo": say_as("attribute", "contact"),
}
_BAD_RANGE = Check.failed(
    COVERAGE,
    PdfReason.PDF_BAD_BYTE_RANGE,
    say("the byte range must run from the start of the file, and leave out this signature's value alone"),
    CLAUSE,
)


def examine(data: bytes, contents: Contents, pool: Sequence[Certificate]) -> Findings:
    if contents:
        raise UsageError(
            say("a PDF carries its own content; to check a detached signature, verify that file")
        )
    try:
        return _examine(open_pdf(data), pool)
    except LimitError:
        raise
    except InputError:
        if (earlier := earlier_part(data)) and (findings := _examine(earlier, pool)).signatures:
            return findings
        raise


def _examine(pdf: Pdf, pool: Sequence[Certificate]) -> Findings:
    with reading():
        fields, evidence = signed_fields(pdf), stored_evidence(pdf.reader)
        examiner = _Examiner(pdf, evidence, (*evidence.certificates, *pool))
        stamps = [(each, examiner.stamp(each)) for each in fields if each.is_time_stamp]
        signed = [each for each in fields if not each.is_time_stamp]
        found = [
            _stamped(examiner.signature(each, each.end >= signed[-1].end), _later(stamps, each))
            for each in signed
        ]
    attached = {id(stamp) for each in signed for stamp in _later(stamps, each)}
    return Findings(tuple(found), stamps=tuple(stamp for _, stamp in stamps if id(stamp) not in attached))


@dataclass(frozen=True, slots=True)
class _Examiner:
    pdf: Pdf
    evidence: Evidence
    pool: Sequence[Certificate]

    def stamp(self, signed: SignedField) -> Stamp:
        """It is an archive stamp if there was validation data for it to protect."""
        if not signed.gap:
            return Stamp(
                TimestampReport(kind=_STAMP, intact=False, checks=(_BAD_RANGE,)), StampRole.SIGNATURE
            )
        is_archive = signed.revision is not None and entry(self.pdf.at(signed.revision).root, "/DSS")
        role = StampRole.ARCHIVE if is_archive else StampRole.SIGNATURE
        stamp = examine_token(signed.cms, _STAMP, role, signed.covered(self.pdf).digest, self.pool)
        return replace(stamp, evidence=stamp.evidence | self.evidence)

    def signature(self, signed: SignedField, is_last: bool) -> Examination:
        if not signed.gap:
            return _unread(signed, _BAD_RANGE)
        if signed.sub_filter == "/adbe.x509.rsa_sha1":
            message = say("the signature is a bare RSA value (adbe.x509.rsa_sha1), which is not supported")
            return _unread(
                signed, Check.indeterminate(SIGNATURE_VALUE, Reason.UNSUPPORTED_ALGORITHM, message)
            )
        try:
            cms = read_signed_data(signed.cms)
        except LimitError:
            raise
        except InputError as error:
            return _unread(signed, malformed(error))
        if len(cms.signers) != 1:
            return _unread(
                signed, malformed(say("a signature in a PDF must have exactly one signer"), CLAUSE)
            )
        covered = signed.covered(self.pdf)
        content = covered if cms.content is None else Content(cms.content)
        (found,) = examine_container(Container(cms, content, self.pool)).signatures
        own = tuple(_check_attached(signed, cms, covered))
        intact = False if intact_of(own) is False else found.report.intact
        changes = changes_after(self.pdf, signed, is_last)
        report = replace(
            found.report,
            format=_FORMAT,
            packaging=str(Packaging.ENVELOPED),
            location=signed.name,
            intact=intact,
            claimed_time=found.report.claimed_time or signed.time,
            covered=(self._covered(signed, changes.uncovered, bool(intact)),),
            attributes=(*_shown(signed), *found.report.attributes),
            checks=(*found.report.checks, *own, *changes.checks, *ambiguity_of(self.pdf, signed)),
        )
        assert found.facts
        return replace(
            found,
            report=report,
            evidence=found.evidence | signed_evidence(cms.signers[0]) | self.evidence,
            facts=pdf_facts(found.facts, signed, cms.signers[0], not changes.uncovered),
            opaque=(),
        )

    def _covered(self, signed: SignedField, uncovered: tuple[str, ...], intact: bool) -> Covered:
        """The content is the PDF as the signer saw it."""
        data = self.pdf.data
        described = (
            say("the whole PDF")
            if signed.end == len(data)
            else say(
                "the PDF as it was at signing, the first {end} of its {count} octets",
                end=signed.end,
                count=len(data),
            )
        )
        return Covered(Extent.DOCUMENT, described, None, uncovered, data if intact else None, (0, signed.end))


def _check_attached(signed: SignedField, cms: SignedData, covered: Content) -> Iterator[Check]:
    """The CMS of adbe.pkcs7.sha1 holds the digest of the PDF. Any other content says nothing of it."""
    if cms.content is None:
        return
    if signed.sub_filter == "/adbe.pkcs7.sha1" and cms.content == covered.digest(SHA1):
        yield Check.warning("algorithm", Reason.WEAK_ALGORITHM, SHA1.weakness or SHA1.title)
    else:
        message = say("the CMS holds content of its own, which is not the digest of this PDF")
        yield Check.failed(MESSAGE_DIGEST, Reason.MESSAGE_DIGEST_MISMATCH, message, CLAUSE)


def _shown(signed: SignedField) -> list[tuple[str, str]]:
    notes = Notes()
    notes.show(say_as("attribute", "field"), signed.name)
    for key, label in _SHOWN.items():
        if text := signed.text(key):
            notes.show(label, text)
    if permission := signed.certification:
        notes.show(say_as("attribute", "certifies"), say("with permission {value}", value=permission.value))
    return notes.shown


def _unread(signed: SignedField, check: Check) -> Examination:
    report = SignatureReport(
        format=_FORMAT,
        packaging=str(Packaging.ENVELOPED),
        location=signed.name,
        intact=intact_of([check]),
        attributes=((say_as("attribute", "field"), signed.name),),
        checks=(check,),
    )
    return Examination(report)


def _later(stamps: list[tuple[SignedField, Stamp]], signed: SignedField) -> list[Stamp]:
    """The document time stamps over the whole of this signature, oldest first."""
    return [stamp for field, stamp in stamps if signed.gap and field.gap and field.gap[0] >= signed.end]


def _stamped(found: Examination, later: list[Stamp]) -> Examination:
    """Each document time stamp protects all the tokens before it."""
    own = len(found.stamps)
    intact = [at for at, each in enumerate(later, own) if each.report.intact]
    stamps = tuple(
        replace(each, protected_by=(*each.protected_by, *(above for above in intact if above > at)))
        for at, each in enumerate((*found.stamps, *later))
    )
    return replace(
        found,
        stamps=stamps,
        facts=found.facts and _with_stamps(found.facts, later),
        countersignatures=tuple(
            replace(each, protected_by=(*each.protected_by, *intact)) for each in found.countersignatures
        ),
    )


def _with_stamps(facts: Facts, later: list[Stamp]) -> Facts:
    """In a PDF, a document time stamp also does for a signature time stamp."""
    added = [Attr.ARCHIVE_TIME_STAMP for each in later if each.role is StampRole.ARCHIVE]
    if later and not facts.has(Attr.SIGNATURE_TIME_STAMP):
        added.append(Attr.SIGNATURE_TIME_STAMP)
    return replace(facts, unsigned=(*facts.unsigned, *added))
