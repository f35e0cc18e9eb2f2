"""Signatures that others made."""

import json
from datetime import datetime

import pytest

import gateway
from tests.support.command import eais
from tests.support.outside import corpus
from tests.support.xades import reasons, swapped

MERLIN = "w3c/merlin-xmldsig-twenty-three"


def verify(path, **options):
    return gateway.Verifier().verify(path.read_bytes(), **options)


def in_order(signatures):
    return [each for top in signatures for each in (top, *in_order(top["countersignatures"]))]


def test_every_xades_signature_and_time_stamp_is_as_expected():
    folder = corpus("xades")
    files = json.loads((folder / "expected.json").read_text())["files"]
    reports = {}
    for content in {each.get("detached_content") for each in files.values()}:
        names = [name for name, each in files.items() if each.get("detached_content") == content]
        given = ["--content", content] if content else []
        lines = eais("verify", "--json", *given, *names, status=None, cwd=folder).stdout.splitlines()
        reports |= {each["file"]: each for each in map(json.loads, lines)}
    assert len(files) > 20
    for name, expected in files.items():
        assert reports[name]["verdict"] == ("invalid" if expected["broken"] else "indeterminate"), name
        for found, wanted in zip(in_order(reports[name]["signatures"]), expected["signatures"], strict=True):
            assert found["intact"] is wanted["signature_intact"], name
            bound = [each["status"] for each in found["checks"] if each["name"] == "signer_binding"]
            assert bound == ["passed"] or wanted["signing_certificate_digest_matches"] is None, name
            assert not [each for each in found["checks"] if each["reason"] == "unsupported_attribute"], name
            for stamp, known in zip(found["timestamps"], wanted["timestamps"], strict=True):
                assert (stamp["kind"], stamp["signature_intact"]) == (
                    known["type"],
                    known["token_signature_intact"],
                )
                assert known["imprint_intact"] in (None, stamp["imprint_intact"]), name
                gap = datetime.fromisoformat(stamp["time"]) - datetime.fromisoformat(known["gen_time"])
                assert abs(gap.total_seconds()) < 1, name


def test_a_stored_policy_is_digested_after_its_transforms():
    (signature,) = verify(corpus("xades/xades-extended-epes-with-sigPolStore.xml")).signatures
    assert "passed" in [each.status for each in signature.checks if each.name == "policy"]


def test_references_find_their_values():
    (signature,) = verify(corpus("xades/document.verified.c.xl.xml")).signatures
    assert [each.status for each in signature.checks if each.name == "validation_references"] == [
        "passed"
    ] * 2


def test_gost_signatures_are_intact_until_changed():
    paths = sorted(corpus("gost/xmldsig").glob("*.xml"))
    assert len(paths) == 6
    for path in paths:
        assert verify(path).signatures[0].intact is True, path.name
        changed = path.read_bytes().replace(b"Hello", b"Hullo").replace(b"some data", b"more data")
        assert gateway.Verifier().verify(changed).signatures[0].intact is False, path.name


def test_a_bare_bign_key_is_intact_and_never_valid():
    data = corpus("stb/xml/bign-enveloped.xml").read_bytes()
    annex = swapped(
        data, 'xmlns="http://www.w3.org/2009/xmldsig11#"', 'xmlns="http://www.w3.org/2009/xmldsig11#bign"'
    )
    for each in (data, annex, swapped(data, "#bign-curve", "##bign-curve")):
        report = gateway.Verifier().verify(each)
        assert (report.verdict, report.signatures[0].intact) == ("indeterminate", True)
    assert gateway.Verifier().verify(swapped(data, ">text<", ">next<")).signatures[0].intact is False
    spaced = swapped(data, "<SignedInfo>", "<SignedInfo> ")
    assert "bad_signature_value" in reasons(gateway.Verifier().verify(spaced))


def test_w3c_rsa_and_ecdsa_signatures():
    paths = sorted(corpus("w3c/xmldsig11-oracle").glob("*.xml"))
    assert len(paths) > 30
    for path in (*paths, corpus("w3c/merlin-exc-c14n-one/exc-signature.xml")):
        report = verify(path)
        assert report.verdict == "indeterminate", path.name
        assert report.signatures[0].intact is (None if "hmac" in path.name else True), path.name


def test_merlin_signatures_with_the_data_and_certificates_supplied():
    folder = corpus(MERLIN)
    verifier = gateway.Verifier(certs=sorted(folder.glob("certs/*.crt")))
    paths = [each for each in folder.glob("signature-*.xml") if "hmac" not in each.name]
    assert len(paths) == 13
    for path in paths:
        data, content = path.read_bytes(), None
        if b"xml-stylesheet" in data:
            content = folder / ("xml-stylesheet.b64" if b".b64" in data else "xml-stylesheet.html")
            assert verifier.verify(data).signatures[0].intact is None, path.name
        assert verifier.verify(data, content=content).signatures[0].intact is True, path.name


@pytest.mark.parametrize("suite", ["xmldsig2ed-c14n11", "xmldsig2ed-xpointer"])
def test_the_references_of_w3c_hmac_signatures_hold(suite):
    folder = corpus(f"w3c/{suite}")
    makers = ("IAIK", "IBM", "ORCL", "SUN", "UPC")
    paths = [path for each in makers for path in folder.glob(f"*-{each}.xml") if "scheme" not in path.name]
    assert len(paths) >= 30
    for path in paths:
        data = path.read_bytes()
        inputs = {each.name: each for each in folder.glob("*-input.xml") if f'"{each.name}"'.encode() in data}
        (signature,) = gateway.Verifier().verify(data, content=inputs).signatures
        has_dtd = any(b"<!DOCTYPE" in each.read_bytes() for each in inputs.values())
        statuses = {each.status for each in signature.checks if each.name == "reference"}
        assert statuses == {"indeterminate" if has_dtd else "passed"}, path.name
        assert signature.intact is None
        assert any("HMAC" in each.message for each in signature.problems())
