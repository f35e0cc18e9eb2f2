"""The console's guards and edges, without a browser."""

from datetime import timedelta

import pytest
from lxml import html

from gateway import limits
from gateway.locale import translated
from gateway.sandbox.starter import demo_declaration
from gateway.schema.catalogue import Catalogue
from gateway.validator import Validator
from gateway.web.console.chart import Span, chart
from gateway.web.console.excerpts import excerpt
from gateway.web.console.labels import LABELS
from gateway.web.store import operators
from tests.support.command import eais
from tests.support.outside import SAMPLES
from tests.support.web import BROWSER, PASSWORD, csrf_of, log_in, problem, send, serving


@pytest.fixture(scope="module")
def console(server):
    return server.console()


def checked(console, data, **query):
    form = {"csrf": csrf_of(console.get("/console/check"))}
    response = console.post("/console/check", params=query, data=form, files={"document": ("a.xml", data)})
    assert response.status_code == 200
    return html.fromstring(response.text)


def test_every_page_needs_a_login(server, api, console):
    here = f"/console/messages/{send(api, b'<a/>')['id']}"
    pages = [("GET", path) for path in ("/console", "/console/check", here, f"{here}/download/original")]
    pages += [
        ("POST", path) for path in ("/console/check", "/console/logout", f"{here}/retry", f"{here}/cancel")
    ]
    for method, path in pages:
        assert (
            server.http(headers=BROWSER)
            .request(method, path)
            .headers["location"]
            .startswith("/console/login")
        )
        assert "log in" in problem(api.request(method, path), 403, "forbidden")
    cookie = {"Cookie": f"eais_session={console.cookies['eais_session']}"}
    problem(server.http().get("/v1/messages", headers=cookie), 401, "unauthenticated")


def test_every_form_needs_its_own_sessions_token(server, api, console):
    message = send(api, b"<a/>")
    here = f"/console/messages/{message['id']}"
    own, foreign = csrf_of(console.get(here)), csrf_of(server.console().get(here))
    for path in ("/console/login", "/console/logout", f"{here}/retry", f"{here}/cancel", "/console/check"):
        files = {"document": b"<a/>"} if path.endswith("check") else None
        for token, site in ("", "same-origin"), (foreign, "same-origin"), (own, "same-site"):
            response = console.post(path, data={"csrf": token}, files=files, headers={"Sec-Fetch-Site": site})
            assert response.status_code == 403, path
    assert len(api.get(f"/v1/messages/{message['id']}/history").json()["events"]) == 2


def test_a_session_ends_with_logout_reset_or_removal(server):
    config = ("--config", server.config)
    password = eais("operator", "add", "Дежурный", *config).stdout.strip()
    assert "дежурный" in eais("operator", "list", *config).stdout
    for command in (None, "reset", "remove"):
        http = server.http(headers=BROWSER)
        cookie = log_in(http, "ДЕЖУРНЫЙ", password).headers["set-cookie"]
        assert "HttpOnly" in cookie
        assert "SameSite=strict" in cookie
        token = csrf_of(http.get("/console"))
        if command:
            password = eais("operator", command, "дежурный", *config).stdout.strip()
        else:
            http.post("/console/logout", data={"csrf": token})
        assert server.http().get("/console", headers={"Cookie": cookie.partition(";")[0]}).status_code == 403


def test_a_session_expires_and_no_secret_is_stored(site):
    operators.add(site.journal, "a", PASSWORD)
    assert operators.log_in(site.journal, "a", PASSWORD + "x") is None
    secret = operators.log_in(site.journal, "a", PASSWORD)
    with site.journal.reading() as connection:
        rows = str(connection.exec_driver_sql("SELECT * FROM operators, sessions").one())
    assert secret not in rows
    assert PASSWORD not in rows
    assert operators.of_session(site.journal, secret) == "a"
    site.clock.ahead += limits.SESSION
    assert operators.of_session(site.journal, secret) is None


def test_failed_logins_are_limited(site):
    with serving(site.config(web={"workers": 0})) as server:
        name, http = server.operator(), server.http()
        for _ in range(limits.FAILED_LOGINS):
            problem(log_in(http, name, "wrong"), 403, "forbidden")
        problem(refused := log_in(http, name.upper()), 429, "too_many_requests")
        assert 0 < int(refused.headers["retry-after"]) <= 180
        assert "Try again in" in log_in(server.http(headers=BROWSER), name).text
        assert log_in(http, server.operator()).status_code == 303


