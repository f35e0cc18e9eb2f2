import base64
import codecs

import pytest

from gateway import limits
from gateway.crypto import ber, der
from gateway.crypto.gost.curves import find_curve
from gateway.crypto.gost.providers import default_provider
from gateway.crypto.stb.keys import BignPrivateKey
from gateway.errors import (
    CredentialError,
    InputError,
    LimitError,
    PasswordError,
    UnsupportedError,
    UsageError,
)
from gateway.keys.files.pkcs8 import read_private_key
from gateway.keys.loading import load_signer
from gateway.pki.objects.certificate import read_certificate
from tests.support.keys import KINDS, PASSWORD, assert_signs, loose, make_pair
from tests.support.outside import openssl


def little(*numbers):
    return b"".join(each.to_bytes(32, "little") for each in numbers)


def masked(secret, *masks):
    order = default_provider().order(find_curve("1.2.643.2.2.35.1"))
    for mask in masks:
        secret = secret * pow(mask, -1, order) % order
    return little(secret, *masks)


@pytest.mark.parametrize("kind", KINDS)
def test_a_plain_key_signs(pairs, kind, tmp_path):
    pair = pairs(kind)
    assert_signs(load_signer(pair.key, pair.cert), tmp_path)
    assert_signs(load_signer(pair.key_der, pair.cert_der), tmp_path)


@pytest.mark.parametrize("kind", ["rsa", "p256"])
def test_the_traditional_forms(pairs, kind, tmp_path):
    key = openssl("pkey", "-traditional", "-in", pairs(kind).key).stdout
    assert_signs(load_signer(key, pairs(kind).cert), tmp_path)


@pytest.mark.parametrize("kind", ["gost256", "rsa", "p256"])
def test_ber_and_version_2_of_rfc_5958(pairs, kind, tmp_path):
    pair = pairs(kind)
    _, algorithm, key = ber.parse(pair.key_der).children
    public = der.value(0x81, ber.parse(read_certificate(pair.cert_der).spki).children[1].content)
    second = der.sequence(der.integer(1), algorithm.raw, key.raw, public)
    for data in second, loose(ber.parse(pair.key_der)):
        assert_signs(load_signer(data, pair.cert), tmp_path)


def test_an_rsa_pss_key(tmp_path):
    files = "-keyout", tmp_path / "key", "-out", tmp_path / "cert"
    openssl("req", "-x509", "-newkey", "rsa-pss", "-nodes", "-subj", "/CN=Test", *files)
    assert_signs(load_signer(tmp_path / "key", tmp_path / "cert"), tmp_path)


def test_a_bign_key_is_recognised():
    key = BignPrivateKey.generate()
    assert [each.public_key for each in read_private_key(ber.parse(key.to_pkcs8()))] == [key.public_key]


@pytest.mark.parametrize(
    "layout",
    [
        der.integer,
        lambda secret: der.octets(little(secret)),
        lambda secret: masked(secret, 3**150),
        lambda secret: masked(secret, 3**150, 5**100, 7**80),
        lambda secret: der.sequence(der.octets(masked(secret, 3**150)), der.octets(bytes(64))),
    ],
    ids=["integer", "nested", "one mask", "three masks", "with the public key"],
)
def test_each_gost_layout(gost, layout, tmp_path):
    version, algorithm, key = ber.parse(gost.key_der).children
    octets = layout(int.from_bytes(key.octets, "little"))
    data = der.sequence(version.raw, algorithm.raw, der.octets(octets))
    assert openssl("pkey", "-inform", "der", input=data).stdout == gost.key.read_bytes()
    assert_signs(load_signer(data, gost.cert), tmp_path)


@pytest.mark.parametrize("meant", ["integer", "raw"])
def test_the_certificate_decides_between_two_layouts(gost, meant, tmp_path):
    version, algorithm, _ = ber.parse(gost.key_der).children
    both = der.integer(3**150)
    assert len(both) == 32
    plain = little(3**150) if meant == "integer" else both
    (tmp_path / "key").write_bytes(der.sequence(version.raw, algorithm.raw, der.octets(plain)))
    cert = openssl("req", "-x509", "-key", tmp_path / "key", "-keyform", "der", "-subj", "/CN=Test").stdout
    assert_signs(load_signer(der.sequence(version.raw, algorithm.raw, der.octets(both)), cert), tmp_path)


@pytest.mark.parametrize("kind", ["gost512", "rsa"])
@pytest.mark.parametrize(
    "options",
    [
        "-v2 aes-128-cbc -v2prf hmacWithSHA1",
        "-v2 aes-192-cbc -v2prf hmacWithSHA512",
        "-v2 aes-256-cbc -outform der",
        "-v2 des3",
        "-v2 gost89",
        "-v2 magma-ctr-acpkm",
        "-v2 kuznyechik-ctr-acpkm",
        "-v1 PBE-SHA1-3DES",
        "-v1 PBE-SHA1-2DES",
        "-scrypt",
    ],
)
def test_encrypted_by_openssl(pairs, kind, options):
    pair = pairs(kind)
    data = pair.encrypted(*options.split())
    assert load_signer(data, pair.cert, password=PASSWORD).certificate.der == pair.cert_der
    with pytest.raises(PasswordError, match="wrong password"):
        load_signer(data, pair.cert, password="another")


