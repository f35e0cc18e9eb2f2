"""Each MUST of STB 34.101.80, section 9 that bears on B-B, broken in turn; and T18 of Recommendation 37."""

from datetime import UTC, datetime

import pytest

from gateway import signing
from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA1, SHA256
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest, read_scheme, write_digest
from gateway.errors import InputError
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from tests.support.cades import CONTENT, edited, first_signer, outcomes, token_over, with_unsigned

NOW = datetime.now(UTC).replace(microsecond=0)


def resigned(world, info, changes, encode=der.set_of):
    """With the values of some signed attributes replaced, or taken out by None."""
    kept = [each.node.raw for each in info.signed if each.oid not in {kind.oid for kind in changes}]
    octets = encode(kept + [encode_attribute(kind.oid, *each) for kind, each in changes.items() if each])
    scheme = read_scheme(info.signature_algorithm, read_digest(info.digest_algorithm))
    value = world.signer.key.sign(scheme, hash_of(scheme.digest, octets))
    fields = [each.raw for each in info.fields]
    fields[3], fields[5] = bytes([ber.CONTEXT]) + octets[1:], der.octets(value)
    return SignerInfo(ber.parse(der.sequence(*fields)))


def changed(world, changes, **options):
    signed = world.sign()
    return edited(signed, signers=(resigned(world, first_signer(signed), changes, **options),))


def named(world, digest, *policies, by=None):
    """A signing-certificate value. Only the first version leaves the algorithm out."""
    parts = write_digest(digest), der.octets(hash_of(digest, (by or world.signer).certificate.der))
    return [der.sequence(der.sequence(der.sequence(*parts)), *policies)]


def utf8(text):
    return der.value(ber.UTF8_STRING, text.encode())


def failed(world, signed):
    report = world.verify(signed, "B-B")
    assert report.verdict == "invalid"
    return {each.name for each in report.problems() if each.status == "failed"}


def other_certificate(world):
    hashed = der.sequence(write_digest(SHA256), der.octets(hash_of(SHA256, world.signer.certificate.der)))
    return {
        kinds.CERTIFICATE_V2: None,
        kinds.OTHER_CERTIFICATE: [der.sequence(der.sequence(der.sequence(hashed)))],
    }


def two_stamps(world):
    return {kinds.CONTENT_STAMP: [token_over(CONTENT, world.ca.time_stamper()) for _ in range(2)]}


PROFILE_ONLY = [
    ("SigningTime", lambda w: {kinds.SIGNING_TIME: None}),
    ("SigningTime", lambda w: {kinds.SIGNING_TIME: [der.generalized_time(NOW)]}),
    ("SigningCertificate", lambda w: {kinds.CERTIFICATE_V2: None}),
    ("SigningCertificate", lambda w: {kinds.CERTIFICATE_V2: named(w, SHA1)}),
    ("SigningCertificate", lambda w: {kinds.CERTIFICATE_V2: named(w, SHA256, der.sequence())}),
    ("SigningCertificate", other_certificate),
    ("ContentHints", lambda w: {kinds.CONTENT_HINTS: [der.sequence(der.oid(oids.DATA))]}),
    (
        "ContentHints",
        lambda w: {kinds.CONTENT_HINTS: [der.sequence(utf8("Content-Type: a/b"), der.oid("2.999"))]},
    ),
    ("MimeType", lambda w: {kinds.MIME_TYPE: [utf8("a picture")]}),
    ("ContentTimeStamp", two_stamps),
    ("SignaturePolicyIdentifier", lambda w: {kinds.POLICY: [der.NULL]}),
]


@pytest.mark.parametrize(("name", "changes"), PROFILE_ONLY)
def test_what_only_the_profile_refuses(world, name, changes):
    signed = changed(world, changes(world))
    assert world.verify(signed).verdict == "valid"
    assert failed(world, signed) == {f"profile.{name}"}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("profile.ContentType", lambda w: {kinds.CONTENT_TYPE: None}),
        ("profile.MessageDigest", lambda w: {kinds.MESSAGE_DIGEST: None}),
        ("signature_value", lambda w: {kinds.CONTENT_TYPE: [der.oid("2.999")]}),
        ("signer_binding", lambda w: {kinds.CERTIFICATE_V2: named(w, SHA256, by=w.ca.issuing)}),
        ("signer_location", lambda w: {kinds.LOCATION: [der.sequence()]}),
    ],
)
def test_what_is_never_valid(world, name, changes):
    signed = changed(world, changes(world))
    assert world.verify(signed).verdict == "invalid"
    assert name in failed(world, signed)


def test_the_unchanged_signature_meets_the_profile(world):
    assert (
        world.verify(changed(world, {kinds.CERTIFICATE_V2: named(world, SHA256)}), "B-B").verdict == "valid"
    )


def test_the_container_is_signed_data(world):
    with pytest.raises(InputError, match="not SignedData"):
        world.verify(world.sign().replace(der.oid(oids.SIGNED_DATA), der.oid(oids.DATA), 1), "B-B")


def test_signed_attributes_are_in_der(world):
    signed = changed(world, {}, encode=lambda each: der.value(ber.SET, b"".join(reversed(each))))
    assert failed(world, signed) == {"profile.signedAttrs"}


def test_a_countersignature_has_no_content_type(world):
    signed = world.sign()
    (value,) = first_signer(signing.countersign(signed, world.signer)).unsigned_values(oids.COUNTERSIGNATURE)
    counter = resigned(world, SignerInfo(value), {kinds.CONTENT_TYPE: [der.oid(oids.DATA)]})
    signed = with_unsigned(signed, encode_attribute(oids.COUNTERSIGNATURE, counter.node.raw))
    assert failed(world, signed) == {"profile.Countersignature"}


def test_a_stored_policy_needs_a_signed_digest(world):
    store = encode_attribute(kinds.POLICY_STORE.oid, der.sequence(der.oid("2.999"), der.octets(b"rules")))
    assert failed(world, with_unsigned(world.sign(), store)) == {"signature_policy_store"}


@pytest.mark.parametrize("profile", ["B-B", "B-LTA", "sdeir-core", "sdeir-level1"])
@pytest.mark.parametrize("values", [(), (der.NULL,), (utf8("a"), der.sequence(der.integer(1)))])
def test_an_unknown_unsigned_attribute_changes_no_verdict(world, profile, values):
    signed = world.sign(
        "LTA" if profile == "B-LTA" else "B", options=signing.AdvancedOptions(profile=profile)
    )
    report = world.verify(with_unsigned(signed, encode_attribute("2.999.18", *values)), profile)
    assert (report.verdict, report.partial) == ("valid", False)
    assert "unsupported_attribute" in outcomes(report.signatures[0], "warning")
