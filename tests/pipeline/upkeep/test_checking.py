import json
import socket
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from gateway.pipeline.upkeep.checking import check
from gateway.pipeline.upkeep.outlook import outlook
from gateway.pki.objects.extensions import Profile
from gateway.sandbox.loopback import LoopbackServer
from tests.support.albums import xsd
from tests.support.cluster import AMQP, Rabbit
from tests.support.command import eais
from tests.support.pipeline import inbound, outbound
from tests.support.powers import HEAD, put
from tests.support.procedure import ENVELOPE
from tests.support.receivers import Mailbox, mail_server
from tests.support.sandbox import COMPANY_INN, MCD_ID, declarant, make_ca, power, representative, services


def days(count):
    return datetime.now(UTC) + timedelta(days=count)


def found(site, **changes):
    checks = check(site.settings(**changes))
    return {(each.status[0], each.name, each.reason) for each in checks if each.status != "passed"}


def with_signer(site, signer):
    return {"signers": {"main": site.keys_of(signer)}}


def to(keys):
    return {"destinations": {"out": keys}, "routes": [outbound()]}


def test_a_sound_gateway_has_no_findings_and_gets_no_files(site):
    before = set(site.folder.rglob("*"))
    assert found(site) == set()
    assert set(site.folder.rglob("*")) == before


def test_the_journal_answers(either):
    either.open()
    assert found(either) == set()


@pytest.mark.parametrize(
    ("left", "expected"),
    [
        (31, set()),
        (29, {("w", "signers.main", "certificate_ending")}),
        (-1, {("f", "signers.main", "certificate_expired")}),
    ],
)
def test_the_end_of_a_certificate(site, left, expected):
    signer = declarant(site.ca, not_after=days(left))
    assert {
        each for each in found(site, **with_signer(site, signer)) if each[0] == "f" or left > 0
    } == expected


def test_the_end_of_a_keys_usage_period(site, monkeypatch):
    monkeypatch.setattr(Profile, "key_usage_period", property(lambda _: (None, days(10))))
    assert found(site) == {("w", "signers.main", "key_period_ending")}


def test_each_fault_is_told(site, tmp_path):
    stranger = site.keys_of(declarant(make_ca(tmp_path / "other")))
    revoked = declarant(site.ca)
    site.ca.revoke(revoked.certificate)
    signers = {
        "main": {**site.table["signers"]["main"], "cert": stranger["cert"]},
        "stranger": stranger,
        "revoked": site.keys_of(revoked),
        "command": {"key": ["false"], "cert": site.table["signers"]["main"]["cert"]},
        "desk": {"key": "workstation:", "cert": site.keys_of(declarant(site.ca, not_after=days(3)))["cert"]},
    }
    (site.folder / "xsd/bad.xsd").write_text(xsd("urn:bad:1.0", '<xs:element name="Bad" type="Nothing"/>'))
    site.out.write_text("")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"postgresql://eais@127.0.0.1:{deaf.getsockname()[1]}/none"
        faults = found(site, signers=signers, journal={"url": url})
    assert {(status, name) for status, name, _ in faults} == {
        ("w", "signers.desk"),
        *(("f", f"signers.{each}") for each in ("main", "stranger", "revoked", "command")),
        *(("f", each) for each in ("schemas", "destinations.out", "journal")),
    }


def test_a_stale_crl_is_a_warning_unless_it_has_a_successor(site):
    old = site.folder / "old.crl"
    old.write_bytes(site.ca.crl(now=days(-3)))
    trust = site.table["trust"]
    assert found(site, trust={**trust, "crls": [*trust["crls"], old]}) == set()
    assert found(site, trust={**trust, "crls": [trust["crls"][0], old]}) == {
        ("w", "trust.crls", "stale_crl"),
        ("w", "signers.main", "revocation_stale"),
    }


