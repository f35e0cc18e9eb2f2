"""Each attribute: written as others read it, and checked when it is wrong."""

from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import cms

from gateway import limits, signing
from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA256, STREEBOG_256
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_digest
from gateway.errors import LimitError, UsageError
from gateway.signatures.advanced import AdvancedOptions, Place, SignaturePolicy
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from gateway.signatures.cms.stamping import TimeStamper
from tests.support.cades import (
    CONTENT,
    edited,
    first_signer,
    outcomes,
    signed_with,
    with_unsigned,
    without_unsigned,
)

POLICY = SignaturePolicy(
    identifier="2.999.7", document=b"Sign with care.", uri="urn:example:policy", store=True
)
ORIGIN = der.sequence(der.oid("1.2.840.113549.1.9.16.6.1"))


def text(value):
    return der.value(0x0C, value.encode())


def attribute(kind, *values):
    return encode_attribute(kind.oid, *values)


def stamp_over(world, data):
    return TimeStamper(world.tsa).stamp(STREEBOG_256, hash_of(STREEBOG_256, data))


def other_hash(data):
    return der.sequence(write_digest(SHA256), der.octets(hash_of(SHA256, data)))


def test_all_that_can_be_signed_comes_back(world):
    options = AdvancedOptions(
        commitments=("approval",),
        roles=("Декларант", "Broker"),
        place=Place(country="BY", locality="Минск", address="Test Street 1"),
        policy=POLICY,
        mime_type="application/pdf",
        name="счёт.pdf",
        content_timestamp=True,
    )
    signed = world.sign("T", options=options)
    (signature,) = world.verify(signed).signatures
    assert (signature.verdict, outcomes(signature, "warning")) == ("valid", {"policy_not_checked"})
    assert signature.attributes == (
        ("content type", "application/pdf"),
        ("content name", "счёт.pdf"),
        ("commitment", "approval"),
        ("claimed role", "Декларант"),
        ("claimed role", "Broker"),
        ("place", "BY, Минск, Test Street 1"),
        ("policy", "2.999.7"),
        ("policy URI", "urn:example:policy"),
    )
    assert [each.kind for each in signature.timestamps] == ["content-time-stamp", "signature-time-stamp"]
    theirs = cms.ContentInfo.load(signed)["content"]["signer_infos"][0]["signed_attrs"]
    values = {each["type"].dotted: each["values"][0].dump() for each in theirs}
    assert values["1.2.840.113549.1.9.16.2.16"].hex() == "300d060b2a864886f70d0109100605"
    assert hash_of(STREEBOG_256, POLICY.document) in values["1.2.840.113549.1.9.16.2.15"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"commitments": ("origin", "receipt")}, "at most one"),
        ({"commitments": ("promise",)}, "OID"),
        ({"commitments": ("1.99",)}, "OID"),
        ({"roles": "Broker"}, "tuple"),
        ({"name": "a\r\nContent-Type: text/html"}, "one line"),
        ({"name": "\udcff"}, "printable"),
        ({"mime_type": "pdf"}, "MIME type"),
        ({"policy": SignaturePolicy(identifier="https://a.example", document=b"")}, "OID"),
        ({"content_timestamp": True}, "--tsa"),
        ({"pss": True}, "RSA"),
        ({"profile": "gold"}, "must be one of"),
    ],
)
def test_wrong_options_are_refused(world, options, message):
    with pytest.raises(UsageError, match=message):
        world.sign(options=AdvancedOptions(**options))


CERTIFIED = der.sequence(der.tagged(1, der.sequence(der.tagged(0, der.sequence()))))
QUALIFIED = der.sequence(der.oid("2.999"), der.sequence(der.sequence(der.oid("2.999.1"), der.NULL)))
UNKNOWN_DIGEST = der.sequence(
    der.oid("2.999"), der.sequence(der.sequence(der.oid("2.999.2")), der.octets(b"1"))
)
STORE = attribute(kinds.POLICY_STORE, der.sequence(der.oid("2.999"), der.octets(b"text")))


