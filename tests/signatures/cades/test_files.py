"""Encodings, detached content, algorithms, and signatures that OpenSSL made."""

import base64
import tracemalloc
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway import limits, signing
from gateway.crypto.rsa_ecdsa import RsaEcdsaPrivateKey
from gateway.errors import CredentialError, InputError, LimitError, UsageError
from gateway.pki.objects.armor import armor
from gateway.signatures.advanced import AdvancedOptions
from gateway.verifier import Verifier
from tests.support.cades import CONTENT, edited, outcomes
from tests.support.outside import openssl
from tests.support.sandbox import signer_files

FORMS = {
    "pem": lambda der: armor("CMS", der),
    "pkcs7 with a certificate": lambda der: (
        armor("CERTIFICATE", b"0") + armor("PKCS7", der).replace(b"\n", b"\r\n")
    ),
    "base64": base64.b64encode,
    "base64 in lines, with a mark": lambda der: b"\xef\xbb\xbf" + base64.encodebytes(der),
    "utf-16": lambda der: base64.encodebytes(der).decode().encode("utf-16"),
    "padded": lambda der: der + b"\0" * 9,
}


@pytest.fixture(scope="module")
def rsa_signer(world):
    return world.ca.issue("Test RSA Signer", algorithm="rsa")


def by_openssl(signer, folder, *options):
    key, cert = signer_files(signer, folder)
    return openssl(
        "cms", "-sign", "-binary", "-outform", "DER", "-signer", cert, "-inkey", key, *options, input=CONTENT
    ).stdout


@pytest.mark.parametrize("form", FORMS)
def test_every_encoding_reads_alike(world, form):
    (signature,) = world.verify(FORMS[form](world.sign())).signatures
    assert (signature.verdict, signature.covered[0].content) == ("valid", CONTENT)


@pytest.mark.parametrize(
    ("options", "format"),
    [
        (["-cades", "-nodetach", "-stream"], "cades"),
        (["-cades", "-keyid"], "cades"),
        (["-noattr"], "cms"),
        ([], "cms"),
    ],
)
def test_what_openssl_signs_verifies_and_extends(world, tmp_path, options, format):
    signed = by_openssl(world.signer, tmp_path, *options)
    (signature,) = world.verify(signed, content=CONTENT).signatures
    assert (signature.verdict, signature.format) == ("valid", format)
    assert outcomes(signature, "warning") == ({"not_advanced"} if format == "cms" else set())
    assert world.verify(signed, content=b"other").verdict == "invalid"
    archived = world.extend(signed, "LTA", content=CONTENT)
    assert world.offline().verify(archived, content=CONTENT).verdict == "valid"


def test_content_beside_an_attached_signature_must_be_the_same(world):
    (signature,) = world.verify(world.sign(), content=CONTENT + b"!").signatures
    assert (signature.intact, signature.covered[0].content) == (False, None)
    assert outcomes(signature, "failed") == {"content_differs"}


def test_a_detached_signature_alone_is_indeterminate(world):
    signed = world.sign("LTA", packaging="detached", content=b"")
    (signature,) = world.verify(signed).signatures
    assert (signature.verdict, signature.intact, signature.timestamps[1].intact) == (
        "indeterminate",
        None,
        None,
    )
    assert world.verify(signed, content=b"").verdict == "valid"
    with pytest.raises(UsageError, match="one content"):
        world.verify(signed, content={"a": b"", "b": b""})


def test_a_detached_file_is_streamed(world, rsa_signer, tmp_path):
    path = tmp_path / "large"
    with path.open("wb") as stream:
        stream.truncate(limits.DOCUMENT_BYTES + 1)
    world.verify(world.sign("LTA", rsa_signer))  # so that no import is measured
    tracemalloc.start()
    try:
        signed = world.extend(world.sign("B", rsa_signer, path, packaging="detached"), "LTA", content=path)
        verdict, (_, peak) = world.verify(signed, content=path).verdict, tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert verdict == "valid"
    assert peak < 8 * limits.MIB
    with pytest.raises(LimitError):
        world.sign(content=path)


