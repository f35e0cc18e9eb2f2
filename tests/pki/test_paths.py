import asyncio
import subprocess
import sys

import pytest
from cryptography import x509
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.crypto import der
from gateway.errors import InputError
from gateway.pki.objects.certificate import read_certificate
from gateway.pki.objects.description import describe
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import PolicyInputs, Purpose, Question
from tests.support import pki
from tests.support.outside import SAMPLES
from tests.support.pki import ask, check_named, day, new_root, outcome, trusting, unknown, usage

ROOT = new_root()
CA = ROOT.issue_ca()
SIGNER = CA.issue()


def offline(*anchors, certs=(CA,)):
    return trusting(*anchors or (ROOT,), certs=certs, revocation=False)


def carrying(*parties):
    return Evidence(tuple(each.certificate for each in parties))


def policies(*oids):
    return x509.CertificatePolicies(
        [x509.PolicyInformation(x509.ObjectIdentifier(oid), None) for oid in oids]
    )


def test_the_checks_of_a_plain_path():
    judgement = ask(offline(), SIGNER)
    assert [(each.name, each.status) for each in judgement.checks] == [
        ("certificate_validity", "passed"),
        ("key_usage", "passed"),
        ("chain", "passed"),
        ("revocation", "skipped"),
    ]
    assert all(each.clause for each in judgement.checks)
    assert judgement.chain == carrying(SIGNER, CA, ROOT).certificates


def test_without_anchors_the_dates_still_count():
    judgement = ask(trusting(), CA.issue(end=5), evidence=carrying(CA, ROOT))
    assert [each.reason for each in judgement.checks] == [
        "certificate_expired",
        None,
        *["no_trust_anchor"] * 2,
    ]


def test_without_anchors_the_path_library_is_not_loaded():
    arguments = ["cert", "verify", str(SAMPLES / "signed/pki/ca.pem")]
    script = (
        "import sys, contextlib; from gateway.cli.app import main\n"
        f"with contextlib.suppress(SystemExit): main({arguments})\n"
        "print({'pyhanko_certvalidator', 'requests'} & set(sys.modules))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "no_trust_anchor" in printed
    assert printed.endswith("set()\n")


def test_a_carried_or_supplied_root_is_not_trusted():
    trust = offline(new_root("Other Root"), certs=(CA, ROOT))
    judgement = ask(trust, SIGNER, evidence=carrying(CA, ROOT))
    assert outcome(judgement) == "indeterminate no_path"
    assert "Test Root, which is not a trust anchor" in check_named(judgement, "chain").message
    assert judgement.chain == ()


def test_a_root_with_the_right_name_and_another_key_leads_nowhere():
    assert outcome(ask(offline(new_root()), SIGNER)) == "indeterminate no_path"


def test_the_missing_issuer_is_named():
    assert "Test CA was not supplied" in check_named(ask(offline(certs=()), SIGNER), "chain").message


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        (4.999, "invalid certificate_not_yet_valid"),
        (5, "valid"),
        (9, "valid"),
        (9.001, "invalid certificate_expired"),
    ],
)
def test_the_dates_are_those_of_use(at, expected):
    assert outcome(ask(offline(), CA.issue(start=5, end=9), at, now=500)) == expected


def test_a_renewed_ca_certificate_serves_where_the_old_one_expired():
    old = ROOT.issue_ca(key=CA.key, end=5)
    assert outcome(ask(offline(certs=(old,)), SIGNER)) == "invalid ca_not_in_force"
    assert ask(offline(certs=(old, CA)), SIGNER).chain[1] == CA.certificate


def test_an_expired_anchor_fails():
    assert outcome(ask(offline(new_root(key=ROOT.key, end=5)), SIGNER)) == "invalid ca_not_in_force"


def test_a_cross_certificate_serves_where_the_direct_path_is_revoked():
    other = new_root("Other Root")
    cross = other.issue_ca(key=CA.key)
    crls = [ROOT.crl(0, 20, pki.entry(CA, 1)), other.crl(0, 20), CA.crl(0, 20)]
    assert outcome(ask(trusting(ROOT, other, certs=[CA], crls=crls), SIGNER)) == "invalid ca_revoked"
    judgement = ask(trusting(ROOT, other, certs=[CA, cross], crls=crls), SIGNER)
    assert (outcome(judgement), judgement.chain[-1]) == ("valid", other.certificate)


