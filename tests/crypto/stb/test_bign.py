"""bign: annex Г of STB 34.101.45, and what a key must refuse."""

import secrets
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.crypto import algorithms, ber, der, gcrypt
from gateway.crypto.algorithms import BELT_HASH, BIGN_BASH256, BIGN_BELT, KeyType
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_scheme, write_scheme
from gateway.crypto.public import load_public_key, verify_data
from gateway.crypto.stb.belt import H
from gateway.crypto.stb.curves import CURVES, find_curve, number
from gateway.crypto.stb.group import Group
from gateway.crypto.stb.keys import BignPrivateKey, BignPublicKey
from gateway.errors import BadSignatureError, InputError, UnsupportedError

CURVE = find_curve(128)
SECRET = bytes.fromhex("1F66B5B84B7339674533F0329C74F21834281FED0732429E0C79235FC273E269")
PUBLIC = bytes.fromhex(
    "BD1A5650179D79E03FCEE49D4C2BD5DDF54CE46D0CF11E4FF87BF7A890857FD0"
    "7AC6A60361E8C8173491686D461B2826190C2EDA5909054A9AB84D2AB9D99A90"
)
SIGNATURE = bytes.fromhex(
    "47A63C8B9C936E94B5FAB3D9CBD78366290F3210E163EEC8DB4E921E8479D4138F112CC23E6DCE65EC5FF21DF4231C28"
)
every_curve = pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.name)


@pytest.fixture(scope="module")
def key():
    return BignPrivateKey(CURVE, number(SECRET))


def spki(parameters, octets=PUBLIC):
    return der.sequence(der.sequence(der.oid(KeyType.BIGN), parameters), der.bits(octets))


def explicit(b):
    a, b, y = (der.octets(each.to_bytes(32, "little")) for each in (CURVE.a, b, CURVE.base_y))
    field = der.sequence(der.oid("1.2.112.0.2.0.34.101.45.4.1"), der.integer(CURVE.p))
    return der.sequence(
        der.integer(1), field, der.sequence(a, b, der.bits(bytes(8))), y, der.integer(CURVE.q)
    )


def test_key_pair_table(key):
    assert key.public_key.octets == PUBLIC


def test_signing_table(key, monkeypatch):
    k = number(bytes.fromhex("4C0E74B2CD5811AD21F23DE7E0FA742C3ED6EC483C461CE15C33A77AA308B7D2"))
    monkeypatch.setattr(secrets, "randbelow", lambda _: k - 1)
    assert key.sign(BIGN_BELT, hash_of(BELT_HASH, H[:13])) == bytes.fromhex(
        "E36B7F0377AE4C524027C387FADF1B20CE72F1530B71F2B5FD3A8C584FE2E1AED20082E30C8AF65011F4FB54649DFD3D"
    )


def test_verification_table_holds_until_any_octet_changes(key):
    verify_data(key.public_key, BIGN_BELT, H[:48], SIGNATURE)
    for at in range(48):
        damaged = SIGNATURE[:at] + bytes([SIGNATURE[at] ^ 1 << at % 8]) + SIGNATURE[at + 1 :]
        with pytest.raises(BadSignatureError):
            verify_data(key.public_key, BIGN_BELT, H[:48], damaged)


@pytest.mark.parametrize(
    ("signature", "cause"),
    [
        (b"", "0 octets"),
        (SIGNATURE + b"\0", "49 octets"),
        (SIGNATURE[:16] + CURVE.q.to_bytes(32, "little"), "out of range"),
        (bytes(48), "does not match"),
    ],
)
def test_unsound_signature_values(key, signature, cause):
    with pytest.raises(BadSignatureError, match=cause):
        verify_data(key.public_key, BIGN_BELT, H[:48], signature)


def test_a_value_that_leads_to_the_point_at_infinity(key):
    s1 = -(2**128) * number(SECRET) % CURVE.q
    assert Group(CURVE).combination(s1, 2**128, key.public_key.point) is None
    with pytest.raises(BadSignatureError):
        key.public_key.verify(BIGN_BELT, bytes(32), bytes(16) + s1.to_bytes(32, "little"))


def test_a_signature_is_bound_to_its_hash_function(key):
    with pytest.raises(BadSignatureError, match="does not match"):
        key.public_key.verify(BIGN_BASH256, hash_of(BELT_HASH, H[:48]), SIGNATURE)


