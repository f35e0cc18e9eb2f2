"""The references in signing-certificate after the first one limit the path, as in CAdES."""

from datetime import UTC, datetime

import pytest

import gateway
from gateway.crypto import der
from gateway.crypto.algorithms import SHA1
from gateway.crypto.hashes import hash_of
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData
from gateway.signatures.cms.signer_info import encode_attribute
from gateway.signatures.cms.writing import make_signer_info
from gateway.signatures.content import Content
from tests.support.messages import CARGO, reasons, with_value
from tests.support.sandbox import signer_files


@pytest.fixture
def signed_with(signer, tmp_path):
    prepared = gateway.prepare(CARGO, signer_files(signer, tmp_path)[1])

    def sign(**options):
        info = make_signer_info(Content(prepared.octets), signer, now=datetime.now(UTC), **options)
        cms = SignedData(signers=(info,), digest_algorithms=(info.digest_algorithm.raw,))
        return with_value(prepared.draft, cms.encode())

    return sign


def test_listed_certificates_limit_the_path(ca, verifier, signed_with):
    issuing, root = ca.issuing.certificate, ca.root.certificate
    for listed in ((), (issuing,), (issuing, root)):
        assert verifier.verify(signed_with(certifiers=listed)).verdict == "valid"
    report = verifier.verify(signed_with(certifiers=(root,)))
    assert (report.verdict, reasons(report)) == ("indeterminate", {"reference_mismatch"})


@pytest.mark.parametrize(
    ("further", "problems"),
    [
        (b"", set()),
        (der.NULL, {"malformed_cms"}),
        (
            der.sequence(der.sequence(der.sequence(der.oid("2.999.9")), der.octets(b"1"))),
            {"unsupported_algorithm"},
        ),
    ],
    ids=["none", "malformed", "unknown digest"],
)
def test_every_reference_of_a_second_attribute_is_read(signer, verifier, signed_with, further, problems):
    own = der.sequence(der.octets(hash_of(SHA1, signer.certificate.der)))
    attribute = encode_attribute(oids.OTHER_SIGNING_CERTIFICATE, der.sequence(der.sequence(own, further)))
    assert reasons(verifier.verify(signed_with(attributes=[attribute]))) == problems
