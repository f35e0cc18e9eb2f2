"""What real CAs write: extensions that cannot be read, and lengths that end in 0x80."""

import pytest
from asn1crypto import core
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gateway.crypto import ber, der
from gateway.crypto.asn1crypto_fixes import fix_asn1crypto
from gateway.errors import InputError
from gateway.pki.objects.ocsp import OcspResponse
from tests.support.pki import OCSP_SIGNING, ask, entry, new_root, outcome, trusting, unknown

ROOT = new_root()
NO_CHECK, POLICIES = "1.3.6.1.5.5.7.48.1.5", "2.5.29.32"
UNNEEDED = [NO_CHECK, "1.3.6.1.5.5.7.1.1", *(f"2.5.29.{arc}" for arc in (9, 14, 16, 17, 18, 31, 32, 35, 46))]
UNREADABLE = [b"\x00\x05", b"", b"\x30\x02\x00\x05"]


def judged(signer, ca, **options):
    """From octets, so that a certificate that cannot be read at all is an outcome too."""
    try:
        return outcome(
            ask(trusting(ROOT, certs=[ca], crls=[ROOT.crl(0, 20), ca.crl(0, 20)]), signer, **options)
        )
    except InputError:
        return "unreadable"


@pytest.mark.parametrize("value", UNREADABLE)
@pytest.mark.parametrize("oid", UNNEEDED)
def test_an_extension_that_is_neither_critical_nor_needed_may_be_unreadable(oid, value):
    ca = ROOT.issue_ca("Test CA", unknown(oid, value))
    assert judged(ca.issue("Test Signer", unknown(oid, value)), ca) == "valid"


@pytest.mark.parametrize("oid", UNNEEDED)
def test_a_critical_extension_must_be_readable(oid):
    ca = ROOT.issue_ca()
    assert not judged(ca.issue("Test Signer", (unknown(oid, b"\x00\x05"), True)), ca).startswith("valid")


@pytest.mark.parametrize("arc", [15, 19, 30, 33, 36, 37, 54])
@pytest.mark.parametrize("value", UNREADABLE)
def test_an_extension_that_restricts_must_be_readable(arc, value):
    ca = ROOT.issue_ca("Test CA", unknown(f"2.5.29.{arc}", value))
    assert not judged(ca.issue(), ca).startswith("valid")


def test_unreadable_policies_meet_no_demand():
    ca = ROOT.issue_ca("Test CA", unknown(POLICIES, der.sequence(der.sequence(der.oid("2.999.1")))))
    signer = ca.issue(
        "Test Signer", unknown(POLICIES, der.sequence(der.sequence(der.oid("2.999.1")), b"\0\5"))
    )
    assert judged(signer, ca, policies=frozenset({"2.999.1"})) == "invalid policy_mismatch"


@pytest.mark.parametrize("arc", [20, 35, 46, 60])
def test_a_crl_counts_despite_an_unreadable_extension(arc):
    signer = ROOT.issue()
    crl = ROOT.crl(0, 20, entry(signer, 1), extensions=[unknown(f"2.5.29.{arc}", b"\x00\x05")])
    assert outcome(ask(trusting(ROOT, crls=[crl]), signer)) == "invalid revoked"


def test_a_responder_counts_despite_its_odd_nocheck():
    signer, responder = ROOT.issue(), ROOT.issue("Responder", OCSP_SIGNING, unknown(NO_CHECK, b"\x00\x05"))
    response = ROOT.ocsp(signer, 0, 20, signer=responder)
    assert outcome(ask(trusting(ROOT, ocsp_responses=[response]), signer)) == "valid"


def test_a_response_counts_despite_an_unreadable_certificate_in_it():
    signer = ROOT.issue()
    response = ROOT.ocsp(signer, 0, 20).replace(ROOT.der, der.sequence(bytes(len(ROOT.der) - 4)))
    assert OcspResponse(response).certificates == ()
    assert outcome(ask(trusting(ROOT, ocsp_responses=[response]), signer)) == "valid"


def test_a_path_holds_at_every_last_octet_of_its_lengths():
    """The template's name has a string type that asn1crypto refuses, so encoding it afresh would raise."""
    seen = set()
    for size in range(256, 512):
        template = unknown("1.3.6.1.4.1.311.20.2", der.value(ber.UTF8_STRING, b"n" * size))
        ca = ROOT.issue_ca("Test CA", template, serial=1)
        assert outcome(ask(trusting(ROOT, certs=[ca], revocation=False), ca.issue())) == "valid", size
        seen.add(len(ber.parse(ca.der).children[0].content) % 256)
    assert len(seen) == 256


class _Flags(core.Sequence):
    _fields = [("flag", core.Boolean), ("filling", core.OctetString)]  # noqa: RUF012


@settings(derandomize=True, max_examples=60)
@given(st.integers(0, 3).flatmap(lambda high: st.integers(high * 256 + 0x70, high * 256 + 0x81)))
@example(0x10080)
def test_dump_gives_the_original_octets(size):
    fix_asn1crypto()
    loose_true = b"\x01\x01\x01"  # DER has 0xFF
    kinds = {
        core.BitString: der.value(ber.BIT_STRING, b"\x01" + b"\xff" * (size - 1)),
        core.Integer: der.value(ber.INTEGER, bytes(size)),
        _Flags: der.sequence(loose_true, der.octets(bytes(size - 6))),
    }
    for kind, encoded in kinds.items():
        assert kind.load(encoded).dump() == encoded
