import json

from gateway.conformance.environment import Options
from gateway.conformance.running import run
from gateway.schema.json.mapping import xml_to_json
from gateway.validator import Validator
from tests.support.albums import album, write_tree
from tests.support.command import eais
from tests.support.declarations import CONSISTENT, DECLARANT_INN, POWER, SIGNER_INN, edited, schematron
from tests.support.outside import SAMPLES, corpus
from tests.support.sandbox import make_ca, representative, signer_files

WRONG = edited(TotalGoodsNumber="3")
EVERYTHING = '<pattern><rule context="*"><report id="all" test="true()">x</report></rule></pattern>'


def test_validate_warns_and_fails_only_if_strict(tmp_path):
    file = write_tree(tmp_path, {"a.xml": WRONG}) / "a.xml"
    command = ("validate", file, "--schemas", corpus("album-5.23.0"))
    assert eais(*command).stdout.splitlines() == [
        f"{file}: valid (ESADout_CU 5.23.0), 1 warning",
        "  warning, line 16: /ESADout_CU/ESADout_CUGoodsShipment/TotalGoodsNumber",
        "    the number of goods is given as 3, but the declaration lists 2 [goods_count, box 5]",
    ]
    report = json.loads(eais(*command, "--strict", "--json", status=1).stdout)
    assert (report["valid"], report["problems"], report["warnings"][0]["value"]) == (False, [], "3")
    assert (
        json.loads(eais(*command, "--strict", "--json", "--skip-rule", "goods_count").stdout)["warnings"]
        == []
    )


def test_a_json_document_gets_json_paths(tmp_path):
    data = xml_to_json(WRONG, album())
    (warning,) = Validator(album()).review(data).warnings
    assert (warning.path, warning.line) == ("$.ESADout_CUGoodsShipment.TotalGoodsNumber", None)
    own = Validator(album(), [schematron(tmp_path, EVERYTHING)], ["goods_count"]).review(data).warnings
    assert len(own) == CONSISTENT.count(b"</")


def test_sign_compares_the_signature_that_it_is_about_to_make(tmp_path):
    key, cert = signer_files(representative(make_ca(tmp_path), inn=SIGNER_INN), tmp_path)
    file, signed = SAMPLES / "rules" / "declaration-consistent.xml", tmp_path / "signed.xml"
    command = ("sign", file, "--key", key, "--cert", cert, "-o", signed, "--schemas", corpus("album-5.23.0"))
    assert "[mcd_id_mismatch, box 54]" in eais(*command, "--strict", status=1).stderr
    assert not signed.exists()
    assert "[mcd_id_mismatch, box 54]" in eais(*command).stderr
    assert signed.exists()
    assert eais(*command, "--strict", "--mcd-id", POWER, "--inn-principal", DECLARANT_INN).stderr == ""


def test_a_conformance_run_remarks_on_warnings_and_passes(tmp_path):
    write_tree(tmp_path, {"valid/a.xml": WRONG})
    (result,) = run(tmp_path, Options(schemas=(corpus("album-5.23.0"),))).results
    assert result.outcome == "passed"
    assert [(each.name, each.reason) for each in result.remarks] == [("box 5", "goods_count")]
