"""Section 10 for every signature of a message, as far as integrity goes.

Steps 3.4.4 to 3.4.7 (the certificate) follow in `gateway.signatures.trust_checks`, and step 3.5 (the power of
attorney) in `gateway.verifier`.
"""

from collections.abc import Collection, Iterator, Sequence

from gateway.documents.compressed import open_compressed
from gateway.documents.elements import local_name
from gateway.documents.reader import Element, read_xml
from gateway.documents.transform_errors import as_input_errors
from gateway.locale import joined, say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.signature import Reason
from gateway.report import Check, Covered, PowerOfAttorney, SignatureReport
from gateway.schema.problems import Locator
from gateway.signatures.cms.tokens import signature_stamps
from gateway.signatures.eais import digests, layout, structure
from gateway.signatures.eais.parts import Parts
from gateway.signatures.eais.profile import DIGESTS, FORMAT, is_eais
from gateway.signatures.eais.value import Value, check_signature_value
from gateway.signatures.examination import Examination, Findings, intact_of


def unpack(root: Element) -> tuple[Element, Locator]:
    """The root itself, or the document in its Compressed body."""
    message = layout.message_of(root)
    if message is None or message is root or local_name(message.tag) != "Compressed" or len(message):
        return root, Locator()
    if layout.find_signatures(root):  # they would go unexamined
        return root, Locator()
    return read_xml(open_compressed(message)), Locator(Locator().path(message))


def examine(root: Element, locator: Locator | None = None, pool: Sequence[Certificate] = ()) -> Findings:
    """`pool` may hold the certificates of time-stamp authorities whose tokens lack them."""
    locator = locator or Locator()
    message = layout.message_of(root)
    signatures = layout.find_signatures(root)
    locations = list(map(locator.path, signatures))  # first, as it bounds the names that step 1.1 reads
    placed = [layout.place(each, root, message) for each in signatures]
    examiner = _Examiner(locator, pool, layout.enclosed_among(signatures) if len(signatures) > 1 else ())
    with as_input_errors():
        return Findings(
            tuple(map(examiner.signature, placed, locations)), tuple(layout.check_coverage(message, locator))
        )


class _Examiner:
    def __init__(self, locator: Locator, pool: Sequence[Certificate], enclosed: Collection[Element]) -> None:
        self._locator, self._pool, self._enclosed = locator, pool, enclosed
        self._digester = digests.Digester()
        self._covered: dict[tuple[Element | None, digests.Target, bool], Covered] = {}
        self._seen: set[tuple[Element, bytes]] = set()

    def signature(self, placed: layout.Placed, location: str) -> Examination:
        packaging = "enveloping" if placed.document is None else "enveloped"
        if placed.in_object and not is_eais(placed.signature):
            return _foreign(location, packaging)
        parts = Parts.of(placed.signature)
        form = [
            *placed.checks(),
            *structure.check_schema(placed, parts),  # steps 1.2 and 1.3
            *structure.check_references(placed, parts),  # step 2
        ]
        key_info = digests.check_key_info(parts, self._digester)  # step 3.1
        content, target = digests.check_content(placed, parts, self._digester)  # steps 3.2 and 3.3
        value = check_signature_value(parts)  # steps 3.4.1 to 3.4.3, and 4
        integrity = (key_info, content, *value.checks)
        intact = intact_of(integrity)
        covered: tuple[Covered, ...] = ()
        if target:
            covered = (self._describe(placed, target, bool(intact)),)
        has_power = parts.mcd_id is not None or parts.inn_principal is not None
        report = SignatureReport(
            format=FORMAT,
            packaging=packaging,
            intact=intact,
            location=location,
            algorithm=value.scheme.title if value.scheme else None,
            claimed_time=value.claimed_time,
            covered=covered,
            power_of_attorney=PowerOfAttorney(parts.mcd_id, parts.inn_principal) if has_power else None,
            checks=(*form, *self._repeats(placed, value), *integrity, *_warnings(parts, value, covered)),
            is_enclosed=placed.signature in self._enclosed,
        )
        stamps = (
            signature_stamps(value.signer, (*value.evidence.certificates, *self._pool))
            if value.signer and value.signer.unsigned
            else ()
        )
        references = value.certificate_references
        return Examination(
            report, value.certificate, value.evidence, stamps, certificate_references=references
        )

    def _describe(self, placed: layout.Placed, target: digests.Target, intact: bool) -> Covered:
        key = placed.document, target, intact
        if key not in self._covered:  # it walks the document, which co-signers need not repeat
            octets = self._digester.octets(target) if intact else None
            self._covered[key] = digests.describe(placed, target, octets, self._locator)
        return self._covered[key]

    def _repeats(self, placed: layout.Placed, value: Value) -> Iterator[Check]:
        if placed.document is None or value.signer is None:
            return
        key = placed.document, value.signer.signature
        if key in self._seen:
            message = say("this is a copy of an earlier signature on the same document")
            yield Check.failed(layout.PLACEMENT, Reason.DUPLICATE_SIGNATURE, message, "EAIS 10.1.1")
        self._seen.add(key)


def _warnings(parts: Parts, value: Value, covered: tuple[Covered, ...]) -> Iterator[Check]:
    for each in covered:
        if each.uncovered:
            message = say("the signature does not cover {uncovered}", uncovered=joined("; ", each.uncovered))
            yield Check.warning("coverage", Reason.PARTIAL_COVERAGE, message, "EAIS 10.3.3")
    for reference in (parts.key_reference, parts.content_reference):
        digest = DIGESTS.get(reference.digest_method) if reference else None
        if digest and digest.weakness and not (value.scheme and value.scheme.digest is digest):
            yield Check.warning("algorithm", Reason.WEAK_ALGORITHM, digest.weakness)
            return


def _foreign(location: str, packaging: str) -> Examination:
    message = say("the signed document has a signature of another format; verify that document by itself")
    checks = (Check.indeterminate("structure", Reason.FOREIGN_SIGNATURE, message, "EAIS 10.1.3"),)
    return Examination(
        SignatureReport(format="xmldsig", packaging=packaging, intact=None, location=location, checks=checks)
    )
