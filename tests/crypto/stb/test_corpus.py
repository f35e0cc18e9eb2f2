"""Belarusian certificates and CRLs that others made."""

import json
from datetime import datetime

import pytest

from gateway.crypto import ber
from gateway.crypto.identifiers import read_scheme
from gateway.crypto.public import verify_data
from gateway.errors import BadSignatureError
from gateway.pki.lint.fields import CrlFields
from gateway.pki.loading import load_certificates
from gateway.pki.objects.armor import unarmor
from gateway.pki.objects.crl import read_crl
from tests.support.changes import flipped
from tests.support.command import eais
from tests.support.outside import corpus

AT = ("--at", "2025-01-01T00:00:00Z")


@pytest.fixture(scope="module")
def stb():
    return corpus("stb")


@pytest.fixture(scope="module")
def expectations(stb):
    files = json.loads((stb / "expected.json").read_text("utf-8"))["files"]
    found = [
        (name, unarmor((stb / name).read_bytes())[0][1], facts)
        for name, facts in files.items()
        if "issuer_file" in facts
    ]
    assert len(found) == len(files) - 1 > 20  # the one left out is an XML signature
    return found


def test_fields(stb, expectations):
    for name, der, facts in expectations:
        assert ber.parse(der).members()[1].members()[0].oid == facts["signature_algorithm"], name
        if name.endswith(".crl"):
            item, times = read_crl(der), ("this_update", "next_update")
            serials = [int(entry.serial, 16) for entry in CrlFields(der).entries]
            assert serials == [int(serial, 16) for serial in facts["revoked"]], name
        else:
            (item,), times = load_certificates(stb / name), ("not_before", "not_after")
            assert item.subject.short == facts["subject_cn"], name
        assert [getattr(item, t) for t in times] == [datetime.fromisoformat(facts[t]) for t in times], name


def test_signatures(stb, expectations):
    for name, der, facts in expectations:
        signed, algorithm, value = ber.parse(der).members()
        (issuer,) = load_certificates(stb / facts["issuer_file"])
        assert facts["signature_valid"] or name.startswith("annex-d/"), (
            name
        )  # the corpus could not check those
        verify_data(issuer.public_key, read_scheme(algorithm), signed.raw, value.bits)
        with pytest.raises(BadSignatureError):
            verify_data(issuer.public_key, read_scheme(algorithm), signed.raw + b"\0", value.bits)


def test_the_gossuok_chain(stb, tmp_path):
    arguments = ("--trust", stb / "gossuok/kuc.cer", "--no-revocation", *AT)
    eais("cert", "verify", stb / "gossuok/ruc.cer", *arguments)
    der = (stb / "gossuok/ruc.cer").read_bytes()
    (tmp_path / "forged.cer").write_bytes(der[:-5] + bytes([der[-5] ^ 1]) + der[-4:])
    eais("cert", "verify", tmp_path / "forged.cer", *arguments, status=1)


@pytest.mark.parametrize(
    ("leaf", "crl", "status"), [("opra", "crl2", 0), ("revoked", "crl1", 0), ("revoked", "crl2", 1)]
)
def test_revocation(stb, leaf, crl, status):
    trust = ("--trust", "ca0.cer", "--certs", "ca1.cer", "--crl", "ca0-crl0.crl", "--crl", f"ca1-{crl}.crl")
    result = eais(
        "cert", "verify", f"{leaf}.cer", *trust, *AT, "--json", cwd=stb / "bpki-test-ca", status=status
    )
    reasons = {
        check["reason"] for check in json.loads(result.stdout)["checks"] if check["status"] == "failed"
    }
    assert reasons == ({"revoked"} if status else set())


@pytest.mark.parametrize(
    ("file", "name"), [("d1-ca.cer", "Example CA"), ("d2-ee.cer", "End Entity"), ("d3.crl", "Example CA")]
)
def test_annex_d_is_shown(stb, file, name):
    shown = eais("cert", "show", stb / "annex-d" / file).stdout
    assert name in shown
    assert "STB 1176.2" in shown


@pytest.mark.parametrize(
    ("revocation", "status", "word"),
    [(["--no-revocation"], 0, "superseded"), (["--crl", "d3.crl"], 1, "revoked")],
)
def test_annex_d_verifies_and_its_crl_revokes(stb, revocation, status, word):
    arguments = ("d2-ee.cer", "--trust", "d1-ca.cer", "--at", "2011-04-10T00:00:00Z", *revocation)
    assert word in eais("cert", "verify", *arguments, cwd=stb / "annex-d", status=status).stdout


@pytest.mark.parametrize("file", ["d1-ca.cer", "d2-ee.cer", "d3.crl"])
def test_no_change_to_an_example_of_annex_d_holds(stb, file):
    key = load_certificates(stb / "annex-d/d1-ca.cer")[0].public_key
    signed, _, value = ber.parse((stb / "annex-d" / file).read_bytes()).members()
    for changed in flipped(signed.raw, signed.raw, 30):
        with pytest.raises(BadSignatureError):
            verify_data(key, key.scheme, changed, value.bits)
