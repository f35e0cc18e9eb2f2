import base64
import json
import re
from dataclasses import replace
from functools import partial

import pytest

from gateway.conformance.environment import Options
from gateway.conformance.grading.answers import grade
from gateway.errors import UsageError
from gateway.pki.settings import TrustSettings
from gateway.sandbox.authority import StubAuthority
from gateway.sandbox.examples import COMPANY_INN, MCD_ID
from gateway.verifier import Requirements
from tests.conformance.samples import OPTIONS, SIGNED, TRUST
from tests.support.command import eais
from tests.support.messages import CARGO
from tests.support.sandbox import declarant, make_ca, representative, signer_files
from tests.support.vendor import DSIG, TRANSFORM, URN, Vendor, b64, digest, octets

NUMBER, PRINCIPAL = f"<MCDId>{MCD_ID}</MCDId>", f"<INNPrincipal>{COMPANY_INN}</INNPrincipal>"


@pytest.fixture
def remarks(kit, tmp_path):
    """Grades a message, and gives the worst status of each clause that does not simply pass."""
    pki = kit / "pki"
    trust = TrustSettings(
        anchors=(pki / "root.pem",), certs=(pki / "ca.pem",), crls=(pki / "root.crl", pki / "ca.crl")
    )
    options = Options(trust=trust, authority=StubAuthority([pki / "powers.json"]))

    def graded(message, **changes):
        (tmp_path / "message.xml").write_bytes(message)
        (result,) = grade(tmp_path / "message.xml", replace(options, **changes)).results
        graded.text = " ".join(check.message for check in result.remarks)
        return {check.name: check.status for check in reversed(result.remarks)}

    return graded


def swap(old, new):
    return lambda text: re.sub(old, new, text)


def test_what_openssl_signed():
    found = {each.file: each for each in grade(SIGNED, OPTIONS).results}
    expected = json.loads((SIGNED / "expected.json").read_text())
    outcomes = {"valid": "passed", "invalid": "failed", "indeterminate": "undecided"}
    assert {name: each.outcome for name, each in found.items()} == {
        name: outcomes[case["verdict"]] for name, case in expected.items()
    }
    for name, clauses in {
        "changed-content.xml": {"10.3.2"},
        "changed-principal.xml": {"10.3.1"},
        "enveloped-part-changed-inside.xml": {"10.3.3"},
        "other-key.xml": {"9.2.6", "9.2.7", "10.4"},
        "revoked.xml": {"10.3.4"},
        "power-of-attorney.xml": {"10.3.5"},
    }.items():
        assert {check.name for check in found[name].checks if check.is_problem} == {*clauses, "10.5"}
    assert ("9.4.5", "passed") in {
        (each.name, each.status) for each in found["enveloping-time-stamped.xml"].checks
    }


def test_exit_statuses():
    assert (
        "8.12: X509Certificate is"
        in eais("conformance", "--grade", SIGNED / "enveloped.xml", *TRUST, "-v").stdout
    )
    eais("conformance", "--grade", SIGNED / "enveloped.xml", status=3)


def test_a_faultless_writer(vendor, remarks):
    assert remarks(vendor.sign(CARGO)) == remarks(vendor.sign(CARGO, enveloped=True)) == {}


@pytest.mark.parametrize(
    ("edit", "found"),
    [
        (swap("(<DigestValue>....)", "\\1\n"), {"8.9": "failed"}),
        (swap("(<X509Certificate>.{64})", "\\1\n"), {"8.12": "failed"}),
        (
            swap(f"{URN}(gostr34102012-gostr34112012)-256", r"http://www.w3.org/2001/04/xmldsig-more#\1"),
            {"9.2.7": "failed"},
        ),
        (swap('(["#])KeyInfo"', r'\1Key"'), {"9.2.8": "warning"}),
        (swap(f' xmlns:dsig="{DSIG}"', ""), {"9.2.3": "warning"}),
        (swap(">not", "> not"), {"9.2.3": "failed"}),
    ],
)
def test_a_writers_fault_that_the_verifier_tolerates(vendor, remarks, edit, found):
    assert remarks(vendor.sign(CARGO, enveloped=True, edit=edit)) == found


def test_white_space_in_the_value(vendor, remarks):
    assert remarks(vendor.sign(CARGO).replace(b"</SignatureValue>", b"\n</SignatureValue>")) == {
        "8.15": "failed"
    }