@pytest.mark.parametrize(
    ("signed", "unsigned", "status", "reason"),
    [
        ([encode_attribute("2.999.3", der.NULL)], [], "warning", "unsupported_attribute"),
        ([], [encode_attribute("2.999.3", der.NULL)], "warning", "unsupported_attribute"),
        ([attribute(kinds.SIGNER_ATTRIBUTES_V2, CERTIFIED)], [], "warning", "unsupported_attribute"),
        ([attribute(kinds.COMMITMENT, QUALIFIED)], [], "warning", "unsupported_attribute"),
        ([attribute(kinds.POLICY, der.NULL)], [], "warning", "malformed_attribute"),
        ([attribute(kinds.COMMITMENT, ORIGIN)] * 2, [], "failed", "duplicate_attribute"),
        ([attribute(kinds.SIGNING_TIME, b"\x17\x0d200101000000Z")], [], "failed", "duplicate_attribute"),
        ([attribute(kinds.MIME_TYPE, text("a/b"), text("c/d"))], [], "failed", "duplicate_attribute"),
        ([attribute(kinds.MIME_TYPE)], [], "failed", "malformed_attribute"),
        ([attribute(kinds.COUNTERSIGNATURE, der.NULL)], [], "indeterminate", "misplaced_attribute"),
        ([], [attribute(kinds.COMMITMENT, ORIGIN)], "warning", "misplaced_attribute"),
        ([], [STORE], "failed", "misplaced_attribute"),
        ([attribute(kinds.POLICY, UNKNOWN_DIGEST)], [STORE], "indeterminate", "unsupported_algorithm"),
        ([], [attribute(kinds.ATTRIBUTE_CERTIFICATE_REFS, der.sequence())], "warning", "misplaced_attribute"),
    ],
)
def test_nothing_odd_passes_silently(world, signed, unsigned, status, reason):
    data = signed_with(world, *signed)
    (signature,) = world.verify(with_unsigned(data, *unsigned) if unsigned else data).signatures
    assert reason in outcomes(signature, status)
    assert signature.verdict == {"warning": "valid", "failed": "invalid"}.get(status, status)


@pytest.mark.parametrize(
    "kind", [each for each in kinds.KINDS.values() if each.attr], ids=lambda each: each.name
)
def test_every_attribute_of_the_chapter_is_read(world, kind):
    wrong = attribute(kind, der.integer(1))
    signed = signed_with(world, wrong) if kind.is_signed else with_unsigned(world.sign(), wrong)
    assert world.verify(signed).verdict == "invalid"


def test_an_unsigned_copy_of_a_signed_attribute_is_not_shown(world):
    signed = with_unsigned(world.sign(), attribute(kinds.COMMITMENT, ORIGIN))
    assert world.verify(signed).signatures[0].attributes == ()


def test_a_content_reference_is_shown(world):
    reference = der.sequence(der.oid(oids.DATA), der.octets(b"request-7"), der.octets(b"\xab" * 64))
    signed = signed_with(world, attribute(kinds.CONTENT_REFERENCE, reference))
    assert dict(world.verify(signed).signatures[0].attributes)["refers to"].startswith("request-7 ")


def test_another_policy_in_the_store_fails(world):
    signed = without_unsigned(world.sign(options=AdvancedOptions(policy=POLICY)), kinds.POLICY_STORE.oid)
    signature = world.verify(with_unsigned(signed, STORE)).signatures[0]
    assert outcomes(signature, "failed") == {"policy_digest_mismatch"}


@pytest.mark.parametrize("kind", [kinds.CERTIFICATE, kinds.OTHER_CERTIFICATE])
def test_older_certificate_attributes_bind_too(world, kind):
    for certificate, intact in ((world.signer.certificate, True), (world.ca.root.certificate, False)):
        digest = der.octets(hash_of(ess.SHA1, certificate.der))
        value = der.sequence(
            der.sequence(der.sequence(digest if kind is kinds.CERTIFICATE else other_hash(certificate.der)))
        )
        assert world.verify(signed_with(world, attribute(kind, value))).signatures[0].intact is intact


