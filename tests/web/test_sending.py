"""Declarations in the console, and sending from it, without a browser."""

import io
import zipfile

import pytest
from lxml import html

from gateway import limits, load_signer, sign
from gateway.customs.decisions import Decision
from gateway.customs.table import Outcome
from gateway.journal import queries as messages
from gateway.journal.declarations import queries
from gateway.web.console.declarations import grouped
from gateway.web.store import operators
from tests.support.cluster import until
from tests.support.command import eais
from tests.support.practice import PDF, scenario
from tests.support.web import csrf_of

SEND = "/console/send"


def sender(practice):
    name = practice.operator()
    operators.change_signers(practice.journal, name, given=["declarant"])
    http = practice.console(name)
    http.name, http.csrf = name, csrf_of(http.get(SEND))
    return http


@pytest.fixture(scope="module")
def desk(practice):
    return sender(practice)


def post(http, path, files, csrf=None):
    return http.post(path, files=[("csrf", (None, csrf or http.csrf)), *files])


def review(http, path=SEND, **files):
    response = post(http, path, [("document", each) for each in files.items()])
    assert response.status_code == 200, response.text
    page = html.fromstring(response.text)
    return page, page.xpath("//main//form/@action")[0], page.xpath("//input[@name='draft']/@value")


def confirm(http, address, drafts, **options):
    return post(http, address, [("draft", (None, each)) for each in drafts], **options)


def declared(practice, http, outcome, state):
    batch = confirm(http, *review(http, **{"a.xml": scenario(outcome)})[1:]).headers["location"]
    wanted = queries.Filter(text=batch.rpartition("/")[2], states=[state])
    (found,) = until(lambda: queries.page(practice.journal, wanted))
    return found, f"/console/declarations/{found.id}"


def test_only_what_was_shown_is_sent_and_only_by_whom_it_was_shown_to(practice, desk):
    data, other = scenario("release"), sender(practice)
    _, address, (draft,) = review(desk, **{"shown.xml": data})
    _, _, (second,) = review(desk, **{"shown.xml": scenario("release")})
    swapped = draft.partition(".")[0] + "." + second.partition(".")[2]
    assert confirm(desk, address, [swapped]).status_code == 403
    assert confirm(desk, address, [draft], csrf=other.csrf).status_code == 403
    assert confirm(other, address, [draft]).status_code == 403
    assert confirm(desk, "/console/declarations/x/correct/confirm", [draft]).status_code == 403
    assert confirm(desk, address, []).status_code == 422
    wanted = messages.Filter(text="shown.xml")
    assert messages.page(practice.journal, wanted) == []
    assert [confirm(desk, address, [draft]).status_code for _ in "12"] == [303, 303]
    (message,) = (each for each in messages.page(practice.journal, wanted) if each.name == "shown.xml")
    assert messages.content(practice.journal, message, messages.Part.ORIGINAL) == data
    assert f"asked for by {desk.name}" in desk.get(f"/console/messages/{message.id}").text


def test_a_signer_is_given_kept_over_a_reset_and_taken_away(practice, desk):
    name, config = practice.operator(), ("--config", practice.config)
    http = practice.console(name)
    page = http.get(SEND)
    http.csrf, file = csrf_of(page), [("document", ("a.xml", scenario("release")))]
    assert "eais operator grant" in page.text and post(http, SEND, file).status_code == 403
    assert "no signer nobody" in eais("operator", "grant", name, "nobody", *config, status=2).stderr
    eais("operator", "grant", name, "declarant", *config)
    shown = review(http, **{"a.xml": scenario("release")})[1:]
    eais("operator", "revoke", name, "declarant", *config)
    assert confirm(http, *shown).status_code == 403
    operators.change_signers(practice.journal, name, given=["another"])
    assert confirm(http, *shown).status_code == 403
    assert review(http, **{"a.xml": scenario("release")})[2] == []
    _, here = declared(practice, desk, "registered", "registered")
    assert 'id="withdraw"' not in http.get(here).text
    assert http.post(f"{here}/withdraw", data={"csrf": http.csrf, "reason": "x"}).status_code == 403
    operators.add(practice.journal, name, "another long password", replace=True)
    assert operators.signers_of(practice.journal, name) == ("another",)


