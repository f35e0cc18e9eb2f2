"""A signature as other tools wrap it, and with values that nobody can read."""

import base64

import pytest

import gateway
from gateway.crypto import der
from gateway.errors import InputError
from gateway.pki.objects.armor import armor
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cms.writing import accept_outside
from gateway.signatures.content import Content
from tests.support.cades import CONTENT, outcomes, with_unsigned

b64 = base64.b64encode
SPELLINGS = {
    "spaced": lambda cms: b"----- BEGIN PKCS7 SIGNED -----\r\n%b\r\n----- END PKCS7 SIGNED -----" % b64(cms),
    "one-line": lambda cms: b"----BEGIN Signature----%b----END Signature----" % b64(cms),
    "hyphen": lambda cms: armor("PKCS-7", cms),
    "no-label": lambda cms: b"-----BEGIN-----\n%b\n-----END-----" % b64(cms),
    "beside-another-block": lambda cms: armor("CERTIFICATE", der.sequence()) + armor("SIGNED DATA", cms),
    "twice": lambda cms: b64(base64.encodebytes(cms)),
    "pem-in-base64": lambda cms: b64(armor("CMS", cms)),
    "twice-in-pem": lambda cms: armor("CMS", b64(cms)),
    "url-safe": lambda cms: base64.urlsafe_b64encode(cms).rstrip(b"="),
    "nul": lambda cms: b64(cms) + b"\r\n\0",
    "wide-nul": lambda cms: (b64(cms).decode() + "\0").encode("utf-16"),
    "wide-nul-twice": lambda cms: b64((b64(cms).decode() + "\0").encode("utf-16-le")),
}


@pytest.fixture(scope="module")
def signed(world):
    return world.sign()


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_is_the_same_signature(world, signed, name):
    spelled = SPELLINGS[name](signed)
    report = world.verify(spelled)
    assert report.verdict == "valid" and report.signatures[0].covered[0].content == CONTENT
    assert accept_outside(spelled, Content(CONTENT), world.signer.certificate).signers


def test_text_that_hides_no_signature_is_refused(signed):
    for data in (b64(b64(b"no signature")), b"some-plain_words", armor("CMS", signed) * 2, b64(signed)[:-40]):
        with pytest.raises(InputError, match="neither XML nor a CMS"):
            gateway.Verifier().verify(data)


def test_an_unreadable_certificate_among_the_values_only_warns(world, signed):
    values = der.sequence(der.sequence(der.NULL), world.signer.certificate.der)
    attribute = der.sequence(der.oid(kinds.CERTIFICATE_VALUES.oid), der.set_of([values]))
    report = world.verify(with_unsigned(signed, attribute))
    assert report.verdict == "valid"
    assert "malformed_certificate" in outcomes(report.signatures[0], "warning")
