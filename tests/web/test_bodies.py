import asyncio
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.requests import Request
from urllib3 import encode_multipart_formdata

from gateway import limits
from gateway.errors import InputError
from gateway.sandbox.starter import demo_declaration
from gateway.web.http.bodies import Upload, receive
from gateway.web.problems import Refusal
from tests.support.web import problem, settled

FORM = "application/x-www-form-urlencoded"


@pytest.mark.parametrize(
    ("encoding", "declared", "label"),
    [
        ("utf-8", "UTF-8", FORM),
        ("utf-8", "UTF-8", None),
        ("utf-8", "UTF-8", "application/json"),
        ("utf-8", None, "text/xml; charset=ISO-8859-1"),
        ("utf-8-sig", "UTF-8", "text/plain"),
        ("utf-16", "UTF-16", "application/xml; charset=utf-8"),
        ("utf-16-be", None, FORM),
        ("cp1251", "windows-1251", FORM),
        ("cp1251", "windows-1251", "text/xml; charset=koi8-r"),
        ("cp1251", None, 'text/xml; charset="Windows-1251"'),
        ("cp1251", "UTF-8", "application/soap+xml; charset=windows-1251"),
    ],
)
def test_any_encoding_and_label_gives_the_same_text(api, encoding, declared, label):
    text = demo_declaration().decode().replace("в зёрнах", "a+b %41 &amp; ё")
    data = text.replace(' encoding="UTF-8"', f' encoding="{declared}"' if declared else "").encode(encoding)
    sent = {"content": data, "headers": {"Content-Type": label} if label else {}}
    assert api.post("/v1/validate", **sent).json()["valid"] is True
    message = settled(api, api.post("/v1/messages", **sent))
    for signed in (api.post("/v1/sign", **sent), api.get(f"/v1/messages/{message['id']}/signed")):
        assert "Кофе жареный a+b %41 &amp; ё" in signed.content.decode()


def test_the_limit_on_size_holds_with_or_without_a_length(api):
    fitting = b"<a>".ljust(limits.MIB - 4) + b"</a>"
    for frame in (bytes, lambda data: iter([data[:1000], data[1000:]])):
        assert api.post("/v1/validate", content=frame(fitting)).status_code == 200
        assert "1 MiB" in problem(api.post("/v1/messages", content=frame(fitting + b" ")), 413, "too_large")
    assert api.get("/v1/messages").json()["messages"] == []


def test_errors_are_problems(api):
    problem(api.get("/nothing"), 404, "not_found")
    problem(api.get("/docs"), 404, "not_found")
    problem(api.get("/console/nothing"), 404, "not_found")
    assert "limit" in problem(api.get("/v1/messages?limit=0"), 422, "bad_parameter")
    assert "empty" in problem(api.post("/v1/messages"), 422, "unreadable")
    assert "line 1" in problem(api.post("/v1/verify", content=b"<a><b></a>"), 422, "unreadable")
    assert "DOCTYPE" in problem(api.post("/v1/sign", content=b"<!DOCTYPE a><a/>"), 422, "unreadable")
    assert api.post("/v1/validate", content=rb'{"$type": "\ud800"}').status_code in (200, 422)


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/messages", "GET, HEAD, POST"),
        ("/v1/sign", "POST"),
        ("/healthz", "GET, HEAD"),
        ("/openapi.json", "GET, HEAD"),
        ("/console/login", "GET, HEAD, POST"),
    ],
)
def test_a_wrong_method_is_told_every_right_one(api, path, allowed):
    problem(refused := api.put(path), 405, "method_not_allowed")
    assert refused.headers["allow"] == allowed


def test_titles_are_those_of_rfc_9110(api):
    assert api.post("/v1/verify").json()["title"] == "Unprocessable Content"
    assert api.post("/v1/verify", content=bytes(limits.MIB + 1)).json()["title"] == "Content Too Large"


@pytest.mark.parametrize("codings", [["br"], ["identity", "deflate"], ["gzip", "gzip"], ["gzip, BR"]])
def test_a_coded_body_is_not_signed(api, codings):
    headers = [("Content-Encoding", each) for each in codings]
    refused = api.post("/v1/sign?format=cades", content=b"x", headers=headers)
    problem(refused, 415, "unsupported_encoding")
    assert refused.headers["accept-encoding"] == "gzip"


@pytest.mark.parametrize("coding", ["gzip", "identity, GZIP", "x-gzip"])
def test_a_gzip_body_is_taken_as_what_it_holds(api, coding):
    data = demo_declaration()
    taken = api.post("/v1/messages", content=gzip.compress(data), headers={"Content-Encoding": coding})
    assert api.get(f"/v1/messages/{taken.json()['id']}/original").content == data


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"<a/>", 422, "not gzip"),
        (gzip.compress(b"<a/>")[:-1], 422, "cut short"),
        (gzip.compress(b"<a/>")[:-8] + bytes(8), 422, "damaged"),
        (gzip.compress(b"<a/>") * 2, 422, "in one piece"),
        (gzip.compress(bytes(limits.MIB + 1)), 413, "unpacks to more"),
    ],
    ids=range(5),
)
def test_a_bad_gzip_body_is_not_signed(api, body, status, words):
    refused = api.post("/v1/sign?format=cades", content=body, headers={"Content-Encoding": "gzip"})
    assert refused.status_code == status
    assert words in refused.json()["detail"]


