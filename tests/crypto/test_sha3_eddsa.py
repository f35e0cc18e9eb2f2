"""SHA-3 and EdDSA, in what OpenSSL and signxml sign."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from lxml import etree
from signxml import XMLSigner, XMLVerifier

import gateway
from gateway.crypto import der
from gateway.crypto.algorithms import find_scheme
from gateway.crypto.public import load_public_key, verify_data
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.pki.loading import load_certificates
from gateway.pki.question import Question
from gateway.verifier import trust_of
from tests.support.changes import assert_no_change_holds
from tests.support.outside import openssl
from tests.support.stb1176 import cms
from tests.support.xades import DOCUMENT, EXCLUSIVE, b64, exclusive, fragment, reasons

MORE = "http://www.w3.org/2021/04/xmldsig-more#"
NIST = "2.16.840.1.101.3.4.2."
NEW_KEY = {"rsa": ["rsa:2048"], "ec": ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"]}
SIZES = (224, 256, 384, 512)


@dataclass
class Pki:
    """A CA and a signer, made by OpenSSL in one folder."""

    folder: Path
    kind: str
    digest: str | None = None

    def __post_init__(self):
        new = ["req", "-x509", "-nodes", "-newkey", *NEW_KEY.get(self.kind, [self.kind]), *self.option("-{}")]
        self.run(
            *new,
            "-subj",
            "/CN=CA",
            "-keyout",
            "ca.key",
            "-out",
            "ca.pem",
            "-addext",
            "basicConstraints=CA:TRUE",
        )
        self.run(
            *new,
            "-subj",
            "/CN=Signer",
            "-keyout",
            "key",
            "-out",
            "cert.pem",
            "-CA",
            "ca.pem",
            "-CAkey",
            "ca.key",
        )
        self.certificate = load_certificates(self.folder / "cert.pem")[0]

    def option(self, *words):
        return [each.format(self.digest) for each in words] if self.digest else []

    def run(self, *arguments, **options):
        return openssl(*arguments, cwd=self.folder, **options).stdout

    def sign(self, data):
        (self.folder / "data").write_bytes(data)
        return self.run("pkeyutl", "-sign", "-rawin", "-inkey", "key", "-in", "data")

    def verifier(self, **options):
        return gateway.Verifier(trust=self.folder / "ca.pem", revocation=bool(options), **options)


@pytest.fixture(scope="module")
def rsa(tmp_path_factory):
    return Pki(tmp_path_factory.mktemp("rsa"), "rsa", "sha3-256")


@pytest.mark.parametrize(
    ("kind", "digest"), [("ed25519", None), ("ed448", None), ("rsa", "sha3-384"), ("ec", "sha3-512")]
)
def test_certificates_crls_and_ocsp(tmp_path, kind, digest):
    pki = Pki(tmp_path, kind, digest)
    (tmp_path / "ca.cnf").write_text("[ca]\ndefault_ca=a\n[a]\ndatabase=index\ndefault_md=default\n")
    serial = pki.certificate.serial.to_bytes(20).lstrip(b"\0").hex().upper()
    for line, expected in (("V\t491231000000Z\t", set()), ("R\t491231000000Z\t200101000000Z", {"revoked"})):
        (tmp_path / "index").write_text(f"{line}\t{serial}\tunknown\t/CN=Signer\n")
        ca = ["-config", "ca.cnf", "-cert", "ca.pem", "-keyfile", "ca.key", *pki.option("-md", "{}")]
        crl = pki.run("ca", "-gencrl", "-crldays", 1, *ca)
        pki.run(
            *(
                "ocsp",
                "-index",
                "index",
                "-CA",
                "ca.pem",
                "-rsigner",
                "ca.pem",
                "-rkey",
                "ca.key",
                "-ndays",
                1,
            ),
            *(
                *pki.option("-rmd", "{}", "-{}"),
                "-issuer",
                "ca.pem",
                "-cert",
                "cert.pem",
                "-respout",
                "ocsp",
                "-noverify",
            ),
        )
        for source in ({"crls": crl}, {"ocsp_responses": tmp_path / "ocsp"}):
            now = datetime.now(UTC)
            question = Question(certificate=pki.certificate, at=now, now=now, proven=True)
            checks = trust_of(pki.verifier(**source)).judge(question).checks
            assert {each.reason for each in checks if each.is_problem} == expected


@pytest.mark.parametrize("size", SIZES)
def test_cms_with_sha3_both_ways(rsa, size):
    options = "-md", f"sha3-{size}"  # OpenSSL 3.0 has no PSS with SHA-3 in CMS
    theirs = rsa.run(
        *(
            "cms",
            "-sign",
            "-binary",
            "-nodetach",
            "-outform",
            "DER",
            "-signer",
            "cert.pem",
            "-inkey",
            "key",
            *options,
        ),
        input=DOCUMENT,
    )
    assert_no_change_holds(rsa.verifier(), theirs, DOCUMENT, theirs[-200:], count=5)
    assert f"SHA3-{size}" in rsa.verifier().verify(theirs).signatures[0].algorithm
    signer = gateway.load_signer(rsa.folder / "key", rsa.folder / "cert.pem")
    chosen = gateway.AdvancedOptions(digest=f"sha3-{size}")
    ours = gateway.sign(DOCUMENT, signer, format="cades", packaging="enveloping", options=chosen)
    assert rsa.run("cms", "-verify", "-binary", "-inform", "DER", "-noverify", input=ours) == DOCUMENT


@pytest.mark.parametrize("has_attributes", [True, False])
@pytest.mark.parametrize(
    ("kind", "oid", "identifier", "digest"),
    [
        ("ed25519", "1.3.101.112", der.oid(NIST + "3"), hashlib.sha512(DOCUMENT).digest()),
        (
            "ed448",
            "1.3.101.113",
            der.oid(NIST + "18") + der.integer(512),
            hashlib.shake_256(DOCUMENT).digest(64),
        ),
    ],
    ids=["ed25519", "ed448"],
)
def test_cms_with_eddsa(tmp_path, kind, oid, identifier, digest, has_attributes):
    pki = Pki(tmp_path, kind)
    algorithms = der.sequence(identifier), der.sequence(der.oid(oid))
    signed = cms(DOCUMENT, pki.certificate.der, *algorithms, pki.sign, digest if has_attributes else None)
    assert_no_change_holds(pki.verifier(), signed, DOCUMENT, pki.certificate.der, signed[-64:])


@pytest.mark.parametrize("size", SIZES)
def test_xml_with_sha3_both_ways(rsa, size):
    uri = f"http://www.w3.org/2007/05/xmldsig-more#sha3-{size}"
    key, certificate = ((rsa.folder / name).read_text() for name in ("key", "cert.pem"))
    signer = XMLSigner(signature_algorithm=uri + "-rsa-MGF1", digest_algorithm=uri, c14n_algorithm=EXCLUSIVE)
    theirs = etree.tostring(signer.sign(etree.fromstring(DOCUMENT), key=key, cert=certificate))
    assert_no_change_holds(rsa.verifier(), theirs, b"Salt", count=5)
    own = gateway.load_signer(rsa.folder / "key", rsa.folder / "cert.pem")
    chosen = gateway.AdvancedOptions(digest=f"sha3-{size}", pss=True)
    ours = gateway.sign(DOCUMENT, own, format="xades", packaging="enveloping", options=chosen)
    assert len(XMLVerifier().verify(ours, x509_cert=certificate, expect_references=2)) == 2
    with pytest.raises(UnsupportedError, match="add --pss"):
        gateway.sign(DOCUMENT, own, format="xades", options=replace(chosen, pss=False))


@pytest.mark.parametrize("kind", ["ed25519", "ed448"])
def test_xml_with_eddsa(tmp_path, kind):
    pki = Pki(tmp_path, kind)
    info = (
        f'<ds:SignedInfo><ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>'
        f'<ds:SignatureMethod Algorithm="{MORE}eddsa-{kind}"/><ds:Reference URI="a.xml">'
        '<ds:DigestMethod Algorithm="http://www.w3.org/2007/05/xmldsig-more#sha3-256"/>'
        f"<ds:DigestValue>{b64(hashlib.sha3_256(DOCUMENT).digest())}</ds:DigestValue></ds:Reference></ds:SignedInfo>"
    )
    value = b64(pki.sign(exclusive(fragment(info))))
    signed = exclusive(
        fragment(
            f"<ds:Signature>{info}<ds:SignatureValue>{value}</ds:SignatureValue><ds:KeyInfo><ds:X509Data>"
            f"<ds:X509Certificate>{b64(pki.certificate.der)}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></ds:Signature>"
        )
    )
    assert_no_change_holds(pki.verifier(), signed, b"a.xml", value[:80].encode(), content=DOCUMENT)
    as_variant = signed.replace(f"eddsa-{kind}".encode(), f"eddsa-{kind}ph".encode())
    assert reasons(pki.verifier().verify(as_variant, content=DOCUMENT)) == {"bad_signature_value"}


def public_key(oid, octets):
    return load_public_key(der.sequence(der.sequence(der.oid(oid)), der.bits(bytes.fromhex(octets))))


@pytest.mark.parametrize(
    ("name", "context", "key", "message", "signature"),
    [  # RFC 8032, 7.2 and 7.3
        (
            "ed25519ctx",
            b"foo",
            "dfc9425e4f968f7f0c29f0259cf5f9aed6851c2bb4ad8bfb860cfee0ab248292",
            "f726936d19c800494e3fdaff20b276a8",
            "55a4cc2f70a54e04288c5f4cd1e45a7bb520b36292911876cada7323198dd87a"
            "8b36950b95130022907a7fb7c4e9b2d5f6cca685a587b4b21f4b888e4e7edb0d",
        ),
        (
            "ed25519ph",
            b"",
            "ec172b93ad5e563bf4932c70e1245034c35467ef2efd4d64ebf819683467e2bf",
            "616263",
            "98a70222f0b8121aa9d30f813d683f809e462b469c7ff87639499bb94e6dae41"
            "31f85042463c2a355a2003d062adf5aaa10b8c61e636062aaad11c2a26083406",
        ),
    ],
)
def test_variants(name, context, key, message, signature):
    key, scheme = public_key("1.3.101.112", key), replace(find_scheme(f"{MORE}eddsa-{name}"), context=context)
    message, signature = bytes.fromhex(message), bytes.fromhex(signature)
    verify_data(key, scheme, message, signature)
    for other, data in (
        (scheme, b"\0" + message),
        (replace(scheme, context=b"bar"), message),
        (key.scheme, message),
    ):
        with pytest.raises(BadSignatureError):
            verify_data(key, other, data, signature)


@pytest.mark.parametrize(
    ("oid", "octets"),
    [
        ("1.3.101.112", "01" + "00" * 31),
        ("1.3.101.112", "ee" + "ff" * 30 + "7f"),
        ("1.3.101.112", "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac03fa"),
        ("1.3.101.112", "05" * 31),
        ("1.3.101.113", "01" + "00" * 56),
    ],
)
def test_a_key_of_small_order_or_the_wrong_size_is_refused(oid, octets):
    with pytest.raises(InputError, match="degenerate"):
        public_key(oid, octets)
