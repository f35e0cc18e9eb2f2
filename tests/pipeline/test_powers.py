import json

import pytest

from gateway.errors import UsageError
from gateway.sandbox.stand_ins import stand_in_declaration
from tests.support.albums import DEMO
from tests.support.command import eais
from tests.support.declarations import CONSISTENT
from tests.support.outside import corpus
from tests.support.pipeline import Site, files, outbound
from tests.support.powers import HEAD, company, person, put
from tests.support.procedure import Broker
from tests.support.sandbox import COMPANY_INN, MCD_ID, PERSON_INN, representative

OTHER = "9900000017"


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    (tmp_path / "powers").mkdir()
    site.table["authority"] = {"folder": "powers"}
    site.table["signers"]["main"] = site.keys_of(representative(site.ca))
    yield site
    site.close()


def grant(site, inn=COMPANY_INN, **parts):
    return put(
        site.folder / "powers",
        site.ca.issue("Head", inn=HEAD, innle=inn),
        by=company("РосОргДовер", inn),
        **parts,
    )


def signed_under(site, message):
    assert message.state == "delivered", message.note
    (signature,) = site.pipeline.resources.verifier.verify(
        (site.out / message.file_name).read_bytes()
    ).signatures
    return signature.power_of_attorney and (
        signature.power_of_attorney.mcd_id,
        signature.power_of_attorney.inn_principal,
    )


def declaration(inn):
    return DEMO.replace(COMPANY_INN, inn).replace("7c9e6679", inn[-8:]).encode()


def test_one_route_signs_for_each_client_under_its_own_power(site):
    first = grant(site, term=("2024-01-01", "2080-01-01"))
    revoked = grant(site)
    grant(site, codes=("PAY",))
    grant(site, to=(HEAD,))
    grant(site, term=("2024-01-01", "2024-02-01"))
    site.open(
        routes=[outbound(powers="DECLARE")], authority={"folder": "powers", "revoked": [revoked.upper()]}
    )
    assert signed_under(site, site.send(declaration(COMPANY_INN))) == (first, COMPANY_INN)
    held = site.send(declaration(OTHER))
    assert (held.state, held.reason, len(files(site.out))) == ("held", "no_power_of_attorney", 1)
    second = grant(site, OTHER)
    assert signed_under(site, site.send(declaration(OTHER), again=True)) == (second, OTHER)


def test_when_none_is_picked(site):
    number = grant(site, OTHER)
    assert signed_under(site, site.send(declaration(PERSON_INN))) is None
    site.open(routes=[outbound(pick_power=False)])
    assert signed_under(site, site.send(declaration(OTHER))) is None
    site.open(routes=[outbound(inn_principal=OTHER)])
    assert signed_under(site, site.send(declaration(COMPANY_INN))) == (number, OTHER)


def test_a_note_says_why_a_power_cannot_be_used(site):
    grant(site, term=("2024-01-01", "2024-02-01"))
    assert "runs from 2024-01-01 to 2024-02-01" in site.send(declaration(COMPANY_INN)).note


def test_a_sub_delegation_is_tried_only_for_the_principal_above_it(site):
    top = grant(site, to=(HEAD,), delegation=2)
    number = put(
        site.folder / "powers", site.ca.issue("Head", inn=HEAD), parent=top, by=person("ФЛПерПолн", HEAD)
    )
    assert signed_under(site, site.send(declaration(COMPANY_INN))) == (number, COMPANY_INN)
    assert f"the folder has no power of attorney from INN {OTHER}" in site.send(declaration(OTHER)).note


def test_the_rules_see_the_power_that_was_picked(site):
    grant(site)
    grant(site, OTHER)
    site.open(schemas=[corpus("album-5.23.0")], routes=[outbound(strict=["principal_not_named"])])
    message = site.send(CONSISTENT, principal=OTHER)
    assert (message.reason, f"acts for INN {OTHER}" in message.note) == ("broken_rule", True)


def test_a_procedure_is_opened_and_acknowledged_for_the_declarations_principal(site):
    number = grant(site, OTHER)
    grant(site)
    broker = Broker(site, acknowledge=True)
    _, sent = broker.opened(stand_in_declaration(), principal=OTHER)
    broker.feed(broker.registration(sent))
    assert {each.message_type for each in broker.sent()} == {"ED.11001", sent.message_type, "CMN.00002"}
    assert {each.text for one in broker.sent() for each in one.payload.iter("{*}MCDId")} == {number}


def test_the_commands(site):
    number, config = grant(site), site.config()
    (file := site.folder / "a.xml").write_bytes(declaration(COMPANY_INN))
    eais("submit", file, "--config", config)
    (signed,) = site.out.glob("*.xml")
    report = json.loads(eais("verify", signed, "--config", config, "--json", "--power", "DECLARE").stdout)
    assert "register_not_asked" in [each["reason"] for each in report["signatures"][0]["checks"]]
    config = site.config(authority={"folder": "powers", "revoked": [number]})
    assert "revoked" in eais("verify", signed, "--config", config, status=1).stdout


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trust": {}}, "need trust.anchors"),
        ({"authority": {"folder": "powers", "url": "http://127.0.0.1/"}}, "needs either"),
        ({"authority": {"url": "http://127.0.0.1/", "revoked": [MCD_ID]}}, "revoked does not go with url"),
        ({"authority": {"folder": "xsd/result.xsd"}}, "cannot be listed"),
        ({"authority": {"folder": "powers", "revoked_file": "xsd/result.xsd"}}, "line 1"),
        (
            {"authority": {"url": "http://127.0.0.1/"}, "routes": [outbound(pick_power=True)]},
            "needs authority.folder",
        ),
    ],
)
def test_a_wrong_configuration_stops_the_start(site, changes, words):
    with pytest.raises(UsageError, match=words):
        site.open(**changes)