@pytest.mark.parametrize(
    ("options", "title"),
    [({"pss": True}, "RSA-PSS with SHA-256"), ({"digest": "SHA512"}, "RSA with SHA-512")],
)
def test_rsa_choices_are_accepted_by_openssl(world, rsa_signer, tmp_path, options, title):
    signed = world.sign(signer=rsa_signer, packaging="detached", options=AdvancedOptions(**options))
    assert world.verify(signed, content=CONTENT).signatures[0].algorithm == title
    (tmp_path / "content").write_bytes(CONTENT)
    trust = "-CAfile", world.ca.root_path, "-purpose", "any", "-content", tmp_path / "content"
    openssl("cms", "-verify", "-cades", "-binary", "-inform", "DER", *trust, input=signed)


def test_weak_algorithms_verify_with_a_warning_and_never_sign(world, rsa_signer, tmp_path):
    short = world.ca.issue("Test Old Signer", key=RsaEcdsaPrivateKey(rsa.generate_private_key(65537, 1024)))
    for signer, digest in ((short, "sha256"), (rsa_signer, "sha1")):
        with pytest.raises(CredentialError, match="verifying only"):
            world.sign(signer=signer, options=AdvancedOptions(digest=digest))
        (folder := tmp_path / digest).mkdir()
        signed = world.extend(by_openssl(signer, folder, "-cades", "-nodetach", "-md", digest), "LTA")
        (signature,) = world.verify(signed).signatures
        assert (signature.verdict, outcomes(signature, "warning")) == ("valid", {"weak_algorithm"})
        assert not any(outcomes(stamp, "warning") for stamp in signature.timestamps)


def test_a_cms_without_signers_is_invalid(world):
    assert world.verify(edited(world.sign(), signers=())).verdict == "invalid"


@pytest.mark.parametrize(
    "data", [b"", b"hello", b"\x30\x80", armor("CMS", b"0\x00") * 2, b"\x30\x03\x06\x01\x01"]
)
def test_other_files_are_refused(world, data):
    with pytest.raises(InputError):
        world.verify(data)


@pytest.fixture(scope="module")
def archived(world):
    return world.extend(signing.countersign(world.sign(), world.signer), "LTA")


@settings(max_examples=150)
@given(st.randoms(use_true_random=False))
def test_a_changed_octet_never_crashes_or_changes_what_is_vouched_for(world, archived, random):
    changed = bytearray(archived)
    changed[random.randrange(len(changed))] ^= 1 << random.randrange(8)
    try:
        report = world.offline().verify(bytes(changed))
    except InputError:
        return
    for signature in report.signatures:
        assert signature.covered[0].content == (CONTENT if signature.intact else None)
        assert signature.verdict != "valid" or signature.signer == world.signer.certificate.summary


def test_with_no_time_at_all_an_expired_certificate_proves_nothing_either_way(world, tmp_path):
    signed = by_openssl(world.signer, tmp_path, "-noattr", "-nodetach")
    moment = world.signer.certificate.not_after + timedelta(days=1)
    (signature,) = (
        world.offline(at=moment, certs=world.ca.ca_path, revocation=False).verify(signed).signatures
    )
    assert (signature.verdict, outcomes(signature, "indeterminate")) == (
        "indeterminate",
        {"certificate_expired"},
    )


def test_dsa_verifies_with_a_warning_at_any_size(tmp_path):
    key, cert = tmp_path / "key", tmp_path / "cert"
    version_3 = "-addext", "keyUsage=digitalSignature"
    openssl("dsaparam", "-genkey", "-out", key, "2048")
    openssl("req", "-x509", "-key", key, "-subj", "/CN=Test DSA Signer", "-out", cert, *version_3)
    arguments = "-sign", "-cades", "-nodetach", "-signer", cert, "-inkey", key, "-outform", "PEM"
    (signature,) = Verifier(trust=cert).verify(openssl("cms", *arguments, input=CONTENT).stdout).signatures
    assert (signature.verdict, outcomes(signature, "warning")) == ("valid", {"weak_algorithm"})
