import json
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gateway
from gateway.authority import (
    Answer,
    HttpAuthority,
    Identity,
    Outcome,
    is_valid_inn,
    load_authority,
    needs_power_of_attorney,
    require_well_formed,
)
from gateway.authority.checking import check_power
from gateway.errors import UsageError
from gateway.pki.loading import load_certificates
from gateway.report import PowerOfAttorney
from gateway.sandbox.authority import StubAuthority
from gateway.sandbox.loopback import LoopbackServer, Response
from tests.support.command import eais
from tests.support.outside import SAMPLES, corpus
from tests.support.sandbox import (
    COMPANY_INN,
    MCD_ID,
    PERSON_INN,
    PERSON_SNILS,
    declarant,
    make_ca,
    power,
    representative,
    services,
)

AT, SECOND = datetime(2025, 3, 1, 12, tzinfo=UTC), timedelta(seconds=1)
NAMED = PowerOfAttorney(MCD_ID.upper(), COMPANY_INN)
PASSED, UNAVAILABLE = ("passed", None), ("indeterminate", "authority_unavailable")


@pytest.fixture(scope="module")
def ca(tmp_path_factory):
    return make_ca(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def check(ca):
    person = representative(ca).certificate

    def run(authority, named=NAMED, certificate=person, **options):
        options = {"at": AT, "proven": False, **options}
        return [(each.status, each.reason) for each in check_power(authority, certificate, named, **options)]

    return run


@pytest.fixture
def scripted():
    """An authority that replies with what `script` makes of the request."""
    with LoopbackServer() as server:
        yield lambda script, **options: HttpAuthority(server.mount("ask", script), **options)


def confirmation(request, query=(), **members):
    reply = {"query": json.loads(request.body) | dict(query), "outcome": "confirmed", **members}
    return Response(200, json.dumps(reply).encode())


@pytest.mark.parametrize("registered", [COMPANY_INN, "00" + COMPANY_INN])
@pytest.mark.parametrize("named", [COMPANY_INN, "00" + COMPANY_INN])
def test_a_company_is_the_same_behind_two_zeros(check, registered, named):
    authority = StubAuthority([replace(power(), inn_principal=registered)])
    assert check(authority, PowerOfAttorney(MCD_ID, named)) == [PASSED]
    assert check(authority, PowerOfAttorney(MCD_ID, "009900000017")) == [("failed", "other_principal")]
    assert Identity(innle=registered).describes(Identity(innle=named))
    assert Identity(inn="00" + COMPANY_INN).describes(Identity(innle=named))
    assert is_valid_inn(named) and not is_valid_inn(named[:-1] + "1")


class Plugin:
    def __init__(self, answer=lambda query: Answer(query, Outcome.CONFIRMED)):
        self.ask = answer


@pytest.mark.parametrize(
    ("changes", "proven", "expected"),
    [
        ({}, False, PASSED),
        ({"valid_from": AT, "valid_until": AT}, False, PASSED),
        ({"representative": Identity(snils=PERSON_SNILS)}, False, PASSED),
        ({"mcd_id": MCD_ID.replace("0", "1")}, False, ("failed", "power_unknown")),
        ({"revoked_at": AT}, True, ("failed", "power_revoked")),
        ({"revoked_at": AT + SECOND}, False, ("indeterminate", "power_revoked_later")),
        ({"revoked_at": AT + SECOND}, True, PASSED),
        ({"revoked_at": AT + SECOND, "powers": ()}, True, ("failed", "power_not_granted")),
        ({"valid_until": AT - SECOND}, False, ("failed", "power_expired")),
        ({"valid_from": AT + SECOND}, False, ("failed", "power_not_yet_in_force")),
        ({"inn_principal": "9900000017"}, False, ("failed", "other_principal")),
        ({"representative": Identity(inn="990000000115")}, False, ("failed", "other_representative")),
        (
            {"representative": Identity(inn=PERSON_INN, snils="1" * 11)},
            False,
            ("failed", "other_representative"),
        ),
        ({"representative": Identity(innle=COMPANY_INN)}, False, ("failed", "other_representative")),
        ({"powers": ("A", "C")}, False, ("failed", "power_not_granted")),
    ],
)
def test_every_outcome_over_http(ca, check, changes, proven, expected):
    with services(ca, powers=[power(**{"powers": ("A", "B", "C"), **changes})]) as server:
        assert check(HttpAuthority(server.authority_url), powers=("B", "A"), proven=proven) == [expected]


def test_the_request_has_the_five_items_and_the_token(check, scripted):
    seen = []
    authority = scripted(lambda request: seen.append(request) or confirmation(request), token="s3cret")
    assert check(authority, powers=("A",)) == [PASSED]
    assert json.loads(seen[0].body) == {
        "mcd_id": MCD_ID.upper(),
        "inn_principal": COMPANY_INN,
        "representative": {"inn": PERSON_INN, "snils": PERSON_SNILS, "innle": None},
        "powers": ["A"],
        "signed_at": "2025-03-01T12:00:00+00:00",
    }
    assert seen[0].headers["Authorization"] == "Bearer s3cret"
    assert "s3cret" not in repr(authority)


@pytest.mark.parametrize(
    "script",
    [
        *(
            lambda request, status=status: replace(confirmation(request), status=status)
            for status in (202, 404, 503)
        ),
        *(
            lambda _, body=body: Response(200, body)
            for body in (b"", b"<html>", b"[]", b"\xff", b"[" * 10**5)
        ),
        lambda _: Response(302, headers={"Location": "/ask"}),
        lambda _: Response(200, b'{"outcome": "confirmed"}'),
        lambda request: Response(200, b'{"outcome": "revoked", ' + confirmation(request).body[1:]),
        lambda request: confirmation(request, padding="x" * 2**20),
        *(
            lambda request, value=value: confirmation(request, outcome=value)
            for value in ("ok", True, None, [])
        ),
        *(lambda request, at=at: confirmation(request, revoked_at=at) for at in ("", "2025-01-01", 5, False)),
        lambda request: confirmation(request, {"mcd_id": MCD_ID.replace("0", "1")}),
        lambda request: confirmation(request, {"inn_principal": "9900000017"}),
        lambda request: confirmation(request, {"representative": {"inn": "990000000115"}}),
        lambda request: confirmation(request, {"powers": []}),
        lambda request: confirmation(request, {"signed_at": "2025-03-01T12:00:01Z"}),
    ],
)
def test_a_bad_reply_is_indeterminate_and_forgotten(check, scripted, script):
    scripts = [confirmation, script]
    authority = scripted(lambda request: scripts.pop()(request))
    assert check(authority, powers=("A",)) == [UNAVAILABLE]
    assert check(authority, powers=("A",)) == [PASSED]


def test_an_echo_may_be_spelt_differently(check, scripted):
    echo = {"mcd_id": MCD_ID, "powers": ["B", "A"], "signed_at": "2025-03-01T15:00:00+03:00"}
    assert check(scripted(lambda request: confirmation(request, echo, extra=1)), powers=("A", "B")) == [
        PASSED
    ]


def test_an_outage_and_a_time_out(check, scripted):
    release = threading.Event()
    slow = scripted(lambda request: release.wait(30) and confirmation(request), timeout=0.2)
    assert check(slow) == [UNAVAILABLE]
    release.set()
    with LoopbackServer() as gone:
        pass
    assert check(HttpAuthority(gone.url)) == [UNAVAILABLE]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (lambda query: 1 / 0, UNAVAILABLE),
        (lambda query: True, UNAVAILABLE),
        (lambda query: Answer(query, "fine"), UNAVAILABLE),
        (lambda query: Answer(replace(query, inn_principal="1"), Outcome.CONFIRMED), UNAVAILABLE),
        (lambda query: Answer(query, Outcome.CONFIRMED, AT.replace(tzinfo=None)), UNAVAILABLE),
        (lambda query: Answer(query, Outcome.CONFIRMED, AT - SECOND), ("failed", "power_revoked")),
        (lambda query: Answer(query, Outcome.REVOKED), ("failed", "power_revoked")),
        (lambda query: Answer(query, Outcome.REVOKED, AT + SECOND), ("indeterminate", "power_revoked_later")),
    ],
)
def test_a_plugin_is_not_taken_at_its_word(check, answer, expected):
    assert check(Plugin(answer), proven=True) == [expected]


