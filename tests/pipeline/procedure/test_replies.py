import base64
import re

import pytest

from gateway import limits
from gateway.customs import container
from gateway.customs.replies import Archived
from gateway.errors import InputError, LimitError, RejectedError
from gateway.journal import queries
from gateway.journal.audit import audit
from gateway.pipeline import operator
from gateway.pipeline.declarant import archive, replies
from gateway.pipeline.declarant.asking import OPERATOR, Asker, File, SignerNotAllowedError
from gateway.sandbox.stand_ins import stand_in_declaration
from gateway.schema.problems import InvalidDocumentError
from tests.support.outside import ROOT, corpus
from tests.support.procedure import NUMBER, P1, P2, Broker, id_in, members_in

PDF = File("scans/" + "очень длинное имя " * 4 + ".pdf", b"%PDF-1.7 \x00\xff")


@pytest.fixture(params=["stand-ins", "album"])
def registered(request, site):
    """A broker, a registered declaration of the client `a`, and its envelope."""
    if request.param == "album":
        broker = Broker(site, corpus("album-5.23.0"), "urn:customs.ru:")
        data = (ROOT / "tests/samples/declarations/declaration-1.xml").read_bytes()
    else:
        broker, data = Broker(site), None
    declaration, sent = broker.opened(data, client="a")
    broker.feed(broker.registration(sent))
    return broker, declaration, sent


def do(broker, action, *arguments, asker=OPERATOR):
    return broker.site.after_work(action(broker.site.pipeline, asker, *arguments))


def test_a_request_is_answered_line_by_line(registered):
    broker, declaration, _ = registered
    request = broker.feed(broker.request(declaration.process_id, (P1, P2)))
    with pytest.raises(RejectedError, match=f"name one of the positions.*{P1}.*{P2}"):
        do(broker, replies.send_document, declaration.id, PDF)
    message = do(
        broker, replies.send_document, declaration.id, PDF, P1.lower(), asker=Asker(client="a", name="Anna")
    )
    assert "asked for by Anna" in [each.note for each in queries.history(broker.site.journal, message)]
    (sent,) = broker.sent("ED.11004")
    assert (sent.process_id, sent.initial_envelope_id) == (declaration.process_id, request.envelope_id)
    assert container.innermost(sent.payload).findtext("{*}RefDocumentID") == request.document_id
    (member,) = members_in(sent)
    assert container.is_signed(member)
    assert base64.b64decode(member.findtext(".//{*}FileData")) == PDF.data
    assert (len(name := member.findtext(".//{*}FileName")), name[-4:]) == (50, ".pdf")
    do(broker, replies.send_document, declaration.id, Archived(P1, P2))
    assert broker.now(declaration).state == "registered"
    with pytest.raises(RejectedError, match="no request"):
        do(broker, replies.send_document, declaration.id, PDF)
    broker.feed(broker.result(sent, "CMN.00001", "01.00071.01"))
    now = broker.now(declaration)
    assert (now.state, [each.position_id for each in now.requests]) == ("documents_requested", [P1])
    assert [(each.role, each.code) for each in now.setbacks] == [("response", "01.00071.01")]
    assert do(broker, replies.send_document, declaration.id, PDF).state == "delivered"
    assert audit(broker.site.journal).problems == ()


def test_a_withdrawal_and_the_closing(registered):
    broker, declaration, _ = registered
    do(broker, replies.withdraw, declaration.id, "Ошибка в графе 31. " * 20)
    with pytest.raises(RejectedError, match="already asked"):
        do(broker, replies.withdraw, declaration.id, "again")
    denial = {"RejectDate": "2026-12-21", "RejectTime": "10:00:00", "RejectReason": "Идёт досмотр"}
    asked = broker.sent("CMN.11011")[0]
    broker.feed(
        broker.write(
            "CMN.10003", broker.document("RejectReqOperation", RefDocumentID=id_in(asked), **denial), asked
        )
    )
    now = broker.now(declaration)
    assert (now.state, now.withdrawal_asked, now.setbacks[0].text) == ("registered", False, "Идёт досмотр")
    do(broker, replies.withdraw, declaration.id, "again")
    permit = broker.document("PermitRecallGTD", DocType="0", GTDNumber=NUMBER)
    broker.feed(broker.decision(declaration, "40", also=[permit]))
    do(broker, replies.close, declaration.id)
    closing = {"CloseProcedureID": declaration.process_id, "CloseDateTime": "2026-12-21T10:00:00"}
    broker.feed(
        broker.write("ED.10004", broker.document("NotifCloseProc", **closing), broker.sent("ED.10003")[0])
    )
    assert (broker.now(declaration).state, broker.now(declaration).closed) == ("withdrawn", True)
    with pytest.raises(RejectedError, match="closed"):
        do(broker, replies.close, declaration.id)


def test_an_archive_is_created_and_filled(registered):
    broker, journal = registered[0], registered[0].site.journal

    def answer(to, code="00.00000.00", **ids):
        lines = {"ResultInformation": {"ResultCode": code, "ResultDescription": "-", "EADInfo": ids or None}}
        broker.feed(
            broker.write(
                "CMN.00003", broker.document("ArchResult", RefDocumentID=id_in(to), Response=lines), to
            )
        )

    created = do(broker, archive.create_archive, "Договоры")
    assert archive.archive_result(journal, created.id) is None
    answer(broker.sent("CMN.00201")[0], ArchID="arch")
    assert archive.archive_result(journal, created.id).archive_id == "arch"
    assert archive.archive_result(journal, created.id, client="a") is None
    assert do(broker, archive.create_archive, "Договоры").id == created.id
    added = do(broker, archive.add_to_archive, "arch", "04021", PDF)
    (sent,) = broker.sent("CMN.00202")
    assert [container.is_signed(each) for each in members_in(sent)] == [True]
    answer(sent, "10.00002.01")
    assert archive.archive_result(journal, added.id).refused
    assert do(broker, archive.add_to_archive, "arch", "04021", PDF).document_id != added.document_id