def test_a_claim_cannot_predate_the_content_time_stamp(world):
    stamp = attribute(kinds.CONTENT_STAMP, stamp_over(world, CONTENT))
    signed = signed_with(world, stamp, now=datetime.now(UTC) - timedelta(hours=5))
    (signature,) = world.verify(signed).signatures
    assert (signature.judged_at, signature.time_source) == (signature.timestamps[0].time, "claimed")
    assert "timestamp_order" in outcomes(signature, "warning")
    assert (
        world.verify(signed_with(world, attribute(kinds.CONTENT_STAMP, stamp_over(world, b"x")))).verdict
        == "invalid"
    )


def references(world, crl, *, hashed=None):
    issuer = world.ca.issuing.certificate
    certificates = der.sequence(der.sequence(other_hash(hashed or issuer.der), ess.issuer_serial(issuer)))
    crls = der.sequence(
        der.sequence(der.tagged(0, der.sequence(der.sequence(der.sequence(other_hash(crl))))))
    )
    return attribute(kinds.CERTIFICATE_REFS, certificates), attribute(kinds.REVOCATION_REFS, crls)


def crl_values(*crls):
    return attribute(kinds.REVOCATION_VALUES, der.sequence(der.tagged(0, der.sequence(*crls))))


def test_references_are_held_against_the_values(world):
    signed, crl, root_crl = world.sign("T"), world.ca.crl("ca"), world.ca.crl("root")

    def offline(*attributes):
        return world.offline().verify(with_unsigned(signed, *attributes)).signatures[0]

    whole = offline(*references(world, crl), crl_values(crl, root_crl))
    assert (whole.verdict, whole.level, outcomes(whole, "warning")) == ("valid", "LT", {"value_unreferenced"})
    assert outcomes(offline(*references(world, crl)), "warning") == {
        "reference_unresolved",
        "timestamp_set_aside",
    }
    assert outcomes(offline(*references(world, crl, hashed=b"x")), "failed") == {"reference_mismatch"}


@pytest.mark.parametrize("form", ["references", "real", "chapter"])
def test_stamps_over_references(world, form):
    signed = world.sign("T")
    signer, listed = first_signer(signed), references(world, world.ca.crl())
    head = {"references": b"", "real": signer.signature, "chapter": der.octets(signer.signature)}[form]
    data = (head and head + signer.unsigned[0].node.content) + b"".join(
        ber.parse(each).content for each in listed
    )
    stamp = attribute(kinds.ESC_STAMP if head else kinds.REFS_STAMP, stamp_over(world, data))
    assert world.verify(with_unsigned(signed, *listed, stamp)).verdict == "valid"
    assert world.verify(with_unsigned(signed, listed[0], stamp)).verdict == "invalid"


def test_a_stamp_over_references_alone_does_not_date_the_signature(world):
    listed = references(world, world.ca.crl())
    stamp = attribute(
        kinds.REFS_STAMP, stamp_over(world, b"".join(ber.parse(each).content for each in listed))
    )
    assert world.verify(with_unsigned(world.sign(), *listed, stamp)).signatures[0].time_source == "claimed"


def test_validation_data_inside_a_token_is_used(world):
    signed = world.sign()
    token = stamp_over(world, first_signer(signed).signature)
    token = with_unsigned(token, crl_values(world.ca.crl("ca"), world.ca.crl("root")))
    assert (
        world.offline().verify(with_unsigned(signed, attribute(kinds.SIGNATURE_STAMP, token))).verdict
        == "valid"
    )


def test_signed_attributes_cannot_be_passed_off_as_content(world):
    signer = first_signer(signed := signing.sign(CONTENT, world.signer, format="cades"))
    bare = SignerInfo(
        ber.parse(der.sequence(*(each.raw for each in signer.fields if each.tag != ber.CONTEXT)))
    )
    (signature,) = world.verify(edited(signed, signers=(bare,), content=signer.signed_octets)).signatures
    assert (signature.verdict, signature.covered[0].content) == ("indeterminate", None)


@pytest.mark.parametrize(
    ("limit", "value"), [("ATTRIBUTE_VALUES", 5), ("TIMESTAMPS", 1), ("DIGESTED_BYTES", 4096)]
)
def test_work_past_a_limit_is_refused(world, monkeypatch, limit, value):
    signed = world.sign("LTA")
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(LimitError):
        world.verify(signed)