@pytest.mark.parametrize("scheme", [algorithms.BIGN_BASH384, algorithms.GOST_256], ids=lambda s: s.title)
def test_a_scheme_of_another_level_or_family(key, scheme):
    with pytest.raises(UnsupportedError):
        key.sign(scheme, bytes(scheme.digest.size))
    with pytest.raises(BadSignatureError, match="level 128"):
        key.public_key.verify(scheme, bytes(scheme.digest.size), SIGNATURE)


@pytest.mark.parametrize(
    "scheme", [s for s in algorithms.SCHEMES if s.key_type is KeyType.BIGN], ids=lambda s: s.title
)
def test_every_scheme_signs_with_a_fresh_nonce_in_any_thread(scheme):
    key, digest = BignPrivateKey.generate(4 * scheme.digest.size), hash_of(scheme.digest, b"text")
    assert read_scheme(ber.parse(write_scheme(scheme))) is scheme
    with ThreadPoolExecutor(4) as pool:
        signatures = set(pool.map(lambda _: key.sign(scheme, digest), range(8)))
        list(pool.map(lambda s: load_public_key(key.public_key.spki).verify(scheme, digest, s), signatures))
    assert len(signatures) == 8


@every_curve
@settings(max_examples=10)
@given(st.data())
def test_secret_and_public_multiplication_agree(curve, source):
    secret = source.draw(st.integers(1, curve.q - 1) | st.integers(curve.q - 3, curve.q - 1))
    group = Group(curve)
    assert group.secret_multiple(secret) == group.combination(0, secret, (0, curve.base_y))


@every_curve
def test_the_order_and_the_doubling_case(curve):
    group, base = Group(curve), (0, curve.base_y)
    assert group.combination(curve.q - 1, 1, base) is None
    assert group.combination(5, 5, base) == group.secret_multiple(10)


@every_curve
def test_secrets_reach_libgcrypt_marked_secure_and_of_one_length(curve, monkeypatch):
    library, seen = gcrypt.library(), []
    multiply = library.gcry_mpi_ec_mul

    def watched(product, factor, *rest):
        seen.append((library.gcry_mpi_get_flag(factor, 1), library.gcry_mpi_get_nbits(factor)))
        multiply(product, factor, *rest)

    monkeypatch.setattr(library, "gcry_mpi_ec_mul", watched)
    for secret in (1, curve.q - 1):
        BignPrivateKey(curve, secret).sign(curve.scheme, bytes(curve.size))
    assert seen == [(1, 2 * curve.level + 1)] * 4


@every_curve
def test_unsound_keys(curve):
    for point in [(0, 0), (1, curve.base_y), (curve.p, curve.base_y)]:
        octets = b"".join(each.to_bytes(curve.size, "little") for each in point)
        with pytest.raises(InputError, match="not a point"):
            load_public_key(spki(der.oid(curve.oid), octets))
    with pytest.raises(InputError, match="octets"):
        load_public_key(spki(der.oid(curve.oid), PUBLIC[:-1]))
    for secret in (0, curve.q):
        with pytest.raises(InputError, match="out of range"):
            BignPrivateKey(curve, secret)


@pytest.mark.parametrize(
    "label",
    [
        None,
        "1.2.112.0.2.0.34.101.45.3.1",
        "urn:oid:1.2.112.0.2.0.34.101.45.3.1",
        "http://www.w3.org/2009/xmldsig11#bign-curve256v1",
        "http://www.w3.org/2009/xmldsig11##bign-curve256v1",
    ],
)
def test_a_key_value_with_any_name_for_its_curve(key, label):
    assert BignPublicKey.from_octets(label, PUBLIC) == key.public_key


def test_explicit_parameters_must_be_standard_ones(key):
    assert load_public_key(spki(explicit(CURVE.b))) == key.public_key
    for parameters in (explicit(CURVE.b + 1), der.NULL, der.oid("1.2.3")):
        with pytest.raises(UnsupportedError, match="bign"):
            load_public_key(spki(parameters))


def test_identifiers_that_name_the_digest_apart():
    def read(*parts, digest=None):
        return read_scheme(ber.parse(der.sequence(*parts)), digest)

    hspec = der.oid(algorithms.BIGN_HSPEC_OID)
    assert read(der.oid(KeyType.BIGN), der.NULL, digest=algorithms.BASH256) is BIGN_BASH256
    assert read(hspec, der.oid(BELT_HASH.oid)) is BIGN_BELT
    assert read(hspec, der.NULL, digest=BELT_HASH) is BIGN_BELT
    with pytest.raises(InputError, match="no digest"):
        read(hspec)


def test_nothing_belarusian_loads_until_it_is_needed():
    script = "import sys, gateway.crypto.public; sys.exit('gateway.crypto.stb' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
