import json
import random
from dataclasses import replace

import pytest

from gateway.customs import container
from gateway.documents.reader import read_xml
from gateway.errors import UsageError
from gateway.journal import queries
from gateway.journal.audit import audit
from gateway.journal.declarations import queries as declarations
from gateway.journal.records import Part
from gateway.pipeline import operator
from gateway.report import to_plain
from gateway.sandbox.examples import COMPANY_INN
from gateway.sandbox.stand_ins import stand_in_declaration
from gateway.schema.json.example import example
from tests.support.command import eais
from tests.support.outside import corpus
from tests.support.pipeline import inbound
from tests.support.procedure import NUMBER, NUMBER_TEXT, P1, Broker, id_in, new_id
from tests.support.web import serving

OTHER_NUMBER = {**NUMBER, "GTDNumber": "0009999"}


def ties(broker, declaration):
    entries = declarations.detail(broker.site.journal, declaration.id).messages
    return {each.role: each.tie for each in entries if each.tie}


@pytest.mark.parametrize("seed", range(6))
def test_order_and_repeats_change_nothing(broker, seed):
    declaration, sent = broker.opened()
    answers = [
        broker.result(sent),
        broker.result(sent, "CMN.00004"),
        broker.registration(sent),
        broker.request(None, GTDNumber=NUMBER, DateLimit="2026-12-25"),  # nothing but the number finds it
        broker.decision(declaration, GTDOutResolution={"DecisionCode": "60", "DateInf": "2026-12-21"}),
        broker.decision(declaration, GTDOutResolution={"DecisionCode": "10", "DateInf": "2026-12-22"}),
    ]
    answers += [each + b" " for each in answers[2:]]
    random.Random(seed).shuffle(answers)
    for each in answers:
        (broker.feed if seed % 2 else broker.site.accept)(each)
    broker.site.after_work(declaration)
    now = broker.now(declaration)
    assert (now.state, now.registration_number, now.action) == ("released", NUMBER_TEXT, "send_documents")
    assert [(each.tie, each.deadline) for each in now.requests] == [("signed", "2026-12-25")]
    assert audit(broker.site.journal).problems == ()


def test_a_late_receipt_hides_no_refusal(broker):
    declaration, sent = broker.opened()
    for answer in (broker.result(sent, "CMN.00001", "01.00051.01", "Подпись неверна"), broker.result(sent)):
        assert broker.feed(answer).answers == declaration.message_id
    now = broker.now(declaration)
    assert (now.state, now.result_text, now.action) == ("refused", "Подпись неверна", "correct")
    assert queries.message(broker.site.journal, declaration.message_id).result_code == "01.00051.01"


def test_the_unsigned_type_makes_no_error_and_hides_none(broker):
    declaration, sent = broker.opened()
    broker.feed(broker.result(sent, "CMN.00001"))
    assert broker.now(declaration).state == "sent"
    broker.feed(broker.result(sent, "CMN.00004", "77.77777.77"))
    assert (broker.now(declaration).state, broker.now(declaration).result_code) == ("refused", "77.77777.77")


def test_an_answer_moved_to_another_procedure_is_held_and_moves_neither(broker):
    (first, _), (second, _) = broker.opened(client="a"), broker.opened(client="b")
    genuine = broker.decision(first)
    held = broker.feed(genuine.replace(first.process_id.encode(), second.process_id.encode()))
    assert (held.state, held.reason) == ("held", "answer_mismatch")
    assert (
        broker.site.after_work(*operator.retry(broker.site.journal, [held.id], force=True)).state
        == "delivered"
    )
    assert [broker.now(each).state for each in (first, second)] == ["sent", "sent"]
    assert declarations.visible_message(broker.site.journal, held.id, client="b") is None


def test_a_decision_with_another_number_is_held(broker):
    declaration, sent = broker.opened()
    broker.feed(broker.registration(sent))
    assert broker.feed(broker.decision(declaration, number=OTHER_NUMBER)).reason == "answer_mismatch"
    assert (broker.now(declaration).state, ties(broker, declaration)["decision"]) == (
        "registered",
        "disagrees",
    )


def test_a_header_alone_asks_for_documents_but_neither_refuses_nor_registers(broker):
    declaration, sent = broker.opened()
    broker.feed(broker.result(sent, "CMN.00001", "01.00051.01", RefDocumentID=None))
    broker.feed(broker.registration(sent, RefDocumentID=None))
    assert broker.now(declaration).state == "sent"
    broker.feed(broker.request(declaration.process_id))
    assert broker.now(declaration).state == "documents_requested"
    assert ties(broker, declaration) == {
        "permit": "signed",
        "error": "header",
        "registration": "early",
        "request": "header",
    }


def test_an_answer_that_comes_before_its_declaration_counts_later(site):
    broker, data = Broker(site, procedure=False), stand_in_declaration(document_id := new_id())
    given = {
        "RegistrationDate": "2026-12-21",
        "RegistrationTime": "10:00:00",
        "DocSign": "0",
        "GTDID": NUMBER,
    }
    broker.feed(broker.request(None, GTDNumber=NUMBER))
    early = broker.feed(
        broker.write("CMN.11001", broker.document("NotifGTDRegistration", RefDocumentID=document_id, **given))
    )
    declaration = broker.declare(data)
    assert (declaration.state, declaration.registration_number) == ("documents_requested", NUMBER_TEXT)
    assert queries.message(site.journal, early.id).answers == declaration.message_id
    assert audit(site.journal).problems == ()


