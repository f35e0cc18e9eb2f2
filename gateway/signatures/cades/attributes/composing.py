"""Writing the attributes that a signer asks for."""

import re
from collections.abc import Iterator

from gateway.crypto import ber, der
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_digest
from gateway.errors import UsageError
from gateway.locale import say
from gateway.signatures.advanced import COMMITMENT_OIDS, COMMITMENTS, AdvancedOptions, Place, SignaturePolicy
from gateway.signatures.cades.attributes import kinds, policy
from gateway.signatures.cades.attributes.claims import MEDIA_TYPE, ROLE
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import encode_attribute

UNKNOWN_TYPE = "application/octet-stream"
_ARC = r"\.(0|[1-9][0-9]{0,39})"
_OID = re.compile(rf"([01]\.[1-3]?[0-9]|2{_ARC})({_ARC}){{0,24}}")


def signed_attributes(options: AdvancedOptions, digest: Digest, is_sdeir: bool) -> Iterator[bytes]:
    """C-SDEIR stands on the older CAdES: content-hints for the type, and the first signer-attributes."""
    yield from _description(options, is_sdeir)
    if len(options.commitments) > 1:
        raise UsageError(say("a CAdES signature has at most one commitment"))
    for name in options.commitments:
        what = say("a commitment other than {commitments}", commitments=", ".join(COMMITMENTS))
        yield encode_attribute(
            kinds.COMMITMENT.oid, der.sequence(_oid(COMMITMENT_OIDS.get(name, name), what))
        )
    if options.roles:
        claimed = der.sequence(*(encode_attribute(ROLE, _utf8(role)) for role in options.roles))
        kind = kinds.SIGNER_ATTRIBUTES if is_sdeir else kinds.SIGNER_ATTRIBUTES_V2
        yield encode_attribute(kind.oid, der.sequence(der.tagged(0, claimed)))
    if options.place and options.place != Place():
        yield encode_attribute(kinds.LOCATION.oid, _location(options.place))
    if options.policy:
        yield encode_attribute(kinds.POLICY.oid, _policy(options.policy, digest))


def policy_store(stored: SignaturePolicy) -> bytes:
    """Nothing is known of the document's syntax, so the policy's own identifier stands for it."""
    value = der.sequence(_oid(stored.identifier, say("a CAdES policy")), der.octets(stored.document))
    return encode_attribute(kinds.POLICY_STORE.oid, value)


def _description(options: AdvancedOptions, is_sdeir: bool) -> Iterator[bytes]:
    if options.mime_type and not MEDIA_TYPE.fullmatch(options.mime_type):
        raise UsageError(
            say("{mime_type} is not a MIME type, such as application/pdf", mime_type=repr(options.mime_type))
        )
    if options.name or (is_sdeir and options.mime_type):
        headers = f"Content-Type: {options.mime_type or UNKNOWN_TYPE}"
        headers += f"\r\nContent-Description: {options.name}" if options.name else ""
        yield encode_attribute(kinds.CONTENT_HINTS.oid, der.sequence(_utf8(headers), der.oid(oids.DATA)))
    elif options.mime_type:
        yield encode_attribute(kinds.MIME_TYPE.oid, _utf8(options.mime_type))


def _location(place: Place) -> bytes:
    return der.sequence(
        der.tagged(0, _utf8(place.country)) if place.country else b"",
        der.tagged(1, _utf8(place.locality)) if place.locality else b"",
        der.tagged(2, der.sequence(_utf8(place.address))) if place.address else b"",
    )


def _policy(stated: SignaturePolicy, digest: Digest) -> bytes:
    qualifiers = b""
    if stated.uri:
        if not stated.uri.isascii():
            raise UsageError(say("a CAdES policy's URI must be ASCII; percent-encode the rest"))
        uri = der.value(ber.IA5_STRING, stated.uri.encode())
        qualifiers = der.sequence(der.sequence(der.oid(policy.URI), uri))
    value = hash_of(digest, policy.hashed_forms(stated.document)[0])
    hashed = der.sequence(write_digest(digest), der.octets(value))
    return der.sequence(_oid(stated.identifier, say("a CAdES policy")), hashed, qualifiers)


def _oid(text: str, what: str) -> bytes:
    dotted = text.removeprefix("urn:oid:")
    if not _OID.fullmatch(dotted):
        raise UsageError(say("{what} is named by an OID, and {text} is not one", what=what, text=repr(text)))
    return der.oid(dotted)


def _utf8(text: str) -> bytes:
    return der.value(ber.UTF8_STRING, text.encode())
