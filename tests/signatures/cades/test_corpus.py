"""Signatures that others made."""

import json
from datetime import datetime

import pytest

from gateway import signing
from gateway.signatures.cades.attributes.kinds import name_of
from gateway.signatures.cms.signed_data import read_signed_data
from gateway.verifier import Verifier
from tests.support.cades import outcomes
from tests.support.command import eais
from tests.support.outside import corpus, openssl

LEVELS = {"B-B": "B", "BES": "B", "EPES": "B", "C": "T", "A": "LTA", "B-LTA": "LTA"}
# Model-labelled T, though it carries the one CRL that covers both its signer and its time-stamp authority.
RELABELLED = {"cades-broken-sig-tst.p7m": "LT"}


def expectations():
    return json.loads(corpus("cades/expected.json").read_text())["files"]


def content_of(expected):
    return corpus(f"cades/{expected['detached_content']}") if "detached_content" in expected else None


def compare(signature, expected, name):
    statuses = {check["name"]: check["status"] for check in reversed(signature["checks"])}
    assert (statuses["signature_value"] == "passed") == expected["signature_value_intact"], name
    assert (statuses["message_digest"] == "passed") == expected["message_digest_intact"], name
    assert signature["intact"] is (expected["signature_value_intact"] and expected["message_digest_intact"])
    for stamp, wanted in zip(signature["timestamps"], expected["timestamps"], strict=True):
        assert stamp["kind"] == wanted["type"], name
        assert datetime.fromisoformat(stamp["time"]).replace(microsecond=0).isoformat() == wanted["gen_time"]
        assert stamp["signature_intact"] is wanted["token_signature_intact"], name
        assert stamp["imprint_intact"] is wanted["imprint_intact"], name
        assert stamp["intact"] is (wanted["token_signature_intact"] and wanted["imprint_intact"]), name
        indexes = [check["status"] == "passed" for check in stamp["checks"] if check["name"] == "hash_index"]
        assert (indexes[0] if indexes else None) is wanted.get("hash_index_all_found"), name
    for counter, wanted in zip(signature["countersignatures"], expected["countersignatures"], strict=True):
        compare(counter, wanted, name)


def test_the_command_matches_every_expectation():
    files, reports = expectations(), {}
    for content in {content_of(each) for each in files.values()}:
        names = [name for name, each in files.items() if content_of(each) == content]
        options = ["--content", content] if content else []
        lines = eais("verify", "--json", *options, *names, cwd=corpus("cades"), status=None).stdout
        reports |= {report["file"]: report for report in map(json.loads, lines.splitlines())}
    assert reports.keys() == files.keys()
    for name, expected in files.items():
        assert reports[name]["verdict"] == ("invalid" if expected["broken"] else "indeterminate"), name
        for signature, wanted in zip(reports[name]["signatures"], expected["signatures"], strict=True):
            label = RELABELLED.get(name, expected["level"])
            assert signature["level"] == LEVELS.get(label, label), name
            assert signature["packaging"] == expected["packaging"]
            compare(signature, wanted, name)


def test_every_attribute_and_revocation_item_is_known():
    for name, expected in expectations().items():
        signed = read_signed_data(corpus(f"cades/{name}").read_bytes())
        evidence = signed.evidence()
        assert len(evidence.crls) == expected["signed_data_crls"]
        assert len(evidence.ocsp_responses) == expected["signed_data_ocsp"]
        for signer, wanted in zip(signed.signers, expected["signatures"], strict=True):
            assert [name_of(each.oid) for each in signer.signed] == wanted["signed_attrs"]
            assert [name_of(each.oid) for each in signer.unsigned] == wanted["unsigned_attrs"]


@pytest.mark.parametrize(
    "name",
    [
        "real/cryptoarm-file1.txt.sig",
        "tc26/signed_a111.pem",
        "tc26/signed_a121.pem",
        "rfc/rfc4490-signed.p7b",
    ],
)
def test_gost_signatures_are_intact(name):
    signer = corpus("gost/cms/rfc/rfc4491-2001.cer")  # RFC 4490 leaves its certificate out
    report = json.loads(
        eais("verify", "--json", "--certs", signer, corpus(f"gost/cms/{name}"), status=3).stdout
    )
    assert [each["intact"] for each in report["signatures"]] == [True]


def signature_in(name):
    return Verifier().verify(corpus(f"cades/{name}").read_bytes()).signatures[0]


def test_signed_attributes_are_shown():
    shown = signature_in("cades-extended-bes.pkcs7").attributes
    assert {("claimed role", "supplier"), ("commitment", "approval"), ("content type", "text/plain")} < set(
        shown
    )
    assert dict(shown)["place"] == "LU, Kehlen, Line1, Line2"


@pytest.mark.parametrize(
    ("name", "passed"),
    [
        ("cades-extended-epes-sig-pol-store.pkcs7", {"signature_policy_store"}),
        ("Signature-C-A-XL-1.p7m", {"certificate_refs", "revocation_refs"}),
    ],
)
def test_stored_values_answer_their_digests(name, passed):
    assert passed < {check.name for check in signature_in(name).checks if check.status == "passed"}


def test_sha1_and_short_keys_verify_with_a_warning():
    signature = signature_in("counterSig.p7m")
    assert signature.intact
    assert "weak_algorithm" in outcomes(signature, "warning")


def test_adding_to_foreign_files_keeps_their_time_stamps(world, tmp_path):
    for name, expected in expectations().items():
        if expected["broken"] or content_of(expected):
            continue
        signed = signing.cosign(corpus(f"cades/{name}").read_bytes(), world.signer)
        for _ in range(2):
            signed = signing.countersign(signed, world.signer)
        old, new = Verifier().verify(signed).signatures
        assert [each.intact for each in old.timestamps] == [True] * len(
            expected["signatures"][0]["timestamps"]
        )
        assert old.intact and new.intact and old.countersignatures[-1].intact
        openssl("cms", "-verify", "-noverify", "-binary", "-inform", "DER", input=signed)
