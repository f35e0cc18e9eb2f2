from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import update

from gateway import limits
from gateway.documents.catalogue import Catalogue
from gateway.documents.mapping import xml_to_json
from gateway.pipeline.journal.tables import contents
from gateway.sandbox.starter import demo_declaration
from tests.support.albums import zipped
from tests.support.web import problem, send, settled


def test_what_is_read_back_is_what_was_delivered(api, world):
    document = demo_declaration()
    message = send(api, document, name='папка/"акт"\r\n.xml', message_type="CMN.11023")
    assert (message["state"], message["message_type"]) == ("delivered", "CMN.11023")
    here = f"/v1/messages/{message['id']}"
    assert api.get(f"{here}/signed").content == (world.out / f"{message['id']}.xml").read_bytes()
    original = api.get(f"{here}/original")
    assert original.content == document
    assert original.headers["content-disposition"] == "attachment; filename*=UTF-8''_%D0%B0%D0%BA%D1%82_.xml"
    report = api.get(f"{here}/report").json()
    assert (report["validation"]["valid"], report["verification"]["verdict"]) == (True, "valid")
    assert [each["kind"] for each in api.get(f"{here}/history").json()["events"]] == [
        "received",
        "ready",
        "delivered",
    ]


def test_a_signed_document_is_inbound(api):
    message = send(api, api.post("/v1/sign", content=demo_declaration()).content)
    assert (message["direction"], message["state"]) == ("inbound", "delivered")


def test_one_key_makes_one_message(api):
    document, key = demo_declaration(), {"Idempotency-Key": "order 1"}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: api.post("/v1/messages", content=document, headers=key), range(8)))
    assert len({each.json()["id"] for each in answers}) == 1
    assert sum("idempotency-replayed" in each.headers for each in answers) == 7
    problem(api.post("/v1/messages", content=demo_declaration(), headers=key), 409, "conflict")
    problem(api.post("/v1/messages?customs_code=10000001", content=document, headers=key), 409, "conflict")
    problem(api.post("/v1/batches", files=[("a", document), ("a", b"<b/>")], headers=key), 409, "conflict")
    assert len(api.get("/v1/messages").json()["messages"]) == 1


def test_every_form_of_batch(api):
    def as_json():
        return xml_to_json(demo_declaration(), Catalogue())

    def pair():
        return {"a.xml": demo_declaration(), "b/в.json": as_json(), "c.xml": b"<broken"}

    bodies = {
        "batch/b/в.json": {"content": zipped(pair())},
        "b/в.json": {"files": [("document", each) for each in pair().items()]},
        "day.zip/b/в.json": {"files": {"document": ("day.zip", zipped(pair()))}},
        "batch/2": {"content": b" [%s ,\n%s, 5]" % (as_json(), as_json())},
    }
    for second, body in bodies.items():
        receipt = api.post("/v1/batches", **body)
        assert receipt.json()["items"][1]["name"] == second
        batch = settled(api, receipt)
        assert (batch["size"], batch["pending"]) == (3, 0)
        assert (batch["counts"]["delivered"], batch["counts"]["rejected"]) == (2, 1)


def test_a_json_array_keeps_each_spelling(api):
    element = '{"a": 1.50, "b": "],\\u0041"}'
    item = api.post("/v1/batches", content=f"[{element}]".encode("utf-16")).json()["items"][0]
    assert api.get(f"/v1/messages/{item['message']['id']}/original").text == element


def test_a_refused_batch_leaves_nothing(api):
    problem(api.post("/v1/batches", json=[{}] * (limits.BATCH_DOCUMENTS + 1)), 413, "too_large")
    for body in (b"", b"[]", b"[{},", zipped({"a.xml": demo_declaration()})[:-10]):
        problem(api.post("/v1/batches", content=body), 422, "unreadable")
    assert api.get("/v1/messages").json()["messages"] == []


def test_paging_and_filters(api):
    receipt = api.post("/v1/batches", files=[("f", (f"Файл-{n}.xml", f"<a{n}/>")) for n in range(6)])
    settled(api, receipt)
    delivered = send(api, demo_declaration())
    pages, query = [], {"state": ["rejected", "held"], "limit": 3}
    while query.get("after", True):
        page = api.get("/v1/messages", params=query).json()
        pages.append([each["name"][5] for each in page["messages"]])
        query["after"] = page["next"]
    assert pages == [["5", "4", "3"], ["2", "1", "0"]]
    for text, count in ("ФАЙЛ-2", 1), (delivered["document_id"].lower(), 1), ("%", 0), ("\0", 0):
        assert len(api.get("/v1/messages", params={"q": text}).json()["messages"]) == count


def test_damaged_bytes_are_a_500_and_are_not_served(server, api):
    message = send(api, demo_declaration())
    with server.journal.writing() as connection:
        connection.execute(update(contents).filter_by(message_id=message["id"]).values(deflated=b"x"))
    response = api.get(f"/v1/messages/{message['id']}/signed")
    problem(response, 500, "internal_error")
    lines = [each for each in server.log() if each.get("request_id") == response.json()["request_id"]]
    assert lines[0]["error"] == "DamagedError"
