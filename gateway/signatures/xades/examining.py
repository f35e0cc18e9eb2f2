"""The integrity of every signature in a file. Time and trust follow in `gateway.signatures.trust_checks`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from lxml import etree

from gateway import limits
from gateway.documents.elements import child_elements
from gateway.documents.reader import Element, read_xml
from gateway.documents.text import shorten
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check, Covered, SignatureReport
from gateway.signatures.content import Contents
from gateway.signatures.eais import examining as eais
from gateway.signatures.eais.layout import find_signatures
from gateway.signatures.eais.profile import is_eais
from gateway.signatures.examination import Examination, Findings, intact_of
from gateway.signatures.facts import Attr, Facts
from gateway.signatures.unsupported import refusal_of
from gateway.signatures.xades import baseline, validation_data
from gateway.signatures.xades.claims import Claims, read_claims
from gateway.signatures.xades.policy import read_policy
from gateway.signatures.xades.properties import PROPERTIES, STB, Properties, check_form, read_properties
from gateway.signatures.xades.signer import Signatory, find_signatory
from gateway.signatures.xades.stamped import Stampable
from gateway.signatures.xades.stamps import Stamps
from gateway.signatures.xmldsig import coverage, key_info
from gateway.signatures.xmldsig.gaps import Survey
from gateway.signatures.xmldsig.markup import XmlSignatureError, text
from gateway.signatures.xmldsig.message import Message, is_same_document
from gateway.signatures.xmldsig.references import References, Role, check_references, remarks
from gateway.signatures.xmldsig.syntax import Signature
from transforms.markup import SIGNATURE

_COUNTER_CLAUSE = STB + "10.5.7.2"
_SHOWN_LENGTH = 1000


@dataclass(frozen=True, slots=True)
class Found:
    """An examination with its place in the tree. `parts` is None for an EAIS or a malformed signature."""

    element: Element
    examination: Examination
    parts: Stampable | None = None
    counters: tuple["Found", ...] = ()
    claims: Claims = field(default_factory=Claims)

    def everyone(self) -> Iterator["Found"]:
        yield self
        for counter in self.counters:
            yield from counter.everyone()


def examine(data: Element, contents: Contents, pool: Sequence[Certificate]) -> Findings:
    if refusal := refusal_of(data):
        raise InputError(refusal)
    root = data if data.getparent() is None else read_xml(etree.tostring(data, with_tail=False))
    examiner = Examiner(root, contents, pool)
    found = examiner.signatures()
    return Findings(tuple(each.examination for each in found), tuple(examiner.file_checks(found)))


class Examiner:
    """Serves one state of one tree."""

    def __init__(self, root: Element, contents: Contents, pool: Sequence[Certificate]) -> None:
        self._message, self._pool = Message(root, contents), tuple(pool)
        self._elements = find_signatures(root)
        for each in self._elements:
            if sum(1 for _ in each.iterancestors(SIGNATURE)) >= limits.SIGNATURE_NESTING:
                raise LimitError(
                    say("signatures nest deeper than the limit of {limit}", limit=limits.SIGNATURE_NESTING)
                )
        self._survey = Survey(self._elements)
        self._done: set[Element] = set()
        self._values: set[str] = set()

    def signatures(self) -> list[Found]:
        """In document order. A countersignature is found under its signature, and not here."""
        foreign: dict[Element, Examination] = {}
        if any(map(is_eais, self._elements)):
            findings = eais.examine(self._message.root, self._message.locator, self._pool)
            foreign = dict(zip(self._elements, findings.signatures, strict=True))
        return [
            Found(each, foreign[each]) if is_eais(each) else self._signature(each, None, self._pool)
            for each in self._elements
            if each not in self._done
        ]

    def file_checks(self, signatures: Sequence[Found]) -> Iterator[Check]:
        everyone = [each for found in signatures for each in found.everyone()]
        references = [each for found in everyone if found.parts for each in found.parts.references]
        yield from coverage.check_identifiers(self._message)
        yield from coverage.check_contents(self._message, all(each.output for each in references))
        if everyone and all(each.examination.report.intact for each in everyone):
            yield from coverage.check_layout(references, self._survey, self._message)

    def _signature(self, element: Element, parent: Signature | None, pool: Sequence[Certificate]) -> Found:
        self._done.add(element)
        message, location = self._message, self._message.locator.path(element)
        try:
            signature = Signature.read(element)
        except XmlSignatureError as error:
            return Found(element, _malformed(error, location))
        references = check_references(signature, message)
        properties, own, unreadable = _open(signature, references, message)
        values, value_checks = validation_data.read_values(properties)
        evidence = own | values
        key_info.require_few(len(evidence.certificates), len(evidence.crls) + len(evidence.ocsp_responses))
        pool = (*evidence.certificates, *pool)
        signatory = find_signatory(signature, properties, own.certificates, pool, message)
        integrity = (
            *references.integrity(),
            *unreadable,
            *signatory.integrity,
            *_check_parent(parent, references),
        )
        intact = intact_of(integrity)
        claims = read_claims(properties, references)
        read_policy(properties, message, claims)
        covered = coverage.describe(element, references, self._survey, message, bool(intact))
        parts = Stampable(signature, references, properties, message)
        stamps = Stamps(parts, pool)
        counters, counter_checks = self._counters(parts, stamps, pool)
        examination = Examination(
            SignatureReport(
                format="xmldsig" if properties.qualifying is None else "xades",
                packaging="countersignature" if parent else coverage.packaging_of(element, references),
                intact=intact,
                location=location,
                algorithm=signatory.algorithm,
                claimed_time=claims.time,
                covered=covered,
                attributes=tuple(
                    (label, shorten(value, _SHOWN_LENGTH)) for label, value in claims.attributes
                ),
            ),
            signatory.certificate,
            evidence,
            stamps.stamps,
            tuple(each.examination for each in counters),
            _facts(parts, claims, covered, stamps, signatory, own),
            certificate_references=tuple(
                (each.digest.algorithm, each.digest.value) for each in signatory.references
            ),
            opaque=references.opaque(message),
        )
        checks = (
            *(each.check for each in references),
            *integrity,
            *(() if unreadable else signatory.remarks),
            *self._check_repeat(signature, signatory),
            *remarks(signature, references, message),
            *coverage.warnings(covered),
            *(() if signature.key_info is None else key_info.unread(signature.key_info)),
            *check_form(signature, properties),
            *claims.checks,
            *value_checks,
            *validation_data.check_references(properties, examination.all_evidence(), pool),
            *validation_data.check_renewed_digests(properties, references),
            *stamps.partial.values(),
            *counter_checks,
        )
        report = replace(examination.report, checks=tuple(dict.fromkeys(checks)))
        return Found(element, replace(examination, report=report), parts, counters, claims)

    def _counters(
        self, parts: Stampable, stamps: Stamps, pool: Sequence[Certificate]
    ) -> tuple[tuple[Found, ...], list[Check]]:
        counters, checks = [], []
        for holder in parts.properties.find(Attr.COUNTERSIGNATURE):
            held = child_elements(holder)
            if [each.tag for each in held] != [SIGNATURE]:
                problem = say("CounterSignature must hold one Signature, and nothing else")
                checks.append(
                    Check.failed(PROPERTIES, AdvancedReason.MALFORMED_ATTRIBUTE, problem, _COUNTER_CLAUSE)
                )
                continue
            found = self._signature(held[0], parts.signature, pool)
            examination = replace(found.examination, protected_by=stamps.protecting(holder))
            counters.append(replace(found, examination=examination))
        return tuple(counters), checks

    def _check_repeat(self, signature: Signature, signatory: Signatory) -> Iterator[Check]:
        """A copy must not pass for a second signer. ECDSA values are malleable, so digests are compared."""
        if signatory.certificate is None:
            return
        digests = "".join("".join(text(each).split()) for each in signature.references)
        if (key := signatory.certificate.summary.sha256 + digests) in self._values:
            problem = say("this is a copy of an earlier signature")
            yield Check.failed("placement", Reason.DUPLICATE_SIGNATURE, problem, "XML Signature 3.2")
        self._values.add(key)


def _open(
    signature: Signature, references: References, message: Message
) -> tuple[Properties, Evidence, list[Check]]:
    """The properties and what KeyInfo carries. Whichever cannot be read is left empty, with a check."""
    properties, own, checks = Properties(), Evidence(), []
    try:
        properties = read_properties(signature, references)
    except XmlSignatureError as error:
        checks.append(error.check(PROPERTIES, STB + "10.3"))
    try:
        own = own if signature.key_info is None else key_info.carried(signature.key_info, message)
    except XmlSignatureError as error:
        checks.append(error.check("key_info", "XML Signature 4.5"))
    return properties, own, checks


def _check_parent(parent: Signature | None, references: References) -> Iterator[Check]:
    if parent and not any(each.region.has_whole(parent.value) for each in references.direct):
        problem = say("the countersignature does not cover the value of the signature that holds it")
        is_unfollowed = any(each.output is None for each in references.direct)
        kind = Check.indeterminate if is_unfollowed else Check.failed
        yield kind("reference", Reason.WRONG_REFERENCE, problem, _COUNTER_CLAUSE)


def _malformed(error: XmlSignatureError, location: str) -> Examination:
    checks = (error.check("structure", "XML Signature 4.2"),)
    return Examination(
        SignatureReport(format="xmldsig", packaging="unknown", intact=False, location=location, checks=checks)
    )


def _facts(
    parts: Stampable,
    claims: Claims,
    covered: Sequence[Covered],
    stamps: Stamps,
    signatory: Signatory,
    in_key_info: Evidence,
) -> Facts:
    data = parts.references.having(Role.DATA)
    return Facts(
        signed=tuple(each.label for each in parts.properties.signed),
        unsigned=tuple(
            each.label for each in parts.properties.unsigned if each.element not in stamps.partial
        ),
        contents=len(data),
        is_attached=all(is_same_document(each.element.get("URI")) for each in data),
        is_whole=not any(each.uncovered for each in covered),
        mime_types=tuple(
            claims.mime_types[each.element] for each in data if each.element in claims.mime_types
        ),
        described=sum(each.element in claims.described for each in data),
        is_in_key_info=signatory.certificate in in_key_info.certificates,
        baseline_departures=baseline.departures(parts, signatory.references),
        commitments=tuple(claims.commitments),
    )
