import json
from contextlib import suppress

import pytest
from lxml import etree

from gateway.customs import container, envelope
from gateway.documents.elements import local_name
from gateway.documents.reader import read_xml
from gateway.journal import queries
from gateway.journal.audit import audit
from gateway.journal.declarations import queries as declarations
from gateway.journal.ledger import Ledger
from gateway.pipeline import operator
from gateway.sandbox.stand_ins import stand_in_declaration
from tests.support.command import eais
from tests.support.outside import ROOT, corpus
from tests.support.procedure import ENVELOPE, NUMBER_TEXT, Broker, members_in, new_id

REAL = (ROOT / "tests/samples/declarations/declaration-1.xml").read_bytes()


def own_message(broker, declaration):
    return queries.message(broker.site.journal, declaration.message_id)


def test_a_declaration_goes_from_opening_to_release(either):
    broker = Broker(either)
    declaration = broker.declare()
    assert (declaration.state, own_message(broker, declaration).reason) == ("opening", "awaiting_permit")
    assert [each.message_type for each in broker.sent()] == ["ED.11001"]
    broker.feed(broker.permit(process_id="proc-1"))
    (sent,) = broker.sent("CMN.11023")
    assert (sent.process_id, sent.participant_id, sent.receiver_customs) == ("proc-1", "P-1", "10000000")
    assert [local_name(each.tag) for each in members_in(sent)] == ["Signature"] * 2
    declaration, states = broker.now(declaration), []
    for answer in (
        broker.result(sent),
        broker.result(sent, "CMN.00004"),
        broker.registration(sent),
        broker.decision(declaration),
    ):
        assert broker.feed(answer).state == "delivered"
        states.append(broker.now(declaration).state)
    assert states == ["sent", "accepted", "registered", "released"]
    assert broker.now(declaration).registration_number == NUMBER_TEXT
    detail = declarations.detail(either.journal, declaration.id)
    changes = [each.reason for each in detail.timeline if each.kind == "declaration"]
    assert changes == ["opening", "sent", "accepted", "registered", "released"]
    roles = "declaration open permit receipt acceptance registration decision"
    assert [each.role for each in detail.messages] == roles.split()
    assert audit(either.journal).problems == ()


def test_the_albums_own_types_are_used_and_the_headers_fit_the_official_schemas(site):
    broker = Broker(site, corpus("album-5.23.0"), "urn:customs.ru:")
    declaration, sent = broker.opened(REAL)
    inventory = container.innermost(members_in(sent)[1])
    numbers = ["INV-63944", "INV-56723", "INV-91204", "INV-29984"]
    assert [each.text for each in inventory.iter("{*}InvDocNumber")] == numbers
    assert inventory.findtext("{*}GTDDocumentID") == declaration.document_id
    for header in (header for each in broker.sent() for header in each.headers):
        schema = corpus("envelope-2014") / f"{local_name(header.tag)}.xsd"
        etree.XMLSchema(file=str(schema)).assertValid(header)
    broker.feed(broker.decision(declaration, "**", ("10", "90")))
    assert broker.now(declaration).state == "partly_released"


def test_an_export_gets_its_own_type_and_a_wrong_type_is_refused(broker):
    assert (
        broker.opened(stand_in_declaration().replace("ИМ".encode(), "ЭК".encode()))[1].message_type
        == "CMN.11024"
    )
    assert own_message(broker, broker.declare(message_type="CMN.11024")).reason == "invalid_envelope"
    assert len(broker.sent("ED.11001")) == 1


def test_a_given_inventory_and_a_given_procedure_are_kept(broker):
    given = container.innermost(members_in(broker.opened()[1])[1])
    given.find("{*}DocumentID").text = own = new_id()
    catalogue = broker.site.pipeline.resources.catalogue
    packed = container.build_container([read_xml(stand_in_declaration()), given], catalogue)
    assert broker.declare(packed, process_id="given").state == "sent"
    (sent,) = (each for each in broker.sent() if each.process_id == "given")
    assert [container.innermost(each).findtext("{*}DocumentID") for each in members_in(sent)][1:] == [own]
    assert len(broker.sent("ED.11001")) == 1


def test_no_repeat_opens_a_second_procedure(broker):
    data, site = stand_in_declaration(), broker.site
    declaration = broker.declare(data)
    assert broker.declare(data, again=True).id == declaration.id
    assert broker.declare(data + b" ").state == "duplicate"
    packed = container.build_container([read_xml(data)], site.pipeline.resources.catalogue)
    assert own_message(broker, broker.declare(packed)).reason == "document_id_conflict"
    operator.retry(site.journal, [declaration.message_id])
    permit = broker.permit()
    for each in (permit, permit + b" "):
        broker.feed(each)
    assert [each.message_type for each in broker.sent()] == ["ED.11001", "CMN.11023"]
    assert [each.state for each in declarations.page(site.journal)] == ["not_sent", "sent"]


@pytest.mark.parametrize("commit", range(1, 16))
def test_a_crash_before_any_commit_sends_nothing_twice(broker, monkeypatch, commit):
    site, flush, left = broker.site, Ledger.flush, [commit]

    def failing(ledger):
        flush(ledger)
        left[0] -= 1
        if left[0] == 0:
            raise KeyboardInterrupt

    def work():
        with monkeypatch.context() as patch:
            patch.setattr(Ledger, "flush", failing)
            for _ in range(2):
                with suppress(KeyboardInterrupt):
                    while site.pipeline.work():
                        pass

    site.accept(stand_in_declaration())
    work()
    site.accept(broker.permit())
    work()
    assert left[0] <= 0
    assert [each.message_type for each in broker.sent()] == ["ED.11001", "CMN.11023"]
    assert [each.state for each in declarations.page(site.journal)] == ["sent"]
    assert audit(site.journal).problems == ()