def test_powers_in_a_folder(site):
    folder, head = site.folder / "powers", site.ca.issue("Head", inn=HEAD, innle=COMPANY_INN)
    site.table.update(with_signer(site, representative(site.ca)), authority={"folder": "powers"})
    put(folder, head, term=("2024-01-01", "2024-02-01"))
    assert found(site) == {("w", "authority.folder", "power_expired")}
    ending = put(folder, head, term=("2024-01-01", f"{days(10):%Y-%m-%d}"))
    put(folder, head, to=(HEAD,))
    assert found(site) == {("w", "authority.folder", "power_ending")}
    put(folder, head, term=(f"{days(5):%Y-%m-%d}", "2090-01-01"))
    assert found(site) == set()
    route = outbound(mcd_id=ending, inn_principal=COMPANY_INN)
    assert found(site, routes=[route]) == {("w", "routes[1]", "power_ending")}
    assert found(site, routes=[{**route, "mcd_id": MCD_ID}]) == {("f", "routes[1]", "power_unknown")}


def test_a_power_in_a_register(site):
    site.table.update(with_signer(site, representative(site.ca)))
    with services(site.ca, powers=[power(valid_until=days(10))]) as server:
        routes = [outbound(mcd_id=MCD_ID, inn_principal=COMPANY_INN)]
        assert found(site, routes=routes, authority={"url": server.authority_url}) == {
            ("w", "routes[1]", "power_ending")
        }


def test_a_procedure_needs_its_headers(site):
    changes = {"routes": [outbound(procedure=True)], "envelope": {"soft_version": "5.23.0"}}
    assert found(site, **changes) == {("w", "envelope.participant_id", "missing_header")}


def test_answers_need_signed_by_where_declarations_are_followed(site):
    site.table["envelope"] = ENVELOPE
    assert ("w", "routes[2]", "any_signer") in found(site, routes=[outbound(procedure=True), inbound()])
    guarded = site.open(routes=[outbound(procedure=True), inbound(signed_by=COMPANY_INN)])
    assert [each for each in outlook(guarded.resources, site.journal, days(0)) if each.reason] == []


def test_an_http_destination_is_connected_to_and_gets_no_request(site):
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        keys = {"kind": "http", "url": f"http://127.0.0.1:{listener.getsockname()[1]}/in"}
        assert found(site, **to(keys)) == {("f", "destinations.out", "unreachable")}
        listener.listen()
        assert found(site, **to(keys)) == set()
        with listener.accept()[0] as connection:
            assert connection.recv(100) == b""
    with LoopbackServer() as plain:
        keys["url"] = plain.url.replace("http:", "https:")
        assert found(site, **to(keys)) == {("f", "destinations.out", "unreachable")}


def test_a_mail_server_gets_no_letter(site):
    mailbox = Mailbox()
    with mail_server(mailbox) as keys:
        assert found(site, **to({**keys, "security": "none"})) == set()
        assert found(site, **to(keys)) == {("f", "destinations.out", "unreachable")}
    assert mailbox.letters == []


def test_a_queue_must_exist_and_stays_empty(site):
    with closing(Rabbit()) as rabbit:
        queue = rabbit.queue()
        source = {"kind": "amqp", "url": AMQP, "queue": rabbit.name(), "direction": "inbound"}
        changes = to({"kind": "amqp", "url": AMQP, "routing_key": queue})
        assert found(site, **changes, sources={"erp": source}) == {("f", "sources.erp", "unreachable")}
        assert rabbit.depth(queue) == 0


def test_exit_statuses(site):
    eais("check", "--config", site.config())
    ending = site.config(**with_signer(site, declarant(site.ca, not_after=days(3))))
    result = json.loads(eais("check", "--json", "--config", ending, status=3).stdout)
    assert (result["faults"], result["warnings"]) == (0, 1)
    assert "ОШИБКА" in eais("check", "--lang", "ru", "--config", site.config(nonsense=1), status=1).stdout
    eais("check", "--config", site.folder / "none.toml", status=2)
