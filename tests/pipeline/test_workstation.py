"""A signer whose key is at a workstation."""

import json
from datetime import timedelta

import pytest
from sqlalchemy import delete, func, select, update

from gateway.customs import container
from gateway.documents.reader import read_xml
from gateway.errors import GatewayError, InputError, RejectedError
from gateway.journal import queries, retention
from gateway.journal.audit import audit
from gateway.journal.tables import signing_requests
from gateway.pipeline import operator, workstation
from gateway.pipeline.declarant.asking import OPERATOR, File
from gateway.pipeline.declarant.replies import send_document
from gateway.pipeline.workers import round
from gateway.sandbox.stand_ins import stand_in_declaration
from gateway.sandbox.starter import demo_declaration
from gateway.signing import sign
from tests.support.command import eais
from tests.support.gost import openssl_accepts, openssl_cms, openssl_signer
from tests.support.pipeline import files, outbound
from tests.support.procedure import Broker, members_in
from tests.support.sandbox import declarant, services
from tests.support.workstation import Workstation


@pytest.fixture
def desk(site):
    return Workstation(site)


def rows(site):
    with site.journal.reading() as connection:
        return connection.scalar(select(func.count()).select_from(signing_requests))


def packed(site, *documents):
    site.open()
    return container.build_container(list(map(read_xml, documents)), site.pipeline.resources.catalogue)


def test_it_waits_through_restarts_and_retries_with_the_same_octets(either):
    site, desk = either, Workstation(either)
    site.table["retry"] = {"attempts": 1}
    message = site.send(demo_declaration())
    (request,) = desk.requests()
    for force in (False, True):
        site.clock.skip(hours=12)
        assert site.open().work() == 0
        operator.retry(site.journal, [message.id], force=force)
        assert desk.requests() == [request]
        message = site.after_work(message)
        assert (message.state, message.reason, message.attempts) == ("queued", "awaiting_signature", 0)
        assert desk.requests() == [request]
    assert audit(site.journal).problems == ()
    site.clock.ahead = timedelta()
    desk.hand_in(request)
    assert site.after_work(message).state == "delivered"
    openssl_accepts(files(site.out)[0].read_bytes(), site.folder)
    assert "Анна handed in a signature of main" in [
        each.note for each in queries.history(site.journal, message)
    ]
    assert (rows(site), audit(site.journal).problems) == (0, ())


def test_only_the_signers_cms_over_the_octets_is_taken(site, desk):
    site.send(demo_declaration())
    (request,) = desk.requests()
    for cms, error in (
        (openssl_cms(request.octets, *openssl_signer(site.folder)), RejectedError),
        (desk.cms(request.octets + b" "), RejectedError),
        (desk.cms(request.octets, "-noattr"), RejectedError),
        (desk.cms(request.octets)[:-9], InputError),
    ):
        with pytest.raises(error):
            desk.hand_in(request, cms)
    with pytest.raises(workstation.UnknownRequestError):
        workstation.take_signature(site.journal, ["other"], request.id, desk.cms(request.octets), by="x")
    site.clock.skip(hours=-2)
    with pytest.raises(RejectedError, match="workstation's clock"):
        desk.hand_in(request)
    assert desk.requests() == [request]


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_a_container_takes_two_rounds_and_keeps_its_members_stamps(either, packaging):
    site, desk = either, Workstation(either)
    with services(site.ca) as server:
        site.table["routes"] = [outbound(packaging=packaging, tsa=server.tsa_url)]
        earlier = sign(demo_declaration(), site.signer)
        message = site.send(packed(site, demo_declaration(), earlier, demo_declaration()))
        first, second = desk.requests()
        desk.hand_in(first)
        assert (site.pipeline.work(), desk.requests()) == (0, [second])
        desk.hand_in(second)
        site.after_work(message)
        (outer,) = desk.requests()
        operator.retry(site.journal, [message.id])
        site.after_work(message)
        assert desk.requests() == [outer]
        assert desk.sign_all() == [1]
    report = site.pipeline.resources.verifier.verify(sent := files(site.out)[0].read_bytes())
    assert (report.verdict, sorted(len(each.timestamps) for each in report.signatures)) == (
        "valid",
        [0, 1, 1, 1],
    )
    openssl_accepts(sent, site.folder)


def test_a_signature_that_comes_while_a_worker_holds_the_message_counts(either, monkeypatch):
    site, desk = either, Workstation(either)
    message = site.send(demo_declaration())
    operator.retry(site.journal, [message.id])
    prepare = round.prepare

    def meanwhile(*arguments):
        for each in desk.requests():
            desk.hand_in(each)
        return prepare(*arguments)

    monkeypatch.setattr(round, "prepare", meanwhile)
    assert site.after_work(message).state == "delivered"
    assert audit(site.journal).problems == ()


