"""The stand-in customs through the whole procedure. The declarant validates and verifies every answer."""

import time

import pytest
from lxml import etree

from gateway.errors import UsageError
from gateway.sandbox.scenario import Scenario
from tests.support.declarant import PARTICIPANT, new_id, types
from tests.support.outside import corpus

RECEIPTS = ["CMN.00002", "CMN.00004"]


def test_from_opening_to_closing(any_broker):
    broker = any_broker
    receipt, permit = broker.open()
    assert types([receipt, permit]) == ["CMN.00002", "ED.11002"]
    assert (receipt["ProccessID"], permit["ProccessID"]) == (None, broker.process_id)
    assert permit["InitialEnvelopeID"] == broker.last["EnvelopeID"].upper()
    assert permit["RefDocumentID"] == broker.last.document_id

    *_, registration, decision = answers = broker.declare()
    assert types(answers) == [*RECEIPTS, "CMN.11001", "CMN.11010"]
    assert {each["ProccessID"] for each in answers} == {broker.process_id}
    assert registration["RefDocumentID"] == broker.last.document_id
    assert (
        decision["GTDDocumentID"] == decision["ESADout_CU/DocumentID"] == broker.last["ESADout_CU/DocumentID"]
    )
    assert decision["GTDID/GTDNumber"] == registration["GTDID/GTDNumber"] == "0000001"
    assert decision.all("DecisionCode") == ["10"] * 3

    assert types(broker.withdraw(registration)) == [*RECEIPTS, "CMN.10003"]
    _, closed = broker.close()
    assert (closed["MessageType"], closed["CloseProcedureID"]) == ("ED.10004", broker.process_id)
    assert broker.declare()[-1]["ResultCode"] == "01.00043.01"


@pytest.mark.parametrize(
    ("scenario", "expected", "decisions"),
    [
        ("release-refused", [*RECEIPTS, "CMN.11001", "CMN.11010"], ["90", "90", "90"]),
        ("MIXED", [*RECEIPTS, "CMN.11001", "CMN.11010"], ["**", "10", "90"]),
        ("refusal", [*RECEIPTS, "CMN.11062"], []),
        ("error", ["CMN.00002", "CMN.00001"], []),
        ("silence", ["CMN.00002"], []),
        ("relase", ["CMN.00001"], []),
    ],
)
def test_a_declaration_chooses_its_scenario(any_broker, scenario, expected, decisions):
    any_broker.open()
    answers = any_broker.declare(scenario)
    assert (types(answers), answers[-1].all("DecisionCode")) == (expected, decisions)


def test_the_server_chooses_for_those_that_do_not(broker):
    broker.start(scenario=Scenario().changed("refusal"))
    broker.open()
    assert types(broker.declare())[-1] == "CMN.11062"
    assert types(broker.declare("release"))[-1] == "CMN.11010"
    assert broker.declare("release")[-1]["ResultCode"] == "01.00041.01"
    party = {"OrganizationName": "Пример sandbox:no-permit"}
    assert types(broker.send("ED.11001", broker.opening(party))) == ["CMN.00002"]
    for words in ("release+mixed", "", "late+"):
        with pytest.raises(UsageError, match="is not a scenario"):
            Scenario().changed(words)


def test_a_corrected_declaration_follows_a_refused_one(broker):
    broker.open()
    assert types(broker.declare("refusal"))[-1] == "CMN.11062"
    assert types(broker.declare())[-1] == "CMN.11010"