@pytest.mark.parametrize(
    "respell",
    [
        lambda pem: codecs.BOM_UTF8 + pem,
        lambda pem: pem.decode().encode("utf-16"),
        lambda pem: pem.replace(b"\n", b"\r\n"),
        lambda pem: b"Bag Attributes\n    localKeyID: 01\n" + pem,
        lambda pem: b"".join(pem.splitlines()[1:-1]),
        lambda pem: base64.b64decode(b"".join(pem.splitlines()[1:-1])) + b"\r\n",
    ],
)
def test_other_spellings_of_the_file(gost, respell):
    assert load_signer(respell(gost.key.read_bytes()), gost.cert).certificate.der == gost.cert_der


def test_the_certificate_is_found_in_a_bundle_or_beside_the_key(pairs, gost):
    bundle = b"".join(pairs(kind).cert.read_bytes() for kind in ("p256", "gost256", "gost512"))
    for signer in load_signer(gost.key, bundle), load_signer(bundle + gost.key.read_bytes()):
        assert signer.certificate.der == gost.cert_der
        assert [each.der for each in signer.chain] == [pairs("p256").cert_der, pairs("gost512").cert_der]


def test_the_latest_renewal_is_taken(gost):
    renewed = openssl("req", "-x509", "-key", gost.key, "-subj", "/CN=Renewed", "-days", 400).stdout
    signer = load_signer(gost.key, gost.cert.read_bytes() + renewed)
    assert (signer.certificate.subject.short, signer.chain) == ("Renewed", ())


def test_between_two_keys_the_certificate_or_the_usage_decides(pairs, gost, tmp_path):
    def joined(*chosen):
        return b"".join(each.key.read_bytes() + each.cert.read_bytes() for each in chosen)

    with pytest.raises(CredentialError, match="several signers"):
        load_signer(joined(pairs("p256"), gost))
    assert load_signer(joined(pairs("p256"), gost), gost.cert).certificate.der == gost.cert_der
    exchange = make_pair(tmp_path, "p256", "-addext", "keyUsage=keyAgreement", "-days", 400)
    assert load_signer(joined(exchange, gost)).certificate.der == gost.cert_der


def test_a_key_and_a_certificate_that_do_not_pair(pairs, gost):
    with pytest.raises(CredentialError, match="does not match the certificate of Test Declarant"):
        load_signer(gost.pfx(password=""), pairs("gost512").cert)
    with pytest.raises(CredentialError, match="without a certificate"):
        load_signer(gost.key)
    with pytest.raises(CredentialError, match="holds no private key"):
        load_signer(gost.cert, gost.cert)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"<a/>", "neither DER"),
        (b"PK\x03\x04", "ZIP archive"),
        (b"\xfe\xed\xfe\xed", "Java key store"),
        (b"\x30\x82\x01\x00\x02", "cut short"),
        (der.sequence(der.NULL), "neither a PKCS#8"),
    ],
)
def test_what_is_not_a_key(data, message):
    with pytest.raises(InputError, match=message):
        load_signer(data)


def test_what_is_not_supported_says_so(pairs):
    with pytest.raises(UnsupportedError, match=r"1\.3\.101\.112"):
        load_signer(openssl("genpkey", "-algorithm", "ed25519").stdout)
    with pytest.raises(UnsupportedError, match="export the key with AES"):
        load_signer(pairs("p256").encrypted("-v2", "camellia-128-cbc"))
    old = openssl("ec", "-in", pairs("p256").key, "-aes128", "-passout", "pass:secret").stdout
    with pytest.raises(InputError, match="openssl pkcs8 -topk8"):
        load_signer(old)


def test_a_key_given_as_text_is_not_quoted_as_a_file_name(gost):
    with pytest.raises(UsageError) as caught:
        load_signer(gost.key.read_text())
    assert gost.key.read_text().splitlines()[1] not in str(caught.value)


@pytest.mark.parametrize("name", ["absent", "x" * 5000])
def test_a_file_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        load_signer(tmp_path / name)


def test_the_size_limit(tmp_path):
    (tmp_path / "big").write_bytes(bytes(limits.KEY_FILE_BYTES + 1))
    for key in tmp_path / "big", (tmp_path / "big").read_bytes():
        with pytest.raises(LimitError, match="1 MiB"):
            load_signer(key)


@pytest.mark.parametrize("options", [("-iter", 2048), ("-scrypt", "-scrypt_N", 2048)])
def test_an_absurd_number_of_rounds_is_refused_before_any_is_made(gost, options):
    def inflate(node):
        if node.tag == ber.SEQUENCE:
            return der.sequence(*map(inflate, node.children))
        return der.integer(2**40) if node.raw == der.integer(2048) else node.raw

    with pytest.raises(LimitError, match="rounds"):
        load_signer(inflate(ber.parse(gost.encrypted("-outform", "der", *options))), password=PASSWORD)
