"""Adding to a SignedData. Whatever is there already keeps its octets, so no time stamp breaks."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from gateway.crypto import ber, der
from gateway.crypto.algorithms import Digest
from gateway.crypto.identifiers import write_digest
from gateway.errors import RejectedError
from gateway.locale import say
from gateway.pki.objects.evidence import Evidence
from gateway.signatures.advanced import Position
from gateway.signatures.cades.archive import read_index
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.inventory import attributes_of, values_of
from gateway.signatures.cades.container import Container
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import Attribute, SignerInfo, encode_attribute
from gateway.signatures.examination import Findings, StampRole

Change = Callable[[SignerInfo], SignerInfo]


def require_open(container: Container, findings: Findings) -> None:
    """Refuses a file with an archive stamp whose reach is unknown, since any addition might break it."""
    signers = [each for signer in container.signed.signers for each in _family(signer)]
    opaque = [
        kinds.OLD_ARCHIVES[a.oid] for each in signers for a in each.unsigned if a.oid in kinds.OLD_ARCHIVES
    ]
    opaque += [
        stamp.report.kind
        for found in findings.signatures
        for stamp in found.stamps
        if stamp.role is StampRole.ARCHIVE and not stamp.report.intact
    ]
    if opaque:
        raise RejectedError(
            say(
                "the file has an {opaque} that cannot be checked, and adding to it might break that",
                opaque=opaque[0],
            )
        )


def signer_at(container: Container, position: Position) -> SignerInfo:
    signer = container.signed.signers[position[0]]
    for index in position[1:]:
        signer = _counter(values_of(signer, kinds.COUNTERSIGNATURE)[index])
    return signer


def changed_at(container: Container, position: Position, change: Change) -> Container:
    signers = list(container.signed.signers)
    signers[position[0]] = _changed(signers[position[0]], position[1:], change)
    return replace(container, signed=replace(container.signed, signers=tuple(signers)))


def with_signer(container: Container, signer: SignerInfo) -> Container:
    return replace(container, signed=replace(container.signed, signers=(*container.signed.signers, signer)))


def with_countersignature(signer: SignerInfo, counter: SignerInfo) -> SignerInfo:
    """It comes last. C-SDEIR wants one attribute for all, but an older hash index covers it whole."""
    existing = attributes_of(signer, kinds.COUNTERSIGNATURE)
    if not existing or not all(
        read_index(each.raw).by_value for each in values_of(signer, kinds.ARCHIVE_STAMP)
    ):
        return signer.with_unsigned(encode_attribute(oids.COUNTERSIGNATURE, counter.node.raw))
    return _with_values(signer, existing[-1], [*(each.raw for each in existing[-1].values), counter.node.raw])


def with_digest(container: Container, digest: Digest) -> Container:
    signed = container.signed
    if any(der.oid(digest.oid) in each for each in signed.digest_algorithms):
        return container
    algorithms = (*signed.digest_algorithms, write_digest(digest))
    return replace(container, signed=replace(signed, digest_algorithms=algorithms))


def with_evidence(container: Container, evidence: Evidence) -> Container:
    """In the SignedData's own fields, as B-LT demands; an OCSP response goes as RFC 5940 has it."""
    signed, carried = container.signed, container.signed.evidence()
    certificates = (*signed.certificates, *(each.der for each in evidence.certificates))
    responses = (
        der.tagged(1, der.oid(oids.OCSP_RESPONSE), each)
        for each in evidence.ocsp_responses
        if each not in carried.ocsp_responses
    )
    revocations = (*signed.revocations, *evidence.crls, *responses)
    changed = replace(
        signed, certificates=tuple(dict.fromkeys(certificates)), revocations=tuple(dict.fromkeys(revocations))
    )
    return replace(container, signed=changed)


def _changed(signer: SignerInfo, below: Position, change: Change) -> SignerInfo:
    if not below:
        return change(signer)
    places = [
        (each, at) for each in attributes_of(signer, kinds.COUNTERSIGNATURE) for at in range(len(each.values))
    ]
    attribute, at = places[below[0]]
    values = [each.raw for each in attribute.values]
    values[at] = _changed(_counter(attribute.values[at]), below[1:], change).node.raw
    return _with_values(signer, attribute, values)


def _with_values(signer: SignerInfo, attribute: Attribute, values: list[bytes]) -> SignerInfo:
    """In signing order rather than sorted, so that a countersignature keeps its number."""
    encoded = der.sequence(der.oid(attribute.oid), der.value(ber.SET, b"".join(values)))
    return signer.with_only([encoded if each is attribute else each.node.raw for each in signer.unsigned])


def _family(signer: SignerInfo) -> Iterator[SignerInfo]:
    yield signer
    for value in values_of(signer, kinds.COUNTERSIGNATURE):
        yield from _family(_counter(value))


def _counter(value: ber.Node) -> SignerInfo:
    return SignerInfo(ber.parse(value.raw))