def test_what_is_decided_without_an_authority(ca, check):
    assert check(None) == [("indeterminate", "no_authority")]
    for half in (PowerOfAttorney(MCD_ID, None), PowerOfAttorney("", COMPANY_INN)):
        assert check(Plugin(), half) == [("indeterminate", "power_incomplete")]
    for bad in (PowerOfAttorney("17", COMPANY_INN), PowerOfAttorney(MCD_ID, "99")):
        assert check(Plugin(), bad) == [("failed", "power_malformed")]
    assert check(StubAuthority([power()]), PowerOfAttorney(MCD_ID, "9900000001")) == [
        ("failed", "other_principal"),
        ("warning", "inn_check_digits"),
    ]
    assert check(Plugin(), certificate=ca.issue("Test Nobody").certificate) == [
        ("indeterminate", "signer_unidentified")
    ]
    assert check(None, None) == []
    assert check(None, None, required=True) == [("failed", "power_of_attorney_required")]
    assert check(None, None, declarant(ca).certificate, required=True) == [PASSED]


def test_step_1_22_starts_at_midnight_in_moscow(ca):
    start = datetime(2023, 8, 31, 21, tzinfo=UTC)
    assert needs_power_of_attorney(representative(ca, not_before=start).certificate)
    assert not needs_power_of_attorney(representative(ca, not_before=start - SECOND).certificate)
    assert not needs_power_of_attorney(declarant(ca, not_before=start).certificate)


