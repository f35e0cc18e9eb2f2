"""The console in Chromium. Any script error, broken policy or request to another origin fails the test."""

import base64
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from gateway.sandbox.examples import COMPANY_INN, MCD_ID
from gateway.sandbox.starter import demo_declaration
from gateway.signing import sign
from gateway.web.store import operators
from tests.support.cluster import until
from tests.support.outside import SAMPLES, tool
from tests.support.practice import scenario
from tests.support.sandbox import representative
from tests.support.web import PASSWORD, send, settled

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(text), each => each.charCodeAt(0))], name));
  }
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""
MARKUP = '<img src=x onerror="alert(1)"><b id="stray">'


@pytest.fixture(scope="module")
def visit(server):
    usual = server.operator()

    @contextmanager
    def visiting(path="/console", server=server, name=usual, **options):
        with browser.new_context(base_url=server.url, **{"locale": "en-GB", **options}) as context:
            page, faults = context.new_page(), []
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.on("request", lambda sent: sent.url.startswith(server.url) or faults.append(sent.url))
            page.goto(path)
            page.fill("[name=name]", name)
            page.fill("[name=password]", PASSWORD)
            with page.expect_navigation():
                page.click("button.primary")
            yield page
            assert faults == []

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET) as browser,
    ):
        yield visiting


def drop(page, **files):
    with page.expect_navigation():
        page.evaluate(DROP, [[name, base64.b64encode(data).decode()] for name, data in files.items()])


def follow(page, locator):
    with page.expect_navigation():
        locator.click()


def test_a_dropped_file_shows_its_signature(visit, world):
    signer, tsa = representative(world.ca), world.services.tsa_url
    signed = sign(demo_declaration(), signer, mcd_id=MCD_ID, inn_principal=COMPANY_INN, tsa=tsa)
    with visit("/console/check") as page:
        drop(page, **{"signed.xml": signed})
        expect(page.locator("#verdict strong")).to_have_text("Valid")
        expect(page.locator("#schema strong")).to_have_text("Fits")
        names = [each.certificate.subject.short for each in (signer, world.ca.issuing, world.ca.root)]
        expect(page.locator(".chain bdi")).to_have_text(names)
        expect(page.locator(".stamp .badge")).to_have_text("Valid")
        expect(page.locator("dd", has_text=MCD_ID).locator(".badge")).to_have_text("Passed")

        drop(page, **{"changed.xml": signed.replace(b"250.5", b"heavy")})
        expect(page.locator("#verdict strong")).to_have_text("Invalid")
        expect(page.locator(".signature .finding")).to_contain_text("The content was changed after signing.")
        expect(page.locator(".faulty pre")).to_have_text("<GrossWeight>heavy</GrossWeight>")
        expect(page.locator(".faulty .finding")).to_contain_text("does not fit the field's type")

        drop(page, **{"part.xml": (SAMPLES / "signed" / "enveloped-part.xml").read_bytes()})
        expect(page.locator("#verdict")).to_contain_text("Part of the document is not covered")

        drop(
            page,
            **{
                "a.txt": b"text",
                "a.txt.sig": sign(b"text", world.signer, format="cades", packaging="detached"),
            },
        )
        expect(page.locator("#verdict strong")).to_have_text("Valid")


def test_it_works_in_russian_without_scripts(visit):
    with visit("/console/check", locale="ru-RU", java_script_enabled=False) as page:
        page.set_input_files("[name=document]", SAMPLES / "signed" / "revoked.xml")
        follow(page, page.get_by_role("button", name="Проверить"))
        expect(page.locator(".signature .finding").first).to_contain_text("Сертификат отозван")
        follow(page, page.get_by_role("link", name="English"))
        follow(page, page.get_by_role("link", name="Queue"))
        expect(page.get_by_role("heading", name="Throughput")).to_be_visible()