def test_a_login_leads_only_to_the_console(server):
    name = server.operator()
    for wanted, reached in (
        ("/console/check?lang=ru",) * 2,
        ("//example.test", "/console"),
        ("/console/../v1", "/console"),
    ):
        assert (
            log_in(server.http(), name, path=f"/console/login?next={wanted}").headers["location"] == reached
        )


@pytest.mark.parametrize(
    ("accepted", "language"),
    [
        ("ru-RU,ru;q=0.9,en;q=0.8", "ru"),
        ("en;q=0.2, de, RU ; q=0.7", "ru"),
        ("ru;q=0", "en"),
        ("ru, en", "ru"),
        ("ru;q=x, *", "en"),
    ],
)
def test_the_language_follows_the_browsers_weights(server, accepted, language):
    page = server.http().get("/console/login", headers={"Accept-Language": accepted})
    assert f'<html lang="{language}">' in page.text


def test_every_check_of_every_sample_is_worded_in_russian(console, api):
    words = translated(LABELS, "ru")
    signed = [each.read_bytes() for each in (SAMPLES / "signed").glob("*.xml")]
    signed += [
        api.post(f"/v1/sign?format={each}&level=T", content=b"<a/>").content for each in ("cades", "xades")
    ]
    for data in signed:
        page, report = checked(console, data, lang="ru"), api.post("/v1/verify", content=data).json()
        shown = "partial" if report["partial"] and report["verdict"] == "valid" else report["verdict"]
        assert page.get_element_by_id("verdict").findtext("strong") == words["verdict"][shown]
        for check in (check for each in report["signatures"] for check in each["checks"]):
            assert words["check"][check["name"].partition(".")[0]] in page.text_content()
            assert not check["reason"] or words["reason"][check["reason"]] in page.text_content()


@pytest.mark.parametrize(
    ("data", "verdict"),
    [
        (b"\xff\0", "Cannot be read"),
        (b"<a", "Cannot be read"),
        (b'{"a": 1}', "Not signed"),
        (b"<a/>", "Not signed"),
    ],
)
def test_what_is_not_a_signed_document_is_said_to_be_so(console, data, verdict):
    tile = checked(console, data, lang="en").get_element_by_id("verdict")
    assert (tile.findtext("strong"), "invalid" in tile.classes) == (verdict, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1251"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", ""])
def test_a_schema_error_stands_by_its_line(encoding, line_end):
    text = demo_declaration().decode().replace("250.5", "много").replace("UTF-8", encoding)
    data = text.replace("\n", line_end).encode(encoding)
    found = excerpt(data, Validator(Catalogue()).review(data).to_dict()["problems"], Catalogue())
    assert [line.text.strip() for line in found.lines if line.problems] == [
        "<GrossWeight>много</GrossWeight>"
    ]
    assert len(found.lines) == 5


def test_the_chart_counts_outcomes_where_they_fell(site):
    for document in (demo_declaration(), demo_declaration(), b"<a/>"):
        site.send(document)
    site.clock.ahead += timedelta(hours=2)
    assert not any(chart(site.journal, Span.HOUR).totals.values())
    day = chart(site.journal, Span.DAY)
    assert day.totals == {"delivered": 2, "duplicate": 0, "held": 0, "rejected": 1}
    assert {index for index, bar in enumerate(day.bars) if bar.layers} <= {42, 43}


def test_a_partial_signature_is_never_shown_as_plainly_valid(console, api):
    forged = (SAMPLES / "signed" / "enveloped-part-changed-outside.xml").read_bytes()
    page = checked(console, forged)
    assert page.xpath("//*[@id='verdict']/@class") == ["verdict partial"]
    assert page.xpath("//*[@id='verdict']/strong/text()") == ["Valid for a part only"]
    for each in page, html.fromstring(console.get(f"/console/messages/{send(api, forged)['id']}").text):
        assert each.xpath("//*[@class='card signature']/header/span[1]/@class") == ["badge partial"]


def test_the_document_in_a_cms_is_checked_against_its_schema(console, api):
    signed = api.post("/v1/sign?format=cades", content=demo_declaration().replace(b"250.5", b"heavy"))
    lines = checked(console, signed.content).xpath("//*[@class='line faulty']/pre/text()")
    assert [each.strip() for each in lines] == ["<GrossWeight>heavy</GrossWeight>"]