def test_a_repeat_is_not_offered_and_a_cancelled_message_no_longer(either):
    site, desk, data = either, Workstation(either), demo_declaration()
    message = site.send(data)
    assert site.send(data + b" ").duplicate_of == message.id
    (request,) = desk.requests()
    operator.cancel(site.journal, message.id)
    with pytest.raises(workstation.UnknownRequestError):
        desk.hand_in(request)
    assert rows(site) == 0
    operator.retry(site.journal, [message.id])
    assert desk.sign_all() == [1]
    waiting = site.send(demo_declaration())
    seals = retention.export(site.journal, site.folder / "a.zip", site.clock() + timedelta(days=1))
    assert retention.purge(site.journal, seals) == 2
    assert [each.message_id for each in desk.requests()] == [waiting.id]
    assert audit(site.journal).problems == ()


def test_another_certificate_replaces_the_request(site, desk):
    message = site.send(demo_declaration())
    (old,) = desk.requests()
    site.table["signers"]["main"] = site.keys_of(declarant(site.ca, "Successor"))
    successor = Workstation(site)
    site.open()
    desk.hand_in(old)
    assert site.after_work(message).reason == "awaiting_signature"
    assert successor.sign_all() == [1]
    assert site.after_work(message).state == "delivered"


@pytest.mark.parametrize("change", [delete(signing_requests), update(signing_requests).values(octets=b"x")])
def test_an_audit_sees_a_changed_request_and_a_retry_mends_it(site, desk, change):
    message = site.send(demo_declaration())
    with site.journal.writing() as connection:
        connection.execute(change)
    assert audit(site.journal).problems == (
        f"a signing request of message {message.id} was altered or deleted",
    )
    operator.retry(site.journal, [message.id])
    site.after_work(message)
    assert audit(site.journal).problems == ()


def test_every_message_of_a_procedure_is_signed_there(either):
    site, desk = either, Workstation(either)
    broker = Broker(site)
    declaration = broker.declare()

    def standing():
        now = broker.now(declaration)
        return now.state, now.action, now.awaiting_signature

    assert standing() == ("opening", "sign", True)
    site.clock.skip(hours=3)  # the permit's 30 minutes do not run yet
    assert site.after_work(queries.message(site.journal, declaration.message_id)).reason == "awaiting_permit"
    assert desk.sign_all() == [1]
    assert standing() == ("opening", None, False)
    assert timedelta(minutes=29) < broker.now(declaration).deadline - site.clock() < timedelta(minutes=31)
    site.clock.skip(minutes=31)
    assert site.after_work(queries.message(site.journal, declaration.message_id)).reason == "permit_overdue"
    site.clock.ahead = timedelta()
    broker.feed(broker.permit())
    assert standing() == ("opening", "sign", True)
    assert desk.sign_all() == [2, 1]
    assert standing() == ("sent", None, False)
    (sent,) = broker.sent("CMN.11023")
    assert len(members_in(sent)) == 2
    broker.feed(broker.registration(sent))
    broker.feed(broker.request(sent.process_id))
    reply = site.after_work(send_document(site.pipeline, OPERATOR, declaration.id, File("a.pdf", b"%PDF")))
    assert standing() == ("documents_requested", "sign", True)
    assert desk.sign_all() == [1, 1]
    assert (site.after_work(reply).state, standing()) == ("delivered", ("registered", None, False))
    assert audit(site.journal).problems == ()


def test_a_declaration_without_a_procedure_shows_that_it_waits(site, desk):
    broker = Broker(site, procedure=False)
    declaration = broker.declare()
    assert (declaration.state, declaration.awaiting_signature) == ("queued", True)
    operator.cancel(site.journal, declaration.message_id)
    assert (broker.now(declaration).state, broker.now(declaration).awaiting_signature) == ("not_sent", False)


@pytest.mark.parametrize(
    ("keys", "route", "cause"),
    [
        ({}, {"format": "cades", "match": {"file_name": "*.pdf"}}, 'the route out has format = "cades"'),
        ({"cert": None}, {}, "signers.main: a key at a workstation needs cert"),
        ({"key": "workstation:anna"}, {}, "nothing after the colon"),
    ],
)
def test_what_cannot_work_is_refused_at_start(site, desk, keys, route, cause):
    site.table["signers"]["main"].update(keys)
    with pytest.raises(GatewayError, match=cause):
        site.open(routes=[outbound(**route)])


def test_the_commands_say_what_waits_and_do_not_wait_for_it(site, desk):
    Broker(site)
    (path := site.folder / "a.xml").write_bytes(stand_in_declaration())
    config = ("--config", site.config())
    assert "Waiting for a signature at the workstation: 1" in eais("submit", path, *config, status=3).stdout
    assert json.loads(eais("submit", path, *config, "--json", status=3).stdout)["awaiting_signature"] == 1
    assert json.loads(eais("status", *config, "--json", status=3).stdout)["awaiting_signature"] == 1
    assert "waits for a signature" in eais("declarations", *config).stdout
    path.write_bytes(stand_in_declaration())
    assert "1 would be delivered" in eais("submit", path, *config, "--dry-run").stdout
