"""How a signature departs from C-SDEIR, the CAdES form of Recommendation 37 (annex B.4)."""

from collections.abc import Iterator

from gateway.crypto import ber
from gateway.locale import joined, say
from gateway.signatures.advanced import COMMITMENTS, Profile
from gateway.signatures.cades.attributes import kinds, policy
from gateway.signatures.cades.attributes.claims import Claims
from gateway.signatures.cades.attributes.inventory import attributes_of, values_of
from gateway.signatures.cades.attributes.notes import listed
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData
from gateway.signatures.cms.signer_info import SignerInfo

_ALWAYS = (kinds.MESSAGE_DIGEST, kinds.CERTIFICATE_V2)
_OVER_CONTENT = (kinds.CONTENT_TYPE, kinds.CONTENT_HINTS)
_OPTIONAL = (kinds.SIGNING_TIME, kinds.LOCATION, kinds.POLICY, kinds.SIGNER_ATTRIBUTES, kinds.COMMITMENT)
_ALLOWED = {kind.oid for kind in (*_ALWAYS, *_OVER_CONTENT, *_OPTIONAL)}


def departures(signed: SignedData, signer: SignerInfo, claims: Claims, is_counter: bool) -> dict[str, str]:
    """What Level 1 adds is all in T10 to T12, so these are departures from Core."""
    found = list(_attributes(signer, claims, is_counter))
    try:
        found += _syntax(signer)
    except ber.BerError:
        found.append(say("a signed attribute is malformed"))
    if signed.content is None and not is_counter:
        found.append(say("the content must be attached"))
    if any(each[0] == ber.SEQUENCE for each in signed.revocations):
        found.append(say("the file must hold no CRL"))
    return {Profile.SDEIR_CORE: joined("; ", found)} if found else {}


def _attributes(signer: SignerInfo, claims: Claims, is_counter: bool) -> Iterator[str]:
    required = _ALWAYS if is_counter else _ALWAYS + _OVER_CONTENT
    if absent := [kind.name for kind in required if not values_of(signer, kind)]:
        yield say("it must have {absent}", absent=listed(absent))
    if others := [kinds.name_of(each.oid) for each in signer.signed if each.oid not in _ALLOWED]:
        yield say("it must not sign {others}", others=listed(others))
    if values_of(signer, kinds.CONTENT_HINTS) and not claims.mime_type:
        yield say("content-hints must give a MIME type")
    if any(each not in COMMITMENTS for each in claims.commitments):
        yield say("the commitment must be one of the six kinds")
    if len(attributes_of(signer, kinds.COUNTERSIGNATURE)) > 1:
        yield say("its countersignatures must share one attribute")


def _syntax(signer: SignerInfo) -> Iterator[str]:
    if any(hints.members(1, 2)[-1].oid != oids.DATA for hints in values_of(signer, kinds.CONTENT_HINTS)):
        yield say("content-hints must have the type id-data")
    for stated in values_of(signer, kinds.POLICY):
        qualifiers = stated.members(2, 3)[2:] if stated.tag != ber.NULL else []
        if qualifiers and all(each.members(2, 2)[0].oid != policy.URI for each in qualifiers[0].members()):
            yield say("a policy's qualifiers must include its URI")
    for roles in values_of(signer, kinds.SIGNER_ATTRIBUTES):
        claimed = [
            each for group in roles.members() if group.tag == ber.CONTEXT for each in group.inner.members()
        ]
        tags = {value.tag for each in claimed for value in each.members(2, 2)[1].children}
        if tags != {ber.UTF8_STRING}:
            yield say("signer-attributes must hold claimed roles, each a UTF8String")
