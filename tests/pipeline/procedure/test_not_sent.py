"""A declaration that is stopped on our side has a record like any other."""

import json
import re

import pytest

from gateway.errors import RejectedError
from gateway.journal import queries
from gateway.journal.audit import audit
from gateway.journal.declarations import queries as declarations
from gateway.pipeline import operator
from gateway.pipeline.declarant import replies
from gateway.pipeline.declarant.asking import OPERATOR, File
from gateway.sandbox.stand_ins import stand_in_declaration
from tests.support.command import eais
from tests.support.pipeline import inbound, outbound
from tests.support.procedure import Broker, new_id


def faulty(document_id=None):
    return stand_in_declaration(document_id).replace(b"GoodsNumeric", b"N")


def with_wrong_inn(document_id):
    return stand_in_declaration(document_id).replace(b"9900000000", b"9900000001")


def as_json(document_id):
    return json.dumps({"$type": "ESADout_CU", "DocumentID": document_id, "Nonsense": 1}).encode()


def correct(broker, declaration, data):
    message = replies.correct(broker.site.pipeline, OPERATOR, declaration.id, File("b.xml", data))
    (found,) = declarations.of_message(broker.site.journal, broker.site.after_work(message).id)
    return found


@pytest.mark.parametrize(
    ("make", "route", "reason"),
    [
        (faulty, {}, "invalid_document"),
        (as_json, {}, "invalid_document"),
        (with_wrong_inn, {"strict": True}, "broken_rule"),
        (with_wrong_inn, {"match": {"principal": "9900000000"}}, "no_route"),
    ],
)
@pytest.mark.parametrize("by_command", [False, True])
def test_it_is_not_sent_and_a_corrected_one_follows(site, make, route, reason, by_command):
    broker, document_id = Broker(site, **route), new_id()
    stopped = broker.declare(make(document_id))
    assert (stopped.state, stopped.action, stopped.document_id) == ("not_sent", "send_again", document_id)
    assert (queries.message(site.journal, stopped.message_id).reason, broker.sent()) == (reason, [])
    data = stand_in_declaration(document_id)
    mended = correct(broker, stopped, data) if by_command else broker.declare(data)
    broker.feed(broker.permit())
    broker.feed(broker.decision(broker.now(mended)))
    stopped, mended = map(broker.now, (stopped, mended))
    assert (stopped.state, stopped.action, stopped.corrected_by) == ("not_sent", None, mended.id)
    assert (mended.state, mended.corrects) == ("released", stopped.id)
    assert audit(site.journal).problems == ()


def test_a_held_one_goes_on_under_its_own_record_unless_another_took_its_place(either):
    broker = Broker(either, match={"client": "nobody"})
    held, replaced = broker.declare(), broker.declare()
    Broker(either)
    correct(broker, replaced, stand_in_declaration())
    _, stopped = operator.retry(either.journal, [held.message_id, replaced.message_id])
    assert (
        either.after_work(stopped).note
        == f"declaration {broker.now(replaced).corrected_by} has taken its place"
    )
    now = broker.now(held)
    assert (now.state, now.route, len(broker.sent("ED.11001"))) == ("opening", "out", 2)
    for opening in broker.sent("ED.11001"):
        broker.feed(broker.permit(opening))
    broker.feed(broker.decision(broker.now(held), "**", ("10",)))
    assert broker.now(held).state == "partly_released"  # so the record has learnt of its two goods
    assert replies.close(either.pipeline, OPERATOR, held.id).state == "queued"
    assert audit(either.journal).problems == ()


@pytest.mark.parametrize("make", [faulty, with_wrong_inn])
def test_it_takes_no_answer_from_the_one_that_left_with_its_document_id(site, make):
    broker = Broker(site, procedure=False)
    left = broker.declare()
    twins = [broker.declare(make(left.document_id) + end) for end in (b"", b"\n")]
    broker.feed(broker.decision(left))
    found = [(each.state, each.corrected_by) for each in map(broker.now, (left, *twins))]
    assert found == [("released", None), ("not_sent", None), ("not_sent", None)]


def test_a_shared_procedure_alone_does_not_replace_one_that_was_stopped(site):
    broker = Broker(site, match={"client": "nobody"})
    held = [broker.declare(process_id="proc") for _ in range(2)]
    Broker(site)
    site.after_work(operator.retry(site.journal, [each.message_id for each in held])[0])
    assert [broker.now(each).state for each in held] == ["sent", "sent"]


def test_a_faulty_correction_leaves_the_procedure_to_the_next(broker):
    refused, sent = broker.opened()
    broker.feed(broker.result(sent, "CMN.00001", "01.00071.01"))
    stopped = correct(broker, refused, faulty())
    with pytest.raises(RejectedError, match="no procedure"):
        replies.close(broker.site.pipeline, OPERATOR, stopped.id)
    mended = correct(broker, refused, stand_in_declaration(stopped.document_id))
    assert (mended.state, mended.process_id, mended.corrects) == ("sent", refused.process_id, stopped.id)
    with pytest.raises(RejectedError, match="already corrected"):
        correct(broker, refused, stand_in_declaration())


def test_a_correction_may_name_another_office_unless_one_was_given(broker):
    for given, expected in ((None, "10005020"), ("10702070", "10702070")):
        refused = broker.declare(customs_code=given)
        opening = next(
            each for each in broker.sent("ED.11001") if each.receiver_customs == refused.customs_code
        )
        broker.feed(broker.result(opening, "CMN.00001", "01.00038.01"))
        data = stand_in_declaration().replace(b">10000000<", b">10005020<")
        assert correct(broker, refused, data).customs_code == expected


def test_one_that_is_signed_as_a_file_is_followed_too(site):
    broker = Broker(site)
    site.open(routes=[outbound(format="cades", match={"file_name": "*"}), inbound()])
    for other in (b"%PDF-1.7 \x00", b"<Invoice/>", b"{}"):
        assert broker.declare(other).state == "delivered"
    declaration = broker.declare()
    assert (declaration.state, len(declarations.page(site.journal))) == ("sent", 1)
    broker.feed(broker.decision(declaration, "90"))
    assert broker.now(declaration).state == "release_refused"
    corrected = replies.correct(
        site.pipeline, OPERATOR, declaration.id, File("b.xml", stand_in_declaration())
    )
    assert site.after_work(corrected).state == "delivered"


def test_a_file_that_was_mended_in_place_is_found_by_its_name(broker):
    folder, document_id = broker.site.config().parent, new_id()
    for data, status, state in (
        (faulty(document_id), 1, "not_sent"),
        (stand_in_declaration(document_id), 3, "opening"),
    ):
        (folder / "dt.xml").write_bytes(data)
        eais("submit", "dt.xml", cwd=folder, status=status)
        assert re.match(rf"\S+  {state} ", eais("declaration", "show", "dt.xml", cwd=folder).stdout)