def test_faulty_files_are_shown_and_cannot_be_confirmed(practice, desk):
    good, packed = scenario("release"), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("inner.xml", good.decode().replace("UTF-8", "windows-1251").encode("cp1251"))
    signer = load_signer(*(practice.config.with_name(each) for each in ("signer.key", "signer.pem")))
    faulty = good.replace(b"<GoodsNumeric>1</GoodsNumeric>", b"")
    files = {"a.zip": packed.getvalue(), "<b>.xml": faulty, "b.xml": faulty, "empty.xml": b"", "c.pdf": PDF}
    page, _, drafts = review(
        desk, **files, **{"signed.xml": sign(good, signer), "cut.zip": files["a.zip"][:99]}
    )
    assert len(drafts) == 1 and "1 of 7" in page.get_element_by_id("ready").text
    assert "is damaged" in page.find_class("file")[-1].text_content()
    assert "Кофе" in page.text_content() and "already signed" in page.text_content() and not page.xpath("//b")
    anchors = page.xpath("//*[starts-with(@id, 'note-')]/@id")
    assert len(anchors) == len(set(anchors)) >= 2
    many = [("document", (f"{each}.xml", good)) for each in range(limits.CONSOLE_FILES + 1)]
    assert post(desk, SEND, many).status_code == 413


def test_a_message_that_the_gateway_wrote_is_listed_by_its_role(practice, desk):
    declared(practice, desk, "registered", "registered")
    listed = desk.get("/console/messages", params={"q": "(open)"}, headers={"Accept-Language": "ru"})
    assert "a.xml (Запрос на открытие процедуры)" in html.fromstring(listed.text).xpath("//td/a/bdi/text()")


def test_requests_are_answered_from_the_declarations_page(practice, desk):
    found, here = declared(practice, desk, "documents", "documents_requested")
    first, second = html.fromstring(desk.get(here).text).xpath("//*[@id='requests']//form/@action")
    assert post(desk, first, [("document", ("big.pdf", PDF * 400_000))]).status_code == 413
    for each in (first, second):
        page, *shown = review(desk, each, **{"счёт.pdf": PDF})
        assert "счёт.pdf" in page.text_content() and found.registration_number in page.text_content()
        assert confirm(desk, *shown).headers["location"] == here
    assert confirm(desk, *shown).status_code == 422
    entries = queries.detail(practice.journal, found.id).messages
    last = [each.message for each in entries if each.role == "response"][-1]
    seen = page.xpath("//dt[@title='DocumentID']/following-sibling::dd[1]")[0].text_content()
    assert seen.encode() in messages.content(practice.journal, last, messages.Part.ORIGINAL)
    until(lambda: queries.declaration(practice.journal, found.id).state == "released")
    assert desk.get(here).text.count(f"asked for by {desk.name}") == 3


def test_a_withdrawal_needs_the_forms_token(practice, desk):
    found, here = declared(practice, desk, "registered", "registered")
    assert 'id="withdraw"' in desk.get(here).text
    assert desk.post(f"{here}/withdraw", data={"reason": "x"}).status_code == 403
    assert desk.post(f"{here}/withdraw", data={"csrf": desk.csrf, "reason": "Ошибка"}).status_code == 303
    until(lambda: queries.declaration(practice.journal, found.id).state == "withdrawn")


def test_a_refusal_comes_first_shows_on_its_message_and_is_corrected(practice, desk):
    refused, here = declared(practice, desk, "error", "refused")
    released, _ = declared(practice, desk, "release", "released")
    home = desk.get("/console").text
    assert home.index(refused.id) < home.index("The others") < home.index(released.id)
    found = desk.get("/console/declarations", params={"q": released.registration_number}).text
    assert released.id in found and refused.id not in found
    for path in (f"/console/messages/{refused.message_id}", f"/console?q={refused.message_id}"):
        page = html.fromstring(desk.get(path).text)
        assert page.find_class("dt-refused") and "01.00071.01" in page.find_class("failed")[0].text
    assert refused.result_text in html.fromstring(desk.get(here).text).text_content()
    confirm(desk, *review(desk, f"{here}/correct", **{"new.xml": scenario("release")})[1:])
    assert (
        until(lambda: queries.declaration(practice.journal, refused.id).corrected_by) in desk.get(here).text
    )


def test_one_refusal_among_999_goods_comes_first():
    said = {
        False: {"code": "10", "outcome": Outcome.RELEASED},
        True: {"code": "90", "outcome": Outcome.REFUSED},
    }
    decisions = [Decision(goods=str(each), **said[each == 500]) for each in range(1, 1000)]
    found = grouped([*decisions, Decision(goods="2a", code="77")])
    assert [(each.goods, each.count) for each in found] == [("500", 1), ("2a", 1), ("1–499, 501–999", 998)]
