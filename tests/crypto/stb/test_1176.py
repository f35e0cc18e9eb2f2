"""STB 1176.1 and 1176.2. The examples that others signed are in test_corpus.py."""

import random
from contextlib import suppress

import pytest

import gateway
from gateway.crypto import ber, der
from gateway.crypto.algorithms import BELT_HASH, STB_1176_1, STB_1176_1_STARTS, STB_1176_2, STB_1176_2_BELT
from gateway.crypto.hashes import hash_of, new_hash
from gateway.crypto.identifiers import write_digest
from gateway.crypto.public import load_public_key, verify_data
from gateway.crypto.stb import bhf, hashes
from gateway.crypto.stb.bds_parameters import standard_parameters
from gateway.errors import BadSignatureError, CredentialError, InputError, UnsupportedError
from gateway.signatures.strength import signing_scheme
from tests.support import pki
from tests.support.changes import assert_no_change_holds, flipped
from tests.support.stb1176 import ARC, Key, cms
from tests.support.xades import reasons

CONTENT = "Товарная накладная".encode()
GROUP = standard_parameters(3)


def explicit(p=GROUP.p, q=GROUP.q, a=GROUP.a, h=bytes(32)):
    numbers = [ber.parse(der.integer(each)).content for each in (p.bit_length(), q.bit_length(), p, q, a)]
    return der.sequence(*(der.value(0x80 + at, each) for at, each in enumerate([*numbers, h])))


def test_the_known_digest():
    digest = hash_of(STB_1176_1, b"Fifty four byte or four hundred thirty two bit message")
    assert digest.hex() == "5dee9a9281126cee5f67630e251f333386ab09226cc0c536e6dd444b83bed367"


def test_both_implementations_agree_however_the_data_is_cut(monkeypatch):
    dice = random.Random(1176)
    cases = [(each, dice.randbytes(size)) for each in STB_1176_1_STARTS for size in (0, 1, 31, 32, 33, 200)]
    whole = [hash_of(*case) for case in cases]
    assert len(set(whole)) == len(cases)
    monkeypatch.setattr(hashes, "_bhf_absorb", bhf.absorb)
    for (digest, data), expected in zip(cases, whole, strict=True):
        state, cut = new_hash(digest), dice.randint(0, len(data))
        state.update(data[:cut])
        state.update(data[cut:])
        assert state.digest() == expected


@pytest.mark.parametrize(("kind", "level"), [(1, 3), (2, 6), (3, 10), (4, 3)])
def test_each_kind_of_key(kind, level):
    key = Key(kind, level)
    public, signature = load_public_key(key.spki()), key.sign(CONTENT)
    own, other = (STB_1176_2, STB_1176_2_BELT)[:: 1 if kind % 2 else -1]
    verify_data(public, own, CONTENT, signature)
    for scheme, data in ((other, CONTENT), (other, hash_of(BELT_HASH, CONTENT)), (own, CONTENT + b"\0")):
        with pytest.raises(BadSignatureError):
            verify_data(public, scheme, data, signature)
    with pytest.raises(CredentialError, match="verifying only"):
        signing_scheme(public)


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [(1, der.tagged(0, explicit())), (3, der.tagged(2, der.sequence(explicit(), der.sequence(der.NULL))))],
)
def test_explicit_parameters(kind, parameters):
    assert load_public_key(Key(kind).spki(parameters)) == load_public_key(Key(kind).spki())


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"y": GROUP.radix % GROUP.p}, InputError),  # the identity
        ({"y": 0}, InputError),
        ({"y": 2}, InputError),
        ({"y": Key().power(5) + GROUP.p}, InputError),
        ({"parameters": explicit(a=GROUP.radix % GROUP.p)}, InputError),
        ({"parameters": explicit(q=GROUP.q + 2)}, InputError),
        ({"parameters": explicit(h=bytes(33))}, InputError),
        ({"parameters": der.tagged(0)}, InputError),
        ({"parameters": explicit(p=2**100_000 + 1)}, UnsupportedError),
        ({"parameters": der.tagged(0, der.oid(ARC + "3.4.1"))}, UnsupportedError),
        ({"parameters": der.NULL}, UnsupportedError),
    ],
)
def test_unsound_keys(options, error):
    with pytest.raises(error):
        load_public_key(Key().spki(**options))


def test_no_change_to_a_key_or_a_signature_holds():
    key = Key()
    spki, signature = key.spki(der.tagged(0, explicit())), key.sign(CONTENT)
    cases = [(each, signature) for each in flipped(spki, spki[25:], 100)]
    for changed, value in (*cases, *((spki, each) for each in flipped(signature, signature, 40))):
        with suppress(InputError, UnsupportedError, BadSignatureError):
            verify_data(load_public_key(changed), STB_1176_2, CONTENT, value)
            pytest.fail("it holds")


def test_a_zero_cannot_pass_between_t_and_the_message():
    key, public = Key(), load_public_key(Key().spki())
    verify_data(public, STB_1176_2, CONTENT, key.sign(CONTENT, short=True))
    for data in (CONTENT, b"\0" + CONTENT):
        with pytest.raises(UnsupportedError, match="zero"):
            verify_data(public, STB_1176_2, data, key.sign(CONTENT, short=True, padded=True))
    for padded in (False, True):
        signature = Key(2).sign(CONTENT, short=True, padded=padded)
        verify_data(load_public_key(Key(2).spki()), STB_1176_2_BELT, CONTENT, signature)


@pytest.mark.parametrize(
    ("kind", "digest", "has_attributes"),
    [
        (1, BELT_HASH, True),
        (1, BELT_HASH, False),
        (3, STB_1176_1, True),
        (2, BELT_HASH, True),
        (2, BELT_HASH, False),
    ],
)
def test_a_cms_under_a_ca_that_inherits_its_parameters(kind, digest, has_attributes):
    root = pki.new_root()
    ca = root.issue_ca()
    top, middle, key = Key(kind), Key(kind, secret=12345), Key(kind, secret=67890)
    certificate = middle.reissued(ca.issue().der, key.spki())
    verifier = gateway.Verifier(
        trust=top.reissued(root.der, top.spki()),
        certs=top.reissued(ca.der, middle.spki(der.NULL)),
        crls=[top.reissued(root.crl(0, 20)), middle.reissued(ca.crl(0, 20))],
        at=pki.day(10),
    )
    stated = hash_of(digest, CONTENT) if has_attributes else None
    signed = cms(CONTENT, certificate, write_digest(digest), key.algorithm, key.sign, stated)
    assert_no_change_holds(verifier, signed, CONTENT, certificate, signed[-40:], count=12)
    report = verifier.verify(signed)
    assert "weak_algorithm" in reasons(report, "warning")
    assert any("STB 1176.2 is superseded" in each.message for each in report.signatures[0].checks)