def test_each_declaration_of_a_container_has_its_own_record(site):
    broker, documents = Broker(site, procedure=False), [read_xml(stand_in_declaration()) for _ in range(2)]
    broker.declare(container.build_container(documents, site.pipeline.resources.catalogue))
    second, first = declarations.page(site.journal)
    broker.feed(broker.result(broker.sent()[0], "CMN.00004"))
    broker.feed(broker.decision(first))
    assert [broker.now(each).state for each in (first, second)] == ["released", "accepted"]


def test_decisions_on_several_declarations_reach_each_its_own(either):
    broker, data = Broker(either), stand_in_declaration(later_id := new_id())
    (first, _), (second, _), (third, _) = (broker.opened(client=each) for each in "aab")
    third_number, later_number = ({**NUMBER, "GTDNumber": each} for each in "35")
    also = [
        broker.mark(second, "90", number=OTHER_NUMBER),
        broker.mark(third, "70", number=third_number),
        broker.document("PermitRecallGTD", DocType="0", GTDNumber=third_number),
        broker.mark(replace(first, document_id=later_id), "60", number=later_number),
    ]
    message = broker.feed(broker.decision(first, also=also))
    later, _ = broker.opened(data)
    found = [
        (each.state, each.registration_number[-1]) for each in map(broker.now, (first, second, third, later))
    ]
    assert found == [("released", "4"), ("release_refused", "9"), ("withdrawn", "3"), ("suspended", "5")]
    assert declarations.visible_message(either.journal, message.id, client="b") is None
    assert audit(either.journal).problems == ()


def test_a_request_beside_a_decision_is_not_lost(broker):
    declaration, _ = broker.opened()
    line = {"RequestPositionID": P1, "Position": "1", "DocCode": "04021", "RequestorName": "Инспектор"}
    request = broker.document(
        "ReqInventoryDoc", RequestNumber="1", RequestDate="2026-12-21", DocSign="0", RequestedDoc=[line]
    )
    broker.feed(broker.decision(declaration, also=[request]))
    found = broker.now(declaration)
    assert (found.state, found.action, found.is_open) == ("released", "send_documents", True)
    assert [each.position_id for each in found.requests] == [P1]


@pytest.mark.parametrize("cause", ["names another", "names none"])
def test_one_misfit_among_several_holds_the_container(broker, cause):
    (first, _), (second, sent), (third, _) = (broker.opened() for _ in range(3))
    broker.feed(broker.registration(sent, OTHER_NUMBER))
    misfit = broker.mark(second, number={**NUMBER, "GTDNumber": "2"})
    if cause == "names none":
        misfit = broker.document(
            "RejectReqOperation", RejectDate="2026-12-21", RejectTime="10:00:00", RejectReason="Нет"
        )
    also = [misfit, broker.mark(third, "90", number={**NUMBER, "GTDNumber": "3"})]
    held = broker.feed(broker.decision(first, also=also))
    assert (held.state, held.reason, cause in held.note) == ("held", "answer_mismatch", True)
    broker.site.after_work(*operator.retry(broker.site.journal, [held.id], force=True))
    states = [broker.now(each).state for each in (first, second, third)]
    assert states == ["released", "registered", "release_refused"]


def test_a_release_says_if_any_signer_could_have_sent_it(broker):
    site, (unguarded, _) = broker.site, broker.opened()
    broker.feed(broker.decision(unguarded))
    site.open(routes=[site.table["routes"][0], inbound(signed_by=COMPANY_INN)])
    guarded, _ = broker.opened()
    broker.feed(broker.decision(guarded, number=OTHER_NUMBER))
    with serving(site.config()) as server:
        console = server.console()
        for it, is_told in ((unguarded, True), (guarded, False)):
            pages = (f"declarations/{it.id}", f"declarations?q={it.id}", f"messages/{it.message_id}")
            shown = [console.get(f"/console/{each}").text for each in pages]
            shown.append(eais("declarations", "--search", it.id, cwd=site.folder).stdout)
            assert {("released" in each, "had no signed_by" in each) for each in shown} == {(True, is_told)}
            assert broker.now(it).any_signer is is_told


def test_a_client_sees_its_own_declarations_and_their_answers(broker):
    journal, (declaration, sent) = broker.site.journal, broker.opened(client="a")
    assert broker.feed(broker.decision(declaration, "90"), client="b").state == "delivered"
    answer = broker.feed(broker.registration(sent))
    assert broker.now(declaration).state == "registered"
    for client, seen in (("a", True), ("b", False)):
        assert bool(declarations.page(journal, declarations.Filter(client=client, text=NUMBER_TEXT))) is seen
        assert bool(declarations.detail(journal, declaration.id, client=client)) is seen
        assert bool(declarations.visible_message(journal, answer.id, client=client)) is seen


