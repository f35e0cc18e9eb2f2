"""Validation data in a signer's unsigned attributes (RFC 5126, 6.3.3 and 6.3.4), wherever a CMS stands."""

from contextlib import suppress

from gateway import limits
from gateway.crypto import ber
from gateway.errors import LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import readable_certificates
from gateway.pki.objects.evidence import Evidence
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData, whole_response


def all_evidence(cms: SignedData) -> Evidence:
    """What a CMS of one signer carries. Anyone can add to it, so what cannot be read is passed over."""
    signer = cms.signers[0]
    if not signer.unsigned:
        return cms.evidence()
    listed = _members(signer.unsigned_values(oids.CERTIFICATE_VALUES))
    fields = _members(signer.unsigned_values(oids.REVOCATION_VALUES))
    crls, responses = (
        _members(_members([each for each in fields if each.tag == tag]))
        for tag in (ber.CONTEXT, ber.CONTEXT + 1)
    )
    for found, limit in ((listed, limits.CERTIFICATES), (crls + responses, limits.REVOCATION_ITEMS)):
        if len(found) > limit:
            raise LimitError(
                say(
                    "the unsigned attributes have more validation data than the limit of {limit}", limit=limit
                )
            )
    return cms.evidence() | Evidence(
        readable_certificates(each.raw for each in listed),
        tuple(each.raw for each in crls),
        tuple(whole_response(each.raw) for each in responses),
    )


def _members(nodes: list[ber.Node]) -> list[ber.Node]:
    members: list[ber.Node] = []
    for node in nodes:
        with suppress(ber.BerError):
            members += node.children
    return members
