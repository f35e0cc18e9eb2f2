"""The console's view of a document, and its protocols, in Chromium."""

import hashlib

import pytest
from playwright.sync_api import expect

from gateway.signing import sign
from tests.support.albums import DEMO, write_tree
from tests.support.forms import FORM_NAME, form
from tests.support.pipeline import Site, outbound
from tests.support.sandbox import declarant
from tests.support.web import send, serving
from tests.web.test_browser import drop, follow, visit  # noqa: F401

FORM = form("""<style>p { color: rgb(1, 2, 3) }</style><script>document.title = "ran"</script>
    <p id="box" style="position: fixed; inset: 0"><xsl:value-of select="//d:Description"/></p>""")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("viewing"))


@pytest.fixture(scope="module")
def server(site):
    forms = write_tree(site.folder / "forms", {FORM_NAME: FORM})
    routes = [outbound("files", format="cades", match={"file_name": "*.txt"}), outbound()]
    with serving(site.config(forms=[forms], routes=routes)) as running:
        yield running


def test_a_dropped_file_is_shown_and_its_protocol_downloads(visit, site):  # noqa: F811
    signed = sign(DEMO.encode(), declarant(site.ca))
    with visit("/console/check") as page:
        drop(page, **{"signed.xml": signed})
        box = page.frame_locator("iframe").get_by_text("Чай чёрный")
        expect(box).to_have_css("color", "rgb(1, 2, 3)")
        page.locator("#view").press("Tab")
        expect(page.frame_locator("iframe").locator("body")).to_be_focused()
        with page.expect_download() as download:
            page.get_by_text("Protocol of the check").press("Enter")
        assert hashlib.sha256(signed).hexdigest() in download.value.path().read_text()


def test_a_message_is_read_by_keyboard_and_no_form_hides_its_verdict(visit, server):  # noqa: F811
    message = send(server.client(), DEMO.encode())
    with visit(f"/console/messages/{message['id']}") as page:
        follow(page, page.get_by_role("link", name="View"))
        expect(page.locator(".print-form").get_by_text("Чай чёрный")).to_have_css("color", "rgb(1, 2, 3)")
        page.locator(".banner").get_by_text("✓ Valid").click()  # it would fail if anything lay over it
        page.locator(".all > summary").press("Enter")
        expect(page.get_by_role("cell", name="0902300001")).to_be_visible()


def test_a_cades_message_shows_its_text_and_the_digest_of_what_left(server):
    message = send(server.client(), "Просто текст".encode(), name="note.txt")
    console, here = server.console(), f"/console/messages/{message['id']}"
    assert "Просто текст" in console.get(f"{here}/view").text
    protocol = console.get(f"{here}/protocol")
    assert hashlib.sha256(console.get(f"{here}/download/signed").content).hexdigest() in protocol.text
    assert 'data-verdict="valid"' in protocol.text
    assert "script" not in protocol.headers["content-security-policy"]
    assert [server.http().get(f"{here}/{each}").status_code for each in ("view", "protocol")] == [403, 403]