def test_a_hash_that_does_not_go_with_the_key(vendor, remarks):
    edit = swap("(InputData.*gostr34112012-)256", r"\g<1>512")
    message = vendor.sign(CARGO, content=lambda node: b64(digest(octets(node), "md_gost12_512")), edit=edit)
    assert remarks(message) == {"9.2.6": "failed"}


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (("-cades",), "warning", "no certificates"),
        (("-nocerts",), "warning", "signingCertificateV2"),
        (("-nocerts", "-cades", "-nodetach"), "warning", "carries its content"),
        (("-nocerts", "-cades", "-nodetach", "-stream"), "warning", "in BER"),
        (("-nocerts", "-noattr"), "failed", "no signing time"),
    ],
)
def test_the_shape_of_the_cms(vendor, remarks, options, status, words):
    message = vendor.sign(CARGO, value=lambda node: b64(vendor.cms(octets(node), *options)))
    assert remarks(message)["9.4.6"] == status
    assert words in remarks.text


def test_when_a_power_of_attorney_is_needed(remarks, tmp_path):
    """The certificates are new: one from before September 2023 needs none."""
    ca = make_ca(tmp_path)
    person, vendor = (
        Vendor(*signer_files(role(ca), tmp_path, role.__name__)) for role in (representative, declarant)
    )
    trust = TrustSettings(anchors=(ca.root_path,), certs=(ca.ca_path,), crls=ca.crl_paths)
    remarks = partial(remarks, trust=trust)
    assert remarks(person.sign(CARGO, power=NUMBER + PRINCIPAL)) == {}
    assert remarks(person.sign(CARGO, power=PRINCIPAL + NUMBER)) == {"8.10": "failed"}
    assert remarks(person.sign(CARGO, power=NUMBER))["9.1.22"] == "failed"
    assert remarks(vendor.sign(CARGO, power=NUMBER + PRINCIPAL))["9.1.22"] == "warning"
    required = {"requirements": Requirements(power_of_attorney=True)}
    assert remarks(vendor.sign(CARGO), **required) == {}
    assert remarks(person.sign(CARGO)) == {"9.1.22": "warning"}
    assert remarks(person.sign(CARGO), **required) == {"9.1.22": "failed", "10.5": "failed"}


@pytest.mark.parametrize(
    ("old", "new", "clause"),
    [
        ("(<SignatureValue>.*</SignatureValue>)(<KeyInfo.*</KeyInfo>)", r"\2\1", "8.1"),
        ("<Signature ", '<Signature Id="a" ', "8.1"),
        ("<SignatureValue>", '<SignatureValue xmlns="">', "8.1"),
        ("<Reference .*?</Reference>(?=<Reference)", "", "8.2"),
        (f'(Method Algorithm="){TRANSFORM}', r"\1urn:other", "8.3"),
        (TRANSFORM, "http://www.w3.org/TR/2001/REC-xml-c14n-20010315", "8.3"),
        ("gostr34102012-gostr34112012-256", "other", "8.4"),
        (' URI="#KeyInfo"', "", "8.5"),
        ("<Transforms>", "<Transforms>text", "8.6"),
        (":gostr34112012-256", ":other", "8.8"),
        ("<DigestValue>", "<DigestValue>!", "8.9"),
        ("(<X509Certificate>.*</X509Certificate>)", r"\1\1", "8.11"),
        ("</X509Data>", "</X509Data><MCDId>1</MCDId>", "8.13"),
        ("</X509Data>", "</X509Data><INNPrincipal>1</INNPrincipal>", "8.14"),
        ("</Object>", "<More/></Object>", "8.16"),
    ],
)
def test_each_element_has_its_clause(remarks, old, new, clause):
    found = remarks(re.sub(old, new, (SIGNED / "enveloping-256.xml").read_text()).encode())
    assert (found[clause], found["10.5"]) == ("failed", "failed")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda der: b"\x30\x83\x00" + der[2:], "in BER"),
        (lambda der: der.replace(b"\xa0\x03\x02\x01\x02", b"\xa0\x03\x02\x01\x01", 1), "version 3"),
    ],
)
def test_the_form_of_the_certificate(vendor, remarks, change, words):
    edit = swap("(?<=<X509Certificate>)[^<]*", lambda match: b64(change(base64.b64decode(match[0]))))
    assert remarks(vendor.sign(CARGO, edit=edit))["8.12"] == "failed"
    assert words in remarks.text


def test_a_failed_digest_comes_with_its_cause(vendor, remarks):
    assert (
        remarks(vendor.sign(CARGO, content=lambda node: vendor.stated(node, "repeat")))["10.3.2"] == "failed"
    )
    assert "Likely cause: namespace declarations were repeated" in remarks.text


def test_what_is_not_a_signed_message_fails(remarks, tmp_path):
    with pytest.raises(UsageError, match="nothing to grade"):
        grade(tmp_path, Options())
    assert remarks(CARGO) == {"10.1.1": "failed", "10.5": "failed"}
    assert remarks(b"<a") == {"file": "failed"}
