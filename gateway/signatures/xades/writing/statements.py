"""Writing the signed properties (10.5), and the policy store."""

from collections.abc import Mapping
from datetime import UTC, datetime

from gateway.crypto import ber
from gateway.crypto.hashes import hash_of
from gateway.documents.reader import Element
from gateway.errors import UsageError
from gateway.locale import say
from gateway.signatures.advanced import COMMITMENTS, Place, SignaturePolicy, Signing
from gateway.signatures.strength import lasting_digest
from gateway.signatures.xades.claims import COMMITMENT_URIS
from gateway.signatures.xades.properties import URI
from gateway.signatures.xades.writing.building import XADES, XADES_141, add, add_digest, unsigned_properties


def add_signature_properties(signed: Element, signing: Signing, now: datetime) -> None:
    options, digest = signing.options, lasting_digest(signing.scheme.digest)
    group = add(signed, XADES + "SignedSignatureProperties")
    add(group, XADES + "SigningTime", f"{now.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}")
    listed = add(group, XADES + "SigningCertificateV2")
    for certificate in signing.referenced:
        holder = add(add(listed, XADES + "Cert"), XADES + "CertDigest")
        add_digest(holder, digest, hash_of(digest, certificate.der))
    if policy := options.policy:
        holder = add(add(group, XADES + "SignaturePolicyIdentifier"), XADES + "SignaturePolicyId")
        _add_identifier(add(holder, XADES + "SigPolicyId"), policy.identifier)
        add_digest(add(holder, XADES + "SigPolicyHash"), digest, hash_of(digest, policy.document))
        if policy.uri:
            qualifier = add(add(holder, XADES + "SigPolicyQualifiers"), XADES + "SigPolicyQualifier")
            add(qualifier, XADES + "SPURI", policy.uri)
    if options.place and options.place != Place():
        _add_place(add(group, XADES + "SignatureProductionPlaceV2"), options.place)
    if options.roles:
        claimed = add(add(group, XADES + "SignerRoleV2"), XADES + "ClaimedRoles")
        for role in options.roles:
            add(claimed, XADES + "ClaimedRole", role)


def add_data_properties(group: Element, signing: Signing, mime_types: Mapping[Element, str]) -> None:
    """`mime_types` has the type of each data object, by its Reference."""
    for reference, mime_type in mime_types.items():
        described = add(group, XADES + "DataObjectFormat", ObjectReference=f"#{reference.get('Id')}")
        if signing.options.name:
            add(described, XADES + "Description", signing.options.name)
        add(described, XADES + "MimeType", signing.options.mime_type or mime_type)
    for commitment in signing.options.commitments:
        indication = add(group, XADES + "CommitmentTypeIndication")
        add(add(indication, XADES + "CommitmentTypeId"), XADES + "Identifier", _commitment_uri(commitment))
        add(indication, XADES + "AllSignedDataObjects")


def add_policy_store(qualifying: Element, policy: SignaturePolicy) -> None:
    store = add(unsigned_properties(qualifying), XADES_141 + "SignaturePolicyStore")
    _add_identifier(add(store, XADES_141 + "SPDocSpecification"), policy.identifier)
    add(store, XADES_141 + "SignaturePolicyDocument", policy.document)


def _add_place(holder: Element, place: Place) -> None:
    for name, value in (
        ("City", place.locality),
        ("StreetAddress", place.address),
        ("CountryName", place.country),
    ):
        if value:
            add(holder, XADES + name, value)


def _add_identifier(holder: Element, identifier: str) -> None:
    if ber.DOTTED.fullmatch(identifier):
        add(holder, XADES + "Identifier", f"urn:oid:{identifier}", Qualifier="OIDAsURN")
    elif URI.fullmatch(identifier):
        add(holder, XADES + "Identifier", identifier)
    else:
        raise UsageError(
            say(
                "a policy is named by an OID or a URI, and {identifier} is neither",
                identifier=repr(identifier),
            )
        )


def _commitment_uri(commitment: str) -> str:
    if ber.DOTTED.fullmatch(commitment):
        return f"urn:oid:{commitment}"
    if commitment.lower() not in COMMITMENT_URIS and not URI.fullmatch(commitment):
        raise UsageError(
            say(
                "a commitment is {commitments}, an OID or a URI, not {commitment}",
                commitments=", ".join(COMMITMENTS),
                commitment=repr(commitment),
            )
        )
    return COMMITMENT_URIS.get(commitment.lower(), commitment)