def test_the_inns_of_real_certification_authorities_have_right_check_digits():
    files = [path for path in corpus("gost/pki").rglob("*") if path.suffix in (".cer", ".crt", ".pem")]
    certificates = [each for path in files for each in load_certificates(path)]
    inns = {
        each.innle for each in certificates if each.asn1.ca and "ТЕСТ" not in str(each.subject).upper()
    } - {None}
    inns = {inn for inn in inns if len(inn) == 10}  # one CA wrote its KPP there
    assert len(inns) >= 3
    assert [inn for inn in inns if not is_valid_inn(inn)] == []


@given(st.from_regex(r"[1-9][0-9]{8,9}", fullmatch=True))
def test_exactly_one_ending_completes_an_inn(stem):
    endings = "0123456789" if len(stem) == 9 else [f"{number:02}" for number in range(100)]
    assert sum(is_valid_inn(stem + ending) for ending in endings) == 1


@pytest.mark.parametrize(
    ("mcd_id", "inn", "message"),
    [
        (MCD_ID, None, "needs both"),
        (None, COMPANY_INN, "needs both"),
        ("", "", "not a UUID"),
        (MCD_ID + "\n", COMPANY_INN, "not a UUID"),
        (MCD_ID, "0000000000", "region code"),
        (MCD_ID, "９９00000000", "10 or 12 digits"),
        (MCD_ID, "9900000001", "check digits"),
        (MCD_ID, "990000000051", "check digits"),
    ],
)
def test_signing_refuses_bad_fields(mcd_id, inn, message):
    require_well_formed(None, None)
    require_well_formed(MCD_ID, PERSON_INN)
    with pytest.raises(UsageError, match=message):
        require_well_formed(mcd_id, inn)


def test_loading_by_name(tmp_path, monkeypatch, check):
    metadata = tmp_path / "register_client-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: register-client\nVersion: 1\n")
    factory = "gateway.sandbox.authority:StubAuthority"
    (metadata / "entry_points.txt").write_text(f"[eais_gateway.authorities]\nregister = {factory}\n")
    monkeypatch.syspath_prepend(tmp_path)
    for name in (factory, "register"):
        assert check(load_authority(name, powers=[power()])) == [PASSED]
    for name in (
        "absent",
        "absent.module:make",
        "json:absent",
        "builtins:object",
        "ftp://127.0.0.1",
        "127.0.0.1:1",
    ):
        with pytest.raises(UsageError):
            load_authority(name)


def test_the_token_comes_from_the_environment_and_is_never_quoted(monkeypatch):
    monkeypatch.setenv("EAIS_AUTHORITY_TOKEN", "s3cret\r\nX: y")
    with pytest.raises(UsageError, match="token") as caught:
        load_authority("http://127.0.0.1:1")
    assert "s3cret" not in str(caught.value)


def test_the_sample_message_is_valid_once_the_authority_knows_its_power(ca):
    pki = SAMPLES / "signed" / "pki"
    with services(ca) as server:
        arguments = ["verify", pki.parent / "power-of-attorney.xml", "--authority", server.authority_url]
        arguments += ["--trust", pki / "root.pem", "--certs", pki / "ca.pem", "--crl", pki]
        assert "power_unknown" in eais(*arguments, status=1).stdout
        server.authority.add(power())
        assert ": VALID" in eais(*arguments).stdout


@pytest.mark.parametrize("demand", [("--require-power-of-attorney",), ("--power", "DECLARE")])
def test_a_demanded_power_is_not_escaped_by_naming_none(ca, demand, tmp_path):
    for name, signer in (("person", representative(ca)), ("company", declarant(ca))):
        (tmp_path / name).write_bytes(gateway.sign(b"<a/>", signer))
    trust = "--trust", ca.root_path, "--certs", ca.ca_path, "--crl", ca.root_path.parent
    assert ": VALID" in eais("verify", tmp_path / "person", *trust).stdout
    assert ": VALID" in eais("verify", tmp_path / "company", *trust, *demand).stdout
    refused = eais("verify", tmp_path / "person", *trust, *demand, status=1)
    assert "power_of_attorney_required" in refused.stdout