def test_what_cannot_be_sent_is_refused_before_anything_is_queued(broker):
    declaration, _ = broker.opened(client="a")
    broker.feed(broker.request(declaration.process_id))
    before = queries.last_seq(broker.site.journal)
    for error, file, asker in (
        (LimitError, File("a.pdf", bytes(limits.BINARY_DOCUMENT_BYTES + 1)), OPERATOR),
        (InputError, File("a.pdf", b""), OPERATOR),
        (InputError, File("a.xml", b"<a>"), OPERATOR),
        (
            InvalidDocumentError,
            File("a.xml", stand_in_declaration().replace(b"GoodsNumeric", b"N")),
            OPERATOR,
        ),
        (replies.UnknownDeclarationError, PDF, Asker(client="b")),
        (SignerNotAllowedError, PDF, Asker(client="a", signers=("other",))),
    ):
        with pytest.raises(error):
            do(broker, replies.send_document, declaration.id, file, asker=asker)
    with pytest.raises(RejectedError, match="only a registered"):
        do(broker, replies.withdraw, declaration.id, "why")
    assert queries.last_seq(broker.site.journal) == before
    largest = File("a.pdf", bytes(limits.BINARY_DOCUMENT_BYTES))
    assert do(broker, replies.send_document, declaration.id, largest).state == "delivered"


def test_a_corrected_declaration_follows_in_the_same_procedure(broker):
    refused, sent = broker.opened()
    with pytest.raises(RejectedError, match="it is sent"):
        do(broker, replies.correct, refused.id, File("b.xml", stand_in_declaration()))
    broker.feed(broker.result(sent, "CMN.00001", "01.00071.01"))
    with pytest.raises(RejectedError, match="exactly one declaration"):
        do(broker, replies.correct, refused.id, File("b.xml", b"<Invoice/>"))
    again = re.sub(rb"(?<=<DocumentID>)[^<]+", refused.document_id.lower().encode(), stand_in_declaration())
    with pytest.raises(RejectedError, match="needs a new DocumentID"):
        do(broker, replies.correct, refused.id, File("b.xml", again))
    do(broker, replies.correct, refused.id, File("b.xml", stand_in_declaration()))
    refused = broker.now(refused)
    corrected = replies.queries.declaration(broker.site.journal, refused.corrected_by)
    assert (refused.action, corrected.corrects, corrected.process_id) == (
        None,
        refused.id,
        refused.process_id,
    )
    for answer in (broker.result(sent), broker.request(refused.process_id), broker.decision(corrected)):
        assert broker.feed(answer).state == "delivered"
    assert [(each.state, len(each.requests)) for each in map(broker.now, (refused, corrected))] == [
        ("refused", 0),
        ("released", 1),
    ]
    with pytest.raises(RejectedError, match=f"has passed to declaration {corrected.id}"):
        do(broker, replies.close, refused.id)
    assert len(broker.sent("ED.11001")) == 1


@pytest.mark.parametrize("way_out", ["retry", "cancel"])
def test_messages_of_one_procedure_leave_in_order(either, way_out):
    broker = Broker(either)
    declaration, _ = broker.opened()
    broker.feed(broker.request(declaration.process_id))
    first = replies.send_document(either.pipeline, OPERATOR, declaration.id, PDF)
    second = replies.close(either.pipeline, OPERATOR, declaration.id)
    either.open(routes=[{**either.table["routes"][0], "name": "renamed"}])
    either.pipeline.work(queries.Filter(ids=[first.id]))
    either.open()
    assert either.after_work(second).reason == "awaiting_turn"
    assert broker.opened()[0].state == "sent"  # other procedures go on
    if way_out == "retry":
        operator.retry(either.journal, [first.id])
    else:
        operator.cancel(either.journal, first.id)
    assert either.after_work(second).state == "delivered"
    left = [each.message_type for each in broker.sent() if each.process_id == declaration.process_id]
    assert sorted(left) == ["CMN.11023", "ED.10003", *["ED.11004"] * (way_out == "retry")]
    feed = [each.message_id for each in queries.events_after(either.journal, 0) if each.kind == "delivered"]
    assert feed[-1] == second.id
    assert audit(either.journal).problems == ()


def test_acknowledging_answers_each_message_once_and_no_result(site):
    broker = Broker(site, acknowledge=True)
    declaration = broker.declare()
    permit = broker.feed(broker.permit())
    (sent,) = broker.sent("CMN.11023")
    data = broker.registration(sent)
    registration, *_ = map(broker.feed, (data, data + b" ", broker.result(sent)))
    receipts = broker.sent("CMN.00002")
    assert {
        (each.initial_envelope_id, container.innermost(each.payload).findtext("{*}RefDocumentID"))
        for each in receipts
    } == {(each.envelope_id, each.document_id) for each in (permit, registration)}
    assert [each.process_id for each in receipts] == [broker.now(declaration).process_id] * 2