def test_search_paging_history_retry_and_download(visit, api):
    settled(api, api.post("/v1/batches", files=[("f", (f"Партия-{n}.xml", f"<a{n}/>")) for n in range(27)]))
    document = demo_declaration()
    held = send(api, document, name="Партия-held.xml", customs_code="30000000")
    with visit("/console/messages") as page:
        assert page.locator(".chart rect.rejected").last.bounding_box()["height"] > 0
        page.get_by_role("searchbox").fill("партия-")
        follow(page, page.get_by_role("button", name="Search"))
        expect(page.locator("#count-rejected strong")).to_have_text("27")
        expect(page.locator("tbody tr")).to_have_count(25)
        follow(page, page.locator("[rel=next]"))
        expect(page.locator("tbody a")).to_have_text([f"Партия-{n}.xml" for n in (2, 1, 0)])
        follow(page, page.locator("#count-held"))
        follow(page, page.locator("tbody a"))
        expect(page.locator("main > .finding")).to_contain_text("No route matches the message.")
        with page.expect_download() as download:
            page.get_by_role("link", name="Original").click()
        assert (download.value.suggested_filename, download.value.path().read_bytes()) == (
            held["name"],
            document,
        )

        follow(page, page.get_by_role("button", name="Retry"))
        api.get(f"/v1/messages/{held['id']}?wait=30")
        page.reload()
        follow(page, page.get_by_role("button", name="Cancel the message"))
        steps = ["Received", "Held for an operator", "Tried again", "Held for an operator", "Rejected"]
        expect(page.locator(".history strong")).to_have_text(steps)
        expect(page.locator(".history")).to_contain_text("tried again by operator-")
        follow(page, page.get_by_role("button", name="Log out"))
        page.goto("/console")
        assert page.url.endswith("/console/login")


@pytest.mark.parametrize("locale", ["ru-RU", "en-GB"])
def test_text_stays_text_and_fits_a_phone(visit, api, locale):
    escaped = MARKUP.replace("<", "&lt;").encode()
    wrong = demo_declaration().replace(b"250.5", escaped + b"9" * 300)
    messages = [send(api, each, name=MARKUP + "x" * 150) for each in (wrong, demo_declaration())]

    def check(page):
        assert page.locator("#stray, img[onerror]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, page.url

    with visit(locale=locale, viewport={"width": 340, "height": 700}) as page:
        for path in (f"/console?q={MARKUP}", *(f"/console/messages/{each['id']}" for each in messages)):
            page.goto(path)
            expect(page.locator("main")).to_contain_text(MARKUP)
            check(page)
        page.goto("/console/check")
        drop(page, **{MARKUP: api.post("/v1/sign", content=wrong).content})
        expect(page.locator(".faulty .finding")).to_contain_text(MARKUP)
        check(page)


def test_a_declaration_is_dropped_confirmed_by_keyboard_and_released(visit, practice):
    name = practice.operator()
    operators.change_signers(practice.journal, name, given=["declarant"])

    def state_after_reload():
        page.goto("/console/declarations?q=чай")
        return page.locator("tbody .badge").all_inner_texts()

    with visit("/console/send", practice, name, locale="ru-RU") as page:
        drop(page, **{"чай.xml": scenario("release"), "чай-лишний.xml": scenario("refusal"), "x.xml": b"<a"})
        expect(page.locator(".file > header .badge")).to_contain_text(["Ошибок нет"] * 2 + ["Не будет"])
        expect(page.locator(".file").first).to_contain_text("Кофе")
        page.get_by_role("checkbox", name="чай-лишний.xml").press("Space")
        with page.expect_navigation():
            page.get_by_role("button", name="Подписать и отправить").press("Enter")
        until(lambda: len(state_after_reload()) == 1 and page.locator("tbody .dt-released").count())
        with page.expect_navigation():
            page.locator("tbody a").press("Enter")
        expect(page.locator("h1")).to_contain_text("10000000/")
        expect(page.locator("#decisions")).to_contain_text("Выпуск разрешён")
        expect(page.locator("#timeline")).to_contain_text(name)