def test_a_wrong_key_identifier_does_not_break_a_path():
    signer = CA.issue("Test Signer", x509.AuthorityKeyIdentifier(b"x" * 20, None, None))
    assert outcome(ask(offline(), signer)) == "valid"


def test_a_pinned_signer_is_trusted_but_cannot_issue():
    trust = trusting(SIGNER)
    assert outcome(ask(trust, SIGNER)) == "valid"
    assert outcome(ask(trust, SIGNER.issue("Minted"))) == "invalid constraint_violated"
    assert outcome(ask(trust, SIGNER, policies=frozenset({"1.2.3"}))) == "invalid policy_mismatch"


def test_an_anchor_that_another_anchor_has_revoked_fails():
    crls = [CA.crl(0, 20), ROOT.crl(0, 20, pki.entry(CA, 1))]
    assert outcome(ask(trusting(ROOT, CA, crls=crls[:1]), SIGNER)) == "valid"
    assert outcome(ask(trusting(ROOT, CA, crls=crls), SIGNER)) == "invalid ca_revoked"


def test_the_constraints_of_an_anchor_bind():
    short = new_root("Test Root", (x509.BasicConstraints(True, 0), True), key=ROOT.key)
    assert outcome(ask(offline(short), SIGNER)) == "invalid constraint_violated"
    enough = new_root("Test Root", (x509.BasicConstraints(True, 1), True), key=ROOT.key)
    assert outcome(ask(offline(enough), SIGNER)) == "valid"
    names = x509.NameConstraints(None, [x509.DirectoryName(SIGNER.native.subject)])
    narrow = offline(new_root("Test Root", (names, True), key=ROOT.key))
    assert outcome(ask(narrow, SIGNER)) == "invalid constraint_violated"
    assert outcome(ask(narrow, CA.issue("Another Signer"))) == "valid"


@pytest.mark.parametrize(
    ("oid", "expected"), [("1.2.643.100.111", "valid"), ("1.2.3", "invalid constraint_violated")]
)
def test_critical_extensions(oid, expected):
    assert outcome(ask(offline(), CA.issue("Test Signer", (unknown(oid), True)))) == expected


TLS = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH, x509.ExtendedKeyUsageOID.CLIENT_AUTH])


@pytest.mark.parametrize(
    ("extension", "options", "expected"),
    [
        (usage("content_commitment"), {}, "valid"),
        (usage("key_encipherment"), {}, "invalid wrong_key_usage"),
        (usage("key_encipherment"), {"purpose": Purpose.ANY}, "valid"),
        (pki.TIME_STAMPING, {"purpose": Purpose.TIMESTAMPING}, "valid"),
        (pki.TIME_STAMPING[0], {"purpose": Purpose.TIMESTAMPING}, "valid loose_timestamping_usage"),
        (TLS, {"extended_key_usages": frozenset({"1.3.6.1.5.5.7.3.2"})}, "invalid wrong_key_usage"),
        (pki.OCSP_SIGNING, {"purpose": Purpose.TIMESTAMPING}, "invalid missing_extended_key_usage"),
        (pki.OCSP_SIGNING, {"extended_key_usages": frozenset({"1.3.6.1.5.5.7.3.9"})}, "valid"),
        (
            pki.OCSP_SIGNING,
            {"extended_key_usages": frozenset({"1.2.3"})},
            "invalid missing_extended_key_usage",
        ),
        (unknown("2.5.29.16", b"\x30\x11\x81\x0f20200105000000Z"), {}, "valid outside_key_usage_period"),
        (unknown("2.5.29.16", b"\x30\x11\x81\x0f20210105000000Z"), {}, "valid"),
    ],
)
def test_usage(extension, options, expected):
    assert outcome(ask(offline(), CA.issue("Test Signer", extension), **options)) == expected