def test_release_waits_for_every_document_and_outlasts_a_restart(any_broker):
    broker = any_broker
    broker.open()
    *_, registration, request = broker.declare("documents")
    assert (request["MessageType"], request["InitialEnvelopeID"]) == ("ED.11003", None)
    assert request["GTDNumber/GTDNumber"] == registration["GTDID/GTDNumber"]
    first, second = request.all("RequestPositionID")
    for changes, code in (
        ({"initial": False}, "03.00028.01"),
        ({"RefDocumentID": None}, "03.00027.01"),
        ({"RefDocumentID": new_id()}, "02.00001.01"),
        ({"RequestPositionID": new_id()}, "02.00001.01"),
        ({"ArchDocumentInfo": {"ArchDeclID": PARTICIPANT, "ArchDocID": new_id()}}, "10.00002.01"),
    ):
        assert broker.answer(request, first, **changes)[-1]["ResultCode"] == code
    assert types(broker.answer(request, first)) == types(broker.answer(request, first)) == RECEIPTS
    broker.customs.close()
    broker.start()
    assert broker.answer(request, second)[-1].all("DecisionCode") == ["10"] * 3


def test_withdrawal_before_a_decision(any_broker):
    any_broker.open()
    registration = any_broker.declare("registered")[-1]
    assert any_broker.withdraw(registration, GTDNumber="7")[-1]["ResultCode"] == "02.00001.01"
    permit = any_broker.withdraw(registration)[-1]
    assert (permit["MessageType"], permit["DecisionCode"]) == ("CMN.11012", "40")
    assert permit["PermitRecallGTD/RefDocumentID"] == any_broker.last.document_id


def test_what_lies_in_the_archive_is_not_asked_for(any_broker):
    broker = any_broker

    def create(owner=PARTICIPANT):
        return broker.send(
            "CMN.00201", broker.document("ArchCreateRequest", ArchiveName="А", ArchDeclID=owner)
        )

    def add(archive, code="04021"):
        fields = {"ArchDeclID": PARTICIPANT, "ArchID": archive, "DocCode": code, "ArchDoc": broker.file()}
        return broker.send("CMN.00202", broker.document("ArchAddDocRequest", **fields))[-1]

    answers = create()
    assert types(answers) == ["CMN.00002", "CMN.00003"]
    archive = answers[-1]["EADInfo/ArchID"]
    codes = [each["ResultCode"] for each in (create(new_id())[-1], add(new_id()), add(archive, "00000"))]
    assert codes == ["10.00002.02", "10.00002.01", "10.00008.01"]
    archived = add(archive)["EADInfo/ArchDocID"]
    broker.open()
    container = broker.container(broker.declaration("documents"), broker.inventory(archived))
    request = broker.send("CMN.11023", container)[-1]
    assert request.all("DocCode") == ["03011"]
    place = {"ArchDeclID": PARTICIPANT, "ArchDocID": archived}
    assert (
        types(broker.answer(request, request["RequestPositionID"], ArchDocumentInfo=place))[-1] == "CMN.11010"
    )


def test_terse_answers_leave_out_what_customs_may(broker):
    broker.open()
    assert broker.declare("documents+terse")[-1]["GTDNumber"] is None
    broker.open()
    decision = broker.declare("terse")[-1]
    assert (decision["InitialEnvelopeID"], decision["RefDocumentID"]) == (None, None)


def test_late_shuffled_and_repeated_answers(broker):
    in_order = [*RECEIPTS, "CMN.11001", "CMN.11010"]
    broker.start(delay=3600, seed=1)
    broker.open()
    assert broker.declare("late+shuffled+repeated") == []
    broker.customs.close()
    arrived = types(broker.collect())
    assert sorted(arrived) == sorted(in_order * 2)
    assert list(dict.fromkeys(arrived)) != in_order

    broker.start(delay=0.05)
    broker.open()
    answers, deadline = broker.declare("late"), time.monotonic() + 60
    while len(answers) < len(in_order) and time.monotonic() < deadline:
        answers += broker.collect()
    assert types(answers) == in_order


def test_its_headers_fit_the_schemas_of_2014(broker):
    folder = corpus("envelope-2014")
    for answer in (*broker.open(), *broker.declare(), *broker.declare(ProccessID="x" * 99, CustomsCode=None)):
        for header in answer.root.find("{*}Header"):
            etree.XMLSchema(file=folder / f"{etree.QName(header).localname}.xsd").assertValid(header)
