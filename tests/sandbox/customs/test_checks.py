"""Each demand of the stand-in customs, and its result code."""

import pytest

from gateway.customs.envelope import to_bytes
from gateway.documents.reader import read_xml
from gateway.errors import InputError
from tests.support.declarant import new_id, types


def code(answers):
    assert types(answers)[-1] == "CMN.00001"
    return answers[-1]["ResultCode"]


def test_headers_are_judged_before_the_receipt(broker):
    broker.open()
    for changes, expected in (
        ({"ParticipantID": None}, "01.00021.01"),
        ({"ParticipantID": "unknown"}, "01.00022.01"),
        ({"ParticipantID": "barred"}, "01.00024.01"),
        ({"ParticipantID": "expired"}, "01.00047.01"),
        ({"SenderInformation": "smtp://example.test/unknown"}, "01.00023.01"),
        ({"SenderInformation": "smtp://example.test/another"}, "01.00022.01"),
        ({"CustomsCode": None}, "01.00037.01"),
        ({"ExchType": None}, "01.00039.01"),
        ({"CustomsCode": "99999999"}, "01.00038.01"),
        ({"SoftVersion": None}, "01.00034.01"),
        ({"SoftVersion": "0.0.0/3.4.0"}, "03.00101.01"),
        ({"SoftVersion": "5.23.0/0.0.0"}, "03.00102.01"),
        ({"ProccessID": None}, "01.00049.01"),
        ({"ProccessID": new_id()}, "01.00041.01"),
        ({"ParticipantID": "another"}, "01.00041.01"),
        ({"CustomsCode": "10000001"}, "01.00041.01"),
        ({"SoftVersion": "5.24.0/3.4.0"}, "01.00041.01"),
    ):
        answers = broker.declare(**changes)
        assert (len(answers), code(answers)) == (1, expected), changes
    assert code(broker.send("ED.11001", broker.opening(), SoftVersion="1.0")) == "09.00011.01"


def test_an_error_of_content_follows_the_receipt(broker):
    used = broker.opening()
    broker.send("ED.11001", used)
    broker.open()

    def sent(*documents, kind="CMN.11023", **changes):
        answers = broker.send(kind, broker.container(*documents), **changes)
        assert types(answers)[0] == "CMN.00002"
        return code(answers)

    def changed(old, new):
        return read_xml(to_bytes(broker.declaration()).replace(old.encode(), new.encode()))

    good, inventory = broker.declaration(), broker.inventory()
    assert sent(good) == sent(good, inventory, broker.declaration()) == "03.00014.01"
    assert sent(good, broker.inventory(RefDocumentID=new_id())) == "03.00027.10"
    assert sent(good, broker.inventory(DocumentID=used.findtext("{*}DocumentID"))) == "03.00029.01"
    assert sent(good, inventory, InitialEnvelopeID=new_id()) == "03.00028.01"
    assert (
        sent(good, inventory, kind="CMN.11024") == sent(changed(">40<", ">10<"), inventory) == "01.00046.01"
    )
    assert sent(changed("ИМ", "XX"), inventory) == "01.00071.01"
    assert sent(good, inventory, signed=False) == "01.00051.01"
    assert code(broker.send("CMN.11023", good)) == "01.00072.01"
    assert code(broker.close(new_id())) == "01.00041.01"
    export = read_xml(to_bytes(changed("ИМ", "ЭК")).replace(b">40<", b">10<"))
    assert types(broker.send("CMN.11024", broker.container(export, inventory)))[-1] == "CMN.11010"


def test_a_message_that_is_sent_again(broker):
    broker.open()
    assert broker.customs.answer(broker.data) and broker.collect() == []
    assert code(broker.declare(EnvelopeID=broker.last["EnvelopeID"])) == "02.00000.99"
    broker.declare("strict")
    broker.customs.answer(broker.data)
    assert code(broker.collect()) == "02.00000.99"


def test_a_declarants_result_is_logged_and_not_answered(broker):
    permit = broker.open()[-1]
    outcome = {"ResultInformation": {"ResultCode": "00.00000.00", "ResultDescription": "Получено"}}
    for changes in ({}, {"ParticipantID": None}):
        result = broker.document("Result", RefDocumentID=permit.document_id, Response=outcome)
        assert broker.send("CMN.00002", result, InitialEnvelopeID=permit["EnvelopeID"], **changes) == []
    logged = [line.split()[1::3][:2] for line in (broker.folder / "customs.log").read_text().splitlines()]
    assert logged[1:] == [["CMN.00002", "00.00000.00"], ["CMN.00002", "01.00021.01"]]


def test_a_damaged_memory_is_named(broker):
    broker.customs.close()
    (broker.folder / "customs.db").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="remove it to start afresh"):
        broker.start()