def test_an_unknown_type_and_code_are_shown_as_they_are_until_the_table_knows_them(broker):
    site, (declaration, sent) = broker.site, broker.opened()
    notice = broker.feed(
        broker.write("XYZ.1", broker.document("ArchCreateRequest", ArchiveName="a", ArchDeclID="b"), sent)
    )
    broker.feed(broker.decision(declaration, "77"))
    now = broker.now(declaration)
    assert (now.state, now.action, notice.message_type) == ("registered", "read_decision", "XYZ.1")
    assert to_plain(now.decisions) == [
        {"goods": None, "code": "77", "outcome": None, "at": None, "text": None}
    ]
    (site.folder / "table.toml").write_text('[decisions.GTDoutCustomsMark]\n77 = "released"', "utf-16")
    site.open(procedure={"table": "table.toml"})
    for code, state in (("77", "released"), ("90", "release_refused")):
        declaration, _ = broker.opened()
        broker.feed(broker.decision(declaration, code, number={**NUMBER, "GTDNumber": code}))
        assert broker.now(declaration).state == state
    (site.folder / "table.toml").write_text('[decisions.GTDoutCustomsMark]\n77 = "fine"')
    with pytest.raises(UsageError, match=r"procedure\.table: .*decisions\.GTDoutCustomsMark\.77"):
        site.open(procedure={"table": "table.toml"})
    (site.folder / "table.toml").write_text('[decisions.GTDOutCustomsMark]\n10 = "pending"')
    with pytest.raises(UsageError, match=r"decisions\.GTDOutCustomsMark: \[documents\] has no such row"):
        site.open(procedure={"table": "table.toml"})


def test_express_cargo_goes_by_the_table(site):
    broker = Broker(site, corpus("album-5.23.0"), "urn:customs.ru:")
    catalogue = site.pipeline.resources.catalogue
    data = example(catalogue.named("ExpressCargoDeclaration"), catalogue)
    declaration, sent = broker.opened(data)
    assert (sent.message_type, id_in(sent)) == ("CMN.11349", declaration.document_id)
    broker.feed(broker.registration(sent, message_type="CMN.11337"))
    consignments = [
        {
            "DecisionCode": code,
            "DecisionDate": "2026-12-21T10:00:00",
            "IndividualWayBill": {"WayBillID": new_id(), "ObjectOrdinal": str(n)},
        }
        for n, code in enumerate(("10", "31"), 1)
    ]
    mark = broker.document(
        "ExpressCargoDeclarationCustomMark", ApplicationRegNumber=NUMBER, Consignment=consignments
    )
    answer = broker.feed(broker.write("CMN.11350", mark))
    assert (broker.now(declaration).state, broker.now(declaration).is_open) == ("partly_released", True)
    assert json.loads(queries.content(site.journal, answer, Part.REPORT))["answer"]["role"] == "decision"


def test_a_second_delivery_of_our_envelope_refuses_nothing(broker):
    declaration = broker.declare()
    broker.feed(broker.result(broker.sent("ED.11001")[0], "CMN.00001", "02.00000.99"))
    assert broker.now(declaration).state == "opening"
    broker.feed(broker.permit())
    (sent,) = broker.sent("CMN.11023")
    broker.feed(broker.result(sent, "CMN.00001", "02.00000.99"))
    assert broker.now(declaration).state == "sent"
    broker.feed(broker.result(sent, "CMN.00001", "01.00071.01"))
    assert broker.now(declaration).result_code == "01.00071.01"


def test_a_repeat_counts_if_it_brings_the_header_that_the_first_copy_lacked(broker):
    (declaration, sent), (other, _) = broker.opened(), broker.opened()
    accepted, request = broker.result(sent, "CMN.00004"), broker.request(declaration.process_id)
    for whole, header, state in (
        (accepted, b"CMN.00004", "accepted"),
        (request, declaration.process_id.encode(), "documents_requested"),
    ):
        broker.feed(whole.replace(header, b"X"))
        assert broker.now(declaration).state != state
        assert (broker.feed(whole).state, broker.now(declaration).state) == ("duplicate", state)
    moved = request.replace(declaration.process_id.encode(), other.process_id.encode())
    assert (broker.feed(moved).state, broker.now(other).state) == ("duplicate", "sent")
    assert audit(broker.site.journal).problems == ()


def test_of_two_with_one_document_id_a_decision_goes_to_the_one_with_its_number(site):
    broker, data = Broker(site, procedure=False), stand_in_declaration()
    first = broker.declare(data, client="a")
    (sent,) = broker.sent()
    second = broker.declare(data, client="b")
    broker.feed(broker.decision(first))
    broker.feed(broker.registration(sent))
    assert [broker.now(each).state for each in (first, second)] == ["released", "sent"]


def test_a_client_that_quotes_anothers_procedure_takes_no_request_from_it(broker):
    own, _ = broker.opened(client="a")
    other = broker.declare(client="b", process_id=own.process_id)
    broker.feed(broker.request(own.process_id))
    assert [broker.now(each).state for each in (own, other)] == ["documents_requested", "sent"]