def test_a_demanded_policy_must_hold_along_the_whole_path():
    ca = ROOT.issue_ca("Test CA", policies("1.2.3"))
    signer, trust = ca.issue("Test Signer", policies("1.2.3", "1.2.4")), offline(certs=(ca,))
    assert outcome(ask(trust, signer, policies=frozenset({"1.2.3", "1.2.9"}))) == "valid"
    assert outcome(ask(trust, signer, policies=frozenset({"1.2.4"}))) == "invalid policy_mismatch"
    wish = PolicyInputs(policies=frozenset({"1.2.4"}))
    assert outcome(ask(trust, signer, policy_inputs=wish)) == "valid policy_mismatch"


def test_a_hundred_strangers_under_one_name_do_not_hide_the_path():
    stranger = new_root("Test CA")
    crowd = [stranger.issue_ca() for _ in range(50)] + [new_root().issue_ca() for _ in range(49)]
    assert outcome(ask(offline(certs=()), SIGNER, evidence=carrying(*crowd, CA))) == "valid"


def test_a_mesh_of_genuine_cross_certificates_is_given_up_on():
    cas = [ROOT.issue_ca() for _ in range(9)]
    mesh = [one.issue_ca(key=other.key) for one in cas for other in cas if one is not other]
    judgement = ask(offline(certs=()), new_root("Test CA").issue(), evidence=carrying(*cas, *mesh))
    assert outcome(judgement) == "indeterminate too_complex"


def test_it_works_inside_a_running_event_loop():
    async def run():
        return ask(offline(), CA.issue())

    assert outcome(asyncio.run(run())) == "valid"


RICH = CA.issue(
    "Test Signer", pki.points("http://127.0.0.1/a"), pki.responders("http://127.0.0.1/b"), policies("1.2.3")
)


@settings(max_examples=600)
@given(st.integers(0, 10_000), st.integers(1, 255))
def test_a_changed_certificate_is_never_valid_and_never_a_crash(place, mask):
    changed = bytearray(RICH.der)
    changed[place % len(changed)] ^= mask
    try:
        certificate = read_certificate(bytes(changed))
    except InputError:
        return
    assert describe(certificate).sha256
    question = Question(certificate=certificate, at=day(1), now=day(1), proven=False)
    assert not outcome(offline().judge(question)).startswith("valid")


@pytest.mark.parametrize("name", ["Банк ₽", "CA \ue000", "Bank בנק"])
def test_a_ca_may_have_a_name_that_stringprep_forbids(name):
    root = new_root(f"Root {name}")
    issuing = root.issue_ca(name)
    assert outcome(ask(trusting(root, certs=[issuing], revocation=False), issuing.issue(name))) == "valid"


@pytest.mark.parametrize(
    ("arcs", "expected"),
    [
        ((8,), "invalid wrong_key_usage"),
        ((9,), "invalid wrong_key_usage"),
        ((1, 9), "invalid wrong_key_usage"),
        ((1, 2), "invalid wrong_key_usage"),
        ((3,), "invalid wrong_key_usage"),
        ((2, 3, 8), "invalid wrong_key_usage"),
        ((2,), "valid"),
        ((2, 4), "valid"),
        ((1, 2, 4), "valid"),
        ((4, 8), "valid"),
    ],
)
def test_the_key_of_a_service_signs_no_documents(arcs, expected):
    root = new_root()
    purposes = x509.ExtendedKeyUsage([x509.ObjectIdentifier(f"1.3.6.1.5.5.7.3.{arc}") for arc in arcs])
    assert outcome(ask(trusting(root, revocation=False), root.issue("Test Service", purposes))) == expected


@pytest.mark.parametrize(
    ("qualifier", "critical", "expected"),
    [
        ("1.3.6.1.5.5.7.2.1", True, "valid"),
        ("1.2.3.4", False, "valid"),
        ("1.2.3.4", True, "indeterminate unsupported_constraint"),
    ],
)
def test_a_critical_policy_needs_qualifiers_that_are_known(qualifier, critical, expected):
    qualifiers = der.sequence(der.sequence(der.oid(qualifier), der.value(0x16, b"urn:example:practice")))
    policies = unknown("2.5.29.32", der.sequence(der.sequence(der.oid("1.2.3"), qualifiers))), critical
    root = new_root()
    for of_ca, of_signer in ([policies], []), ([], [policies]):
        ca = root.issue_ca("Test CA", *of_ca)
        signer = ca.issue("Test Signer", *of_signer)
        assert outcome(ask(trusting(root, certs=[ca], revocation=False), signer)) == expected
