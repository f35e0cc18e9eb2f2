"""Signing at a workstation through the API, and in Chromium with a stand-in for the plug-in."""

import base64
import hashlib
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from gateway.customs import container
from gateway.documents.reader import read_xml
from gateway.journal import queries
from gateway.journal.records import Part
from gateway.sandbox.starter import demo_declaration
from gateway.signing import complete, sign
from gateway.web.store import operators
from tests.support.gost import openssl_accepts, openssl_cms, openssl_signer
from tests.support.outside import ROOT, tool
from tests.support.pipeline import Site
from tests.support.web import PASSWORD, csrf_of, problem, serving
from tests.support.workstation import Workstation
from tests.web.test_browser import QUIET, follow

REQUESTS = "/v1/signing-requests"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("workstation"))
    site.table["signers"]["other"] = dict(site.table["signers"]["main"])
    desk = Workstation(site)
    Workstation(site, "other")
    web = {"plugin_script": ROOT / "tests/support/cadesplugin.js", "requests_per_second": 10_000}
    with serving(site.config(web=web)) as desk.server:
        site.open()
        yield desk
    site.close()


def waiting(desk, data, name="a.xml"):
    message = desk.site.accept(data, name)
    desk.site.pipeline.finish(queries.Filter(ids=[message.id]))
    return message


def sent(desk, message):
    desk.site.pipeline.finish(queries.Filter(ids=[message.id]))
    assert queries.message(desk.site.journal, message.id).state == "delivered"
    return queries.content(desk.site.journal, message, Part.SIGNED)


def test_a_program_signs_through_the_api(desk):
    api, stranger = desk.server.client(), desk.server.client(signers=["other"])
    message = waiting(desk, demo_declaration())
    (request,) = api.get(REQUESTS).json()["requests"]
    assert (request["message_id"], request["signer"]) == (message.id, "main")
    octets, path = base64.b64decode(request["octets"]), f"{REQUESTS}/{request['id']}"
    cms = desk.cms(octets)

    assert stranger.get(REQUESTS).json() == {"requests": []}
    problem(stranger.get(f"{path}/draft"), 404, "not_found")
    problem(stranger.post(path, content=cms), 404, "not_found")
    problem(desk.server.client(actions=["read"]).get(REQUESTS), 403, "forbidden")
    for wrong in (desk.cms(b"other"), openssl_cms(octets, *openssl_signer(desk.site.folder))):
        problem(api.post(path, content=wrong), 422, "refused")
    for unreadable in (b"", b"<a/>", cms[:200]):
        problem(api.post(path, content=unreadable), 422, "unreadable")
    assert "workstation" in problem(api.post("/v1/sign", content=b"<a/>"), 422, "bad_parameter")

    openssl_accepts(complete(api.get(f"{path}/draft").content, cms), desk.site.folder)
    assert api.post(path, content=base64.encodebytes(cms)).json() == request
    problem(api.post(path, content=cms), 404, "not_found")
    openssl_accepts(sent(desk, message), desk.site.folder)


def operator_of(desk, *signers):
    name = desk.server.operator()
    operators.change_signers(desk.server.journal, name, given=signers)
    return name


def test_the_console_keeps_requests_to_their_signers_operators(desk):
    message = waiting(desk, demo_declaration())
    (request,) = desk.requests()
    cms, path = desk.cms(request.octets), f"/console/signing/requests/{request.id}"
    plain, other, own = (desk.server.console(operator_of(desk, *each)) for each in ((), ["other"], ["main"]))

    def hand_in(http):
        return http.post(path, content=cms, headers={"X-CSRF-Token": csrf_of(http.get("/console"))})

    assert "/console/signing" not in plain.get("/console").text
    assert (plain.get("/console/signing").status_code, hand_in(plain).status_code) == (403, 403)
    assert message.id not in other.get("/console/signing").text
    assert other.get("/console/signing/review", params={"id": message.id}).status_code == 303
    assert other.get(f"/console/signing/messages/{message.id}").json()["requests"] == []
    assert (hand_in(other).status_code, own.post(path, content=cms).status_code) == (404, 403)
    policies = [
        own.get(each).headers["content-security-policy"]
        for each in ("/console/signing", f"/console/signing/review?id={message.id}")
    ]
    assert ["chrome-extension://" in each for each in policies] == [False, True]
    assert hand_in(own).status_code == 204
    sent(desk, message)


