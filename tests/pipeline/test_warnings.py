import csv
import json

import pytest

from gateway.errors import UsageError
from gateway.journal import queries
from gateway.journal.records import Part
from gateway.signing import sign
from tests.support.albums import write_tree
from tests.support.command import eais
from tests.support.declarations import CONSISTENT, edited, schematron
from tests.support.outside import corpus
from tests.support.pipeline import files, inbound, outbound
from tests.support.sandbox import COMPANY_INN, MCD_ID

OTHER_ID = "7C9E6679-7425-40DE-944B-E07FC1F90AE7"
UNTIED = {"INNSign": None, "MCD_ID": None}
WRONG = edited(TotalGoodsNumber="3", **UNTIED)


def bare(**keys):
    """A route without an envelope, whose headers would have warnings of their own."""
    return outbound(envelope=False, **keys)


@pytest.fixture
def site(site):
    site.table["schemas"] = [corpus("album-5.23.0")]
    site.table["routes"] = [bare()]
    return site


def warnings(site, message):
    report = json.loads(queries.content(site.journal, message, Part.REPORT))
    return [each["reason"] for each in report["validation"]["warnings"]]


@pytest.mark.parametrize(
    ("strict", "state"),
    [(False, "delivered"), (True, "rejected"), (["goods_count"], "rejected"), (["bad_inn"], "delivered")],
)
def test_a_route_carries_a_warning_or_refuses_it(site, strict, state):
    site.open(routes=[bare(strict=strict)])
    message = site.send(WRONG)
    assert (message.state, warnings(site, message)) == (state, ["goods_count"])
    assert len(files(site.out)) == (state == "delivered")


def test_a_skipped_rule_refuses_nothing(site):
    site.open(routes=[bare(strict=True)], checks={"skip": "goods_count"})
    assert site.send(WRONG).state == "delivered"


def test_a_route_refuses_to_sign_for_a_stranger(site):
    site.open(routes=[bare(strict=["principal_not_named"], mcd_id=MCD_ID, inn_principal=COMPANY_INN)])
    message = site.send(edited(**UNTIED))
    assert (message.reason, warnings(site, message)) == ("broken_rule", ["principal_not_named"])


def test_an_inbound_document_is_held_to_its_signature(site):
    site.open(routes=[inbound(strict=True)])
    message = site.send(sign(CONSISTENT, site.signer))
    assert message.reason == "broken_rule"
    assert warnings(site, message) == ["signer_inn_mismatch", "mcd_id_mismatch"]


def test_rules_that_fail_to_run_hold_the_message(site):
    rules = schematron(site.folder, '<pattern><rule context="/*"><assert test="none()"/></rule></pattern>')
    site.open(checks={"rules": rules})
    message = site.send(WRONG)
    assert (message.state, message.reason) == ("held", "broken_schema")


@pytest.mark.parametrize("strict", [["goods_cuont"], "yes"])
def test_a_misspelt_strict_is_an_error(site, strict):
    with pytest.raises(UsageError, match=r"routes\[1\]\.strict: "):
        site.open(routes=[bare(strict=strict)])


def test_a_batch_summary_shows_them_in_every_form(site):
    folder = write_tree(
        site.folder / "batch", {"a.xml": WRONG, "b.xml": edited(DocumentID=OTHER_ID, **UNTIED)}
    )
    command = ("submit", folder, "--config", site.config())
    text = eais(*command).stdout
    assert "a.xml: warning 1 of 1: line 14: /ESADout_CU/ESADout_CUGoodsShipment/TotalGoodsNumber" in text
    assert "b.xml" not in text
    summary = json.loads(eais(*command, "--json").stdout)
    assert (summary["delivered"], summary["warned"]) == (2, 1)
    assert [[each["box"] for each in file["warnings"]] for file in summary["files"]] == [["5"], []]
    rows = csv.DictReader(eais(*command, "--csv").stdout.splitlines())
    assert [row["warnings"] for row in rows] == ["goods_count", ""]