def test_a_permit_that_comes_while_a_worker_holds_the_declaration_is_not_missed(broker, monkeypatch):
    from gateway.pipeline.workers import round

    declaration, prepare, permit = broker.declare(), round.prepare, broker.permit()

    def overtaken(*arguments):
        monkeypatch.setattr(round, "prepare", prepare)
        assert broker.feed(permit).state == "delivered"
        return prepare(*arguments)

    monkeypatch.setattr(round, "prepare", overtaken)
    (message,) = operator.retry(broker.site.journal, [declaration.message_id])
    assert broker.site.after_work(message).state == "delivered"


def test_a_missing_permit_is_overdue_and_a_late_one_still_counts(broker):
    declaration, site = broker.declare(), broker.site
    assert (declaration.overdue, declaration.action) == (False, None)
    site.clock.skip(minutes=31)
    assert (broker.now(declaration).overdue, broker.now(declaration).action) == (True, "ask_for_permit")
    assert site.after_work(own_message(broker, declaration)).reason == "permit_overdue"
    broker.feed(broker.permit())
    assert (broker.now(declaration).state, broker.now(declaration).overdue) == ("sent", False)
    assert len(broker.sent()) == 2


def test_cancelling_and_retrying_an_overdue_declaration_asks_again(broker):
    declaration, site = broker.declare(), broker.site
    first = broker.permit()
    site.clock.skip(minutes=31)
    operator.cancel(site.journal, declaration.message_id)
    assert broker.now(declaration).state == "not_sent"
    site.after_work(*operator.retry(site.journal, [declaration.message_id]))
    broker.feed(broker.permit(process_id="second"))
    assert broker.feed(first).reason == "answer_mismatch"
    assert (broker.now(declaration).process_id, len(broker.sent("CMN.11023"))) == ("second", 1)


def test_a_refused_opening_rejects_the_declaration_until_it_is_submitted_again(broker):
    data = stand_in_declaration()
    declaration = broker.declare(data)
    broker.feed(broker.result(broker.sent()[0], "CMN.00001", "01.00022.01", "Участник не найден"))
    now = broker.now(declaration)
    assert (now.state, now.result_code, now.result_text) == ("refused", "01.00022.01", "Участник не найден")
    assert own_message(broker, declaration).reason == "procedure_not_opened"
    assert broker.declare(data, again=True).state == "opening"
    broker.feed(broker.permit())
    assert [each.message_type for each in broker.sent()] == ["ED.11001", "ED.11001", "CMN.11023"]
    assert audit(broker.site.journal).problems == ()


@pytest.mark.parametrize(
    ("key", "named"), [("participant_id", "ParticipantID"), ("soft_version", "SoftVersion")]
)
def test_a_missing_header_stops_a_procedure_route_and_warns_on_another(site, caplog, key, named):
    for procedure, state in ((True, "not_sent"), (False, "sent")):
        broker = Broker(site, procedure=procedure, message_type="CMN.11023")
        site.open(envelope={name: value for name, value in ENVELOPE.items() if name != key})
        outcome = broker.declare()
        assert outcome.state == state
        assert named in (own_message(broker, outcome).note if procedure else caplog.text)
    assert [each.message_type for each in broker.sent()] == ["CMN.11023"]


def test_a_missing_customs_code_is_named(site):
    broker = Broker(site)
    site.open(routes=[{**site.table["routes"][0], "customs_code": None}])
    data = stand_in_declaration().replace(b"<CustomsOffice>10000000</CustomsOffice>", b"")
    message = site.send(data.replace(b"<ESADout_CUGoodsLocation></ESADout_CUGoodsLocation>", b""))
    assert (message.reason, "customs code" in message.note, broker.sent()) == ("missing_header", True, [])


def test_the_ids_join_a_submitted_envelope_and_may_not_contradict_it(site):
    broker = Broker(site, procedure=False)

    def wrapped(**given):
        routing = envelope.routing_header(new_id(), "a", ["b"], site.clock())
        return envelope.wrap(
            stand_in_declaration(), [routing, envelope.declaring_header("CMN.11023", "P-2", **given)]
        )

    broker.declare(wrapped(), process_id="proc", initial_envelope_id="init")
    (sent,) = broker.sent()
    assert (sent.process_id, sent.initial_envelope_id, sent.participant_id) == ("proc", "init", "P-2")
    assert site.send(wrapped(process_id="other"), process_id="proc").reason == "invalid_envelope"
    assert site.send(stand_in_declaration(), process_id="x" * 37).reason == "invalid_envelope"


def test_the_commands(broker):
    site = broker.site
    config, path = ("--config", site.config()), site.folder / "a.xml"
    path.write_bytes(stand_in_declaration())
    eais("submit", path, "--dry-run", *config)
    assert broker.sent() == []
    eais("submit", path, *config, status=3)
    path.write_bytes(broker.permit(process_id="proc"))
    eais("submit", path, *config)
    eais("retry", *config)
    broker.feed(broker.result(broker.sent()[-1], "CMN.00001", "01.00051.01", "Подпись неверна"))
    (listed,) = json.loads(eais("declarations", "--json", "--state", "refused", *config).stdout)[
        "declarations"
    ]
    assert (listed["process_id"], listed["result_code"], listed["registration_number"]) == (
        "proc",
        "01.00051.01",
        None,
    )
    text = eais("declarations", "--search", listed["document_id"].lower(), *config).stdout
    assert "01.00051.01 Подпись неверна (the signature does not hold)" in text
