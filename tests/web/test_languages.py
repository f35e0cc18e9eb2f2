"""The API's sentences follow Accept-Language, and nothing else in an answer does."""

import hashlib
import re

import pytest

from gateway.errors import CredentialError, UsageError
from gateway.locale import say, translated
from gateway.sandbox.starter import demo_declaration
from gateway.schema.explaining.values import expectation
from gateway.web.problems import refusal_of
from tests.support.albums import album
from tests.support.web import send

RUSSIAN = {"Accept-Language": "ru-RU, en;q=0.8"}
SENTENCES = ("title", "detail", "message", "note", "expected", "description", "clause", "error")


def without_sentences(plain):
    if isinstance(plain, dict):
        kept = (key for key in plain if key not in (*SENTENCES, "request_id"))
        return {key: without_sentences(plain[key]) for key in kept}
    return list(map(without_sentences, plain)) if isinstance(plain, list) else plain


def in_both(api, method, path, **options):
    english, russian = (api.request(method, path, headers=each, **options) for each in ({}, RUSSIAN))
    assert english.status_code == russian.status_code
    assert without_sentences(english.json()) == without_sentences(russian.json())
    for answer, language in (english, "en"), (russian, "ru"):
        assert (answer.headers["content-language"], answer.headers["vary"]) == (language, "Accept-Language")
    return english, russian


def is_russian(text):
    return bool(re.search("[а-я]{3}", text))


@pytest.mark.parametrize(
    "path",
    ["/v1/messages/x", "/v1/none", "/v1/messages?limit=0", "/v1/messages?state=x", "/v1/messages?a=1"],
)
def test_a_refusal(api, path):
    english, russian = in_both(api, "GET", path)
    for field in ("title", "detail"):
        assert is_russian(russian.json()[field]) and english.json()[field].isascii()


def test_a_missing_token(server):
    assert "передайте заголовок" in in_both(server.http(), "GET", "/v1/messages")[1].json()["detail"]


def test_a_stored_note_history_and_report(api):
    message = send(api, re.sub(rb"(TNVEDCode>)\d+", rb"\g<1>1", demo_declaration()))
    path = f"/v1/messages/{message['id']}"
    note = in_both(api, "GET", path)[1].json()["note"]
    assert "ожида" in note and "expected" in message["note"]
    assert in_both(api, "GET", f"{path}/history")[1].json()["events"][-1]["note"] == note
    english, russian = in_both(api, "GET", f"{path}/report")
    assert hashlib.sha256(english.content).hexdigest() == message["report_sha256"]
    assert russian.json()["validation"]["problems"][0]["message"] in note


def test_no_type_of_the_declaration_keeps_an_english_word():

    types = album().named("ESADout_CU").model.maps.types.values()
    said = {translated(expectation(each), "ru") for each in types if each.is_simple()}
    assert len(said) > 100
    own = [re.sub(r"'.*?'|по шаблону .+?(?=, например|$)| \(.*|true|false|base64", "", each) for each in said]
    assert [each for each in own if re.search(r"\b[a-z]+\b", each)] == []


@pytest.mark.parametrize("language", ["en", "ru"])
def test_advice_names_no_flag_of_the_command_line(language):
    several = say(
        "{what} has several signers ({owners}); name one certificate with --cert", what="a", owners="b"
    )
    for error in CredentialError(several), UsageError(say("{what}", what="--mcd-id")):
        detail = translated(refusal_of(error, "").detail, language)
        assert "--" not in detail and detail
    assert is_russian(translated(refusal_of(CredentialError(several), "").detail, language)) == (
        language == "ru"
    )