def test_the_json_schema_of_a_body(api):
    schema = api.get("/v1/schemas/DemoDeclaration:1.0/json-schema").json()
    assert "Declarant" in schema["required"]
    problem(api.get("/v1/schemas/Nothing/json-schema"), 404, "not_found")


@pytest.mark.parametrize(("coding", "status"), [("base64", 415), ("quoted-printable", 415), ("Binary", 200)])
def test_a_coded_part_is_not_signed(api, coding, status):
    part = "a.pdf", b"JVBERg==", "application/pdf", {"Content-Transfer-Encoding": coding}
    answer = api.post("/v1/sign?format=cades", files={"document": part})
    assert (answer.status_code, answer.headers.get("accept-encoding")) == (status, None)


@given(st.lists(st.binary(max_size=60) | st.just(b"\r\n--"), min_size=1, max_size=4), st.integers(5, 400))
def test_a_form_is_read_whole_or_not_at_all(files, cut):
    body, label = encode_multipart_formdata([("f", (f"файл {n}.xml", each)) for n, each in enumerate(files)])
    parts = Upload(body, label).parts()
    assert [(each.file_name, each.data) for each in parts] == [
        (f"файл {n}.xml", each) for n, each in enumerate(files)
    ]
    with pytest.raises(InputError):
        Upload(body[:-cut], label).parts()


def part(disposition="name=f; filename=a.xml"):
    return f"Content-Disposition: form-data; {disposition}\r\n\r\n".encode() + demo_declaration()


@pytest.mark.parametrize(
    ("layout", "stored"),
    [
        (b"\xef\xbb\xbf--b\r\n%s\r\n--b\r\n%s\r\n--b--\r\n", 2),
        (b"\r\n--b\r\n%s\r\n--b\r\n%s\r\n--b--", 2),
        (b" --b\r\n%s\r\n--b\r\n%s\r\n--b--\r\n", 0),
        (b"\xff\xfe--b\r\n%s\r\n--b\r\n%s\r\n--b--\r\n", 0),
        (b"words\n--b\r\n%s\r\n--b\r\n%s\r\n--b--\r\n", 0),
        (b"%s\r\n--b\r\n%s\r\n--b--\r\n", 0),
        (b"--b\r\n%s\r\n\xef\xbb\xbf--b\r\n%s\r\n--b--\r\n", 0),
        (b"--b\r\n%s\n--b\r\n%s\r\n--b--\r\n", 0),
        (b"--b\r\n%s\r\n--b--\r\n--b\r\n%s\r\n--b--\r\n", 0),
        (b"--b\r\n%s\r\n--b--\r\n%s\r\n--b--\r\n", 0),
    ],
)
def test_every_file_of_a_form_is_stored_or_none(api, layout, stored):
    label = {"Content-Type": 'multipart/form-data; boundary="b"'}
    answer = api.post("/v1/batches", content=layout % (part(), part()), headers=label)
    assert answer.status_code == (202 if stored else 422)
    assert len(api.get("/v1/messages").json()["messages"]) == stored


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("filename=\"=?utf-8?B?0JTQoi54bWw=?=\"; filename*=utf-8''%D0%94%D0%A2.xml", "ДТ.xml"),
        ('filename="=?utf-8?B?0JTQoi54bWw=?="', "ДТ.xml"),
        ('filename="=?windows-1251?Q?=C4=D2?= =?utf-8?B?LnhtbA==?="', "ДТ.xml"),
        ("FILENAME*=windows-1251'ru'%C4%D2%201.xml; filename=DT.xml", "ДТ 1.xml"),
        ("filename*=UTF-8''%D0%94%D0%A2.xml", "ДТ.xml"),
        ("filename=a.xml; filename*=unknown''%D0", "a.xml"),
        ("filename=a.xml; filename*=utf-8''%D0", "a.xml"),
        ('filename="=?unknown?B?0JQ=?="', "=?unknown?B?0JQ=?="),
        ('filename="=?utf-8?B?0?="', "=?utf-8?B?0?="),
        ('filename="100%25 ДТ.xml"', "100%25 ДТ.xml"),
    ],
)
def test_a_file_name_is_read_as_dotnet_writes_it(given, name):
    body = b"--b\r\n%s\r\n--b--\r\n" % part(f"name=f; {given}")
    assert Upload(body, "multipart/form-data; boundary=b").only().file_name == name


def test_a_stalled_body_is_given_up(monkeypatch):
    monkeypatch.setattr(limits, "BODY_PAUSE_SECONDS", 0.01)

    async def stall():
        await receive(Request({"type": "http", "headers": []}, asyncio.Event().wait), 100)

    with pytest.raises(Refusal) as refused:
        asyncio.run(stall())
    assert refused.value.status == 408
