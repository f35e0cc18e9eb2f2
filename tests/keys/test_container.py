import shutil

import pytest

from gateway.crypto import ber, der
from gateway.crypto.algorithms import GOST_94, STREEBOG_256
from gateway.crypto.ciphers import gost28147
from gateway.crypto.ciphers.libgcrypt import Algorithm, Cipher, Mode, gost_28147_mac
from gateway.errors import CredentialError, InputError, PasswordError, UnsupportedError, UsageError
from gateway.keys.cryptopro.container import storage_key
from gateway.keys.loading import load_signer
from tests.support.keys import assert_signs
from tests.support.outside import corpus

TWO_KEYS = "G2012256.001"


def copy(name, folder):
    target = folder / name
    target.mkdir()
    for file in corpus(f"gost/keys/containers/{name}").iterdir():
        shutil.copyfile(file, target / file.name)
    return target


@pytest.fixture
def container(tmp_path):
    return copy(TWO_KEYS, tmp_path)


def field(container, tag):
    content = ber.parse((container / "header.key").read_bytes()).children[0]
    return next(each.content for each in content.children if each.tag == tag)


def rewrite_header(container, without=None, extra=b""):
    fields = ber.parse((container / "header.key").read_bytes()).children[0].children
    content = der.sequence(*(each.raw for each in fields if each.tag != without), extra)
    mac = gost_28147_mac(bytes(32), content, gost28147.TC26_Z)
    (container / "header.key").write_bytes(der.sequence(content, der.octets(mac)))


def set_password(container, password, digest, sbox):
    for suffix in "", "2":
        salt = ber.parse((container / f"masks{suffix}.key").read_bytes()).children[1].octets
        new = storage_key(digest, b"".join(bytes([each, 0, 0, 0]) for each in password), salt)
        primary, keys = container / f"primary{suffix}.key", []
        for key in ber.parse(primary.read_bytes()).children:
            masked = gost28147.decrypt_ecb(storage_key(digest, b"", salt), key.content, sbox)
            keys.append(
                der.value(key.tag, Cipher(Algorithm.GOST_28147, Mode.ECB, new, sbox=sbox).encrypt(masked))
            )
        primary.write_bytes(der.sequence(*keys))


def test_the_storage_key_of_a_password():
    # The test vector of the li0ard/gost library.
    key = storage_key(STREEBOG_256, "qawsqaws".encode("utf-32-le"), bytes.fromhex("98e4f49415555d8ab20567a0"))
    assert key.hex() == "b551b39608787399ba85c59c68906b8f83c289ccee3c6141700dfc75ec0fd9f5"


@pytest.mark.parametrize("name", [TWO_KEYS, "G2012512.000"])
def test_the_signature_key_unless_told_otherwise(name, tmp_path):
    folder = copy(name, tmp_path)
    assert load_signer(folder).certificate.der == field(folder, 0x85)
    for signer in load_signer(folder, key_spec="exchange"), load_signer(folder, field(folder, 0x86)):
        assert signer.certificate.der == field(folder, 0x86)
        assert_signs(signer, tmp_path)


def test_a_lone_exchange_key_signs_but_is_not_passed_off_as_the_other(tmp_path):
    folder = copy("G2001256.000", tmp_path)
    assert_signs(load_signer(folder), tmp_path)
    with pytest.raises(CredentialError, match="has no signature key"):
        load_signer(folder, key_spec="signature")
    with pytest.raises(UsageError, match="signature or exchange"):
        load_signer(folder, key_spec="second")


@pytest.mark.parametrize(
    ("name", "digest", "sbox"),
    [(TWO_KEYS, STREEBOG_256, gost28147.TC26_Z), ("G2001256.000", GOST_94, gost28147.CRYPTOPRO_A)],
)
@pytest.mark.parametrize(
    ("password", "encoding"), [("12345678", "ascii"), ("ключ", "cp1251"), ("ключ", "utf-8")]
)
def test_with_a_password(name, digest, sbox, password, encoding, tmp_path):
    folder = copy(name, tmp_path)
    set_password(folder, password.encode(encoding), digest, sbox)
    assert load_signer(folder, password=password).certificate.der == field(folder, 0x85)
    with pytest.raises(PasswordError, match="needs a password"):
        load_signer(folder)
    with pytest.raises(PasswordError, match="wrong password for the container"):
        load_signer(folder, password="87654321")


@pytest.mark.parametrize("name", ["primary.key", "masks.key"])
@pytest.mark.parametrize("harm", [None, lambda data: data[:20], lambda data: data[:9] + bytes(9) + data[18:]])
def test_the_backup_copy_stands_in_and_nothing_is_written(container, name, harm):
    file = container / name
    file.write_bytes(harm(file.read_bytes())) if harm else file.unlink()

    def state():
        return {each.name: (each.read_bytes(), each.stat().st_mtime_ns) for each in container.iterdir()}

    before = state()
    assert load_signer(container).certificate.der == field(container, 0x85)
    assert state() == before


def test_both_copies_gone(container):
    (container / "primary.key").unlink()
    (container / "masks2.key").write_bytes(b"")
    with pytest.raises(InputError, match="so is the backup"):
        load_signer(container)


def test_a_damaged_header_is_not_mistaken_for_a_wrong_password(container):
    data = bytearray((container / "header.key").read_bytes())
    data[600] ^= 1
    (container / "header.key").write_bytes(data)
    with pytest.raises(InputError, match=r"header\.key fails its checksum"):
        load_signer(container)


def test_a_key_without_its_certificate(container):
    certificate = field(container, 0x85)
    rewrite_header(container, without=0x85)
    with pytest.raises(CredentialError, match="--key-spec"):
        load_signer(container)
    assert load_signer(container, certificate).certificate.der == certificate


def test_a_container_under_another_containers_key(container):
    rewrite_header(container, extra=der.value(0x87, b"other"))
    with pytest.raises(UnsupportedError, match="another container"):
        load_signer(container)


def test_named_by_a_file_or_by_the_drive_and_in_capitals(container, tmp_path):
    certificate = field(container, 0x85)
    for file in list(container.iterdir()):
        file.rename(container / file.name.upper())
    for path in container, container / "PRIMARY.KEY", tmp_path:
        assert load_signer(path).certificate.der == certificate
    copy("G2012512.000", tmp_path)
    with pytest.raises(CredentialError, match="several containers"):
        load_signer(tmp_path)


def test_look_alikes(gost, tmp_path):
    shutil.copyfile(gost.key, tmp_path / "primary.key")
    assert load_signer(tmp_path / "primary.key", gost.cert).certificate.der == gost.cert_der
    with pytest.raises(InputError, match="not a CryptoPro container"):
        load_signer(tmp_path)
