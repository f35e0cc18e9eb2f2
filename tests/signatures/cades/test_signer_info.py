"""What RFC 5652, 5035, 6211 and 8933 demand of one signer."""

import pytest

from gateway.crypto import ber, der
from gateway.crypto.algorithms import RSA_PSS_OID, SHA256, SHA384, Pss, pss_scheme
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_digest, write_scheme
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from tests.support.cades import edited, first_signer, outcomes, signed_with

PSS = pss_scheme(SHA256)
PSS_FIELDS = ber.parse(write_scheme(PSS)).children[1].content
UNKNOWN = der.sequence(der.oid("2.999.4"))


@pytest.fixture(scope="module")
def rsa_signer(world):
    return world.ca.issue("Test RSA Signer", algorithm="rsa")


def with_field(signed, at, value):
    fields = [each.raw for each in first_signer(signed).fields]
    fields[at] = value
    return edited(signed, signers=(SignerInfo(ber.parse(der.sequence(*fields))),))


def pss_with(*fields):
    return der.sequence(der.oid(RSA_PSS_OID), der.sequence(*fields))


@pytest.mark.parametrize(
    ("digest", "signature", "holds"),
    [
        (write_digest(SHA256), write_scheme(PSS), True),
        (der.sequence(der.oid(SHA256.oid), der.NULL), write_scheme(PSS), True),
        (write_digest(SHA256), pss_with(PSS_FIELDS, der.tagged(3, der.integer(1))), True),
        (write_digest(SHA384), write_scheme(PSS), False),
        (der.sequence(der.oid(SHA256.oid), der.integer(1)), write_scheme(PSS), False),
        (write_digest(SHA256), write_scheme(pss_scheme(SHA256, Pss(SHA256, 20))), False),
        (write_digest(SHA256), write_scheme(pss_scheme(SHA256, Pss(SHA384, 32))), False),
        (write_digest(SHA256), UNKNOWN, False),
    ],
    ids=["same", "null", "default", "digest", "digest parameters", "salt", "mask", "algorithm"],
)
def test_algorithm_protection_covers_the_parameters(world, rsa_signer, digest, signature, holds):
    value = der.sequence(digest, der.tagged(1, ber.parse(signature).content))
    protection = encode_attribute(oids.ALGORITHM_PROTECTION, value)
    (found,) = world.verify(signed_with(world, protection, signer=rsa_signer, scheme=PSS)).signatures
    assert (found.intact, outcomes(found, "failed")) == (holds, set() if holds else {"algorithm_mismatch"})


def test_the_content_and_the_attributes_share_a_digest(world, rsa_signer):
    signed = with_field(world.sign(signer=rsa_signer), -2, write_scheme(pss_scheme(SHA384)))
    assert "algorithm_mismatch" in outcomes(world.verify(signed).signatures[0], "failed")


@pytest.mark.parametrize("where", ["signature", "certificate reference"])
def test_an_unknown_algorithm_does_not_hide_changed_content(world, where):
    if where == "signature":
        signed = with_field(world.sign(), -2, UNKNOWN)
    else:
        value = der.sequence(der.sequence(der.sequence(der.sequence(UNKNOWN, der.octets(b"1")))))
        signed = signed_with(world, encode_attribute(oids.OTHER_SIGNING_CERTIFICATE, value))
    assert world.verify(signed).verdict == "indeterminate"
    (found,) = world.verify(edited(signed, content=b"other")).signatures
    assert outcomes(found, "failed") == {"message_digest_mismatch"}


def test_the_first_form_of_signing_certificate_has_no_choice_of_digest(world):
    other_hash = der.sequence(write_digest(SHA256), der.octets(hash_of(SHA256, world.signer.certificate.der)))
    value = der.sequence(der.sequence(der.sequence(other_hash)))
    (found,) = world.verify(signed_with(world, encode_attribute(oids.SIGNING_CERTIFICATE, value))).signatures
    assert (found.intact, "malformed_cms" in outcomes(found, "failed")) == (False, True)


def test_listed_certificates_limit_the_path(world):
    issuing, root = world.ca.issuing.certificate, world.ca.root.certificate
    for listed in ((issuing,), (issuing, root)):
        assert world.verify(signed_with(world, certifiers=listed)).verdict == "valid"
    (found,) = world.verify(signed_with(world, certifiers=(root,))).signatures
    assert (found.intact, found.verdict) == (True, "indeterminate")
    assert outcomes(found, "indeterminate") == {"reference_mismatch"}


def test_an_empty_set_of_unsigned_attributes_is_not_written(world):
    signer = first_signer(world.sign())
    assert signer.with_only([]).node.raw == signer.node.raw