class Token:
    """What is plugged into the stand-in's computer."""

    def __init__(self, desk):
        self.desk, self.store, self.is_willing, self.asked = desk, 2, True, 0
        self.thumbprint = hashlib.sha1(desk.site.signer.certificate.der).hexdigest().upper()

    def thumbprints(self, store):
        return ["0" * 40, *([self.thumbprint] if store == self.store else [])]

    def sign(self, thumbprint, content):
        assert thumbprint == self.thumbprint
        self.asked += 1
        cms = self.desk.cms(base64.b64decode(content), "-cades")
        return self.is_willing and base64.encodebytes(cms).decode().replace("\n", "\r\n")


@pytest.fixture(scope="module")
def browser():
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET) as launched,
    ):
        yield launched


@contextmanager
def visiting(browser, desk, locale="en-GB"):
    token, faults = Token(desk), []
    with browser.new_context(base_url=desk.server.url, locale=locale) as context:
        context.expose_function("standInThumbprints", lambda store: token.thumbprints(store))
        context.expose_function("standInSign", lambda *given: token.sign(*given))
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto("/console/signing")
        page.fill("[name=name]", operator_of(desk, "main"))
        page.fill("[name=password]", PASSWORD)
        follow(page, page.locator("button.primary"))
        yield page, token
    assert faults == []


def test_one_press_signs_a_selection_with_a_containers_second_round(desk, browser):
    ids = [f"00000000-0000-4000-8000-00000000000{each}" for each in range(4)]
    members = [sign(demo_declaration(ids[0]), desk.site.signer), *map(demo_declaration, ids[1:3])]
    packed = container.build_container(list(map(read_xml, members)), desk.site.pipeline.resources.catalogue)
    chosen = [waiting(desk, packed, "<b>box.xml"), waiting(desk, demo_declaration(ids[3]))]
    left = waiting(desk, demo_declaration(), "left.xml")
    with visiting(browser, desk) as (page, token):
        page.get_by_label("Select all").uncheck()
        page.get_by_label("<b>box.xml").check()
        page.get_by_label("a.xml", exact=True).check()
        follow(page, page.get_by_role("button", name="Review the selected"))
        for each in ids:  # the member that was signed before is shown too, as the container will cover it
            expect(page.locator("main")).to_contain_text(each)
        page.get_by_role("button", name="Sign 2 messages").press("Enter")
        expect(page.locator("#outcome")).to_have_text("Everything on this page is signed.", timeout=60_000)
        assert token.asked == 4
    for each in chosen:
        openssl_accepts(sent(desk, each), desk.site.folder)
    (request,) = desk.requests()
    assert request.message_id == left.id
    desk.hand_in(request)


def test_the_page_says_why_it_did_not_sign_and_can_go_on(desk, browser):
    messages = [waiting(desk, demo_declaration()) for _ in range(2)]
    with visiting(browser, desk, "ru-RU") as (page, token):
        follow(page, page.locator("main button.primary"))
        button, outcome = page.get_by_role("button", name="Подписать 2 сообщения"), page.locator("#outcome")
        token.store = None
        button.click()
        expect(outcome).to_contain_text("Подписано не всё")
        expect(page.locator(".progress").last).to_contain_text("Вставьте токен")
        token.store, token.is_willing = 100, False
        button.click()
        expect(outcome).to_contain_text("0x8010006E")
        assert token.asked == 1
        token.is_willing = True
        first = page.locator("[data-message]").first
        seen = first.get_attribute("data-requests")
        first.evaluate("item => item.dataset.requests = 'of-another-draft'")
        button.click()
        expect(outcome).to_contain_text("Подписано не всё", timeout=60_000)
        expect(page.locator(".progress")).to_contain_text(["изменилось", "Подписано"])
        first.evaluate("(item, seen) => item.dataset.requests = seen", seen)
        button.click()
        expect(outcome).to_contain_text("Всё на этой странице подписано", timeout=60_000)
        assert token.asked == 3
    for each in messages:
        sent(desk, each)
