from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import update

from gateway import limits
from gateway.journal.tables import contents
from gateway.pipeline import operator
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.sandbox.starter import demo_declaration
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import xml_to_json
from tests.support.albums import zipped
from tests.support.cluster import until
from tests.support.pipeline import outbound
from tests.support.web import problem, send, serving, settled


def test_what_is_read_back_is_what_was_delivered(api, world):
    document = demo_declaration()
    message = send(api, document, name='папка/"акт"\r\n.xml', message_type="CMN.11023")
    assert (message["state"], message["message_type"]) == ("delivered", "CMN.11023")
    here = f"/v1/messages/{message['id']}"
    assert api.get(f"{here}/signed").content == (world.out / f"{message['id']}.xml").read_bytes()
    original = api.get(f"{here}/original")
    assert original.content == document
    assert original.headers["content-disposition"] == (
        "attachment; filename=\"_____.xml\"; filename*=UTF-8''_%D0%B0%D0%BA%D1%82_.xml"
    )
    assert (
        api.get(f"{here}/signed").headers["content-disposition"]
        == f'attachment; filename="{message["id"]}.xml"'
    )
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


def test_a_parameter_in_the_form_does_not_let_the_batch_go_without_it(api):
    files, form = {"document": ("a.xml", demo_declaration())}, {"customs_code": "20000000"}
    for path in ("/v1/batches", "/v1/messages"):
        assert "in the query" in problem(api.post(path, files=files, data=form), 422, "bad_parameter")
    assert api.get("/v1/messages").json()["messages"] == []


def test_a_batchs_receipt_has_the_documented_shape(api):
    receipt = api.post("/v1/batches?name=n", content=b"[1, 1]").json()
    message = receipt["items"][0]["message"]
    assert receipt == {
        "batch": message["batch"],
        "items": [
            {"name": "n/1", "known": False, "message": message},
            {"name": "n/2", "known": True, "message": message},
        ],
    }


def test_no_parameter_is_passed_over(api):
    twice = api.post("/v1/verify?power_of_attorney=true&power_of_attorney=false", content=b"<a/>")
    assert problem(twice, 422, "bad_parameter") == "power_of_attorney is given more than once"
    assert api.get("/v1/messages?state=held&state=ready").status_code == 200
    for path, operations in api.get("/openapi.json").json()["paths"].items():
        for method in operations if path.startswith("/v1") else ():
            assert (
                problem(api.request(method, f"{path}?x=1"), 422, "bad_parameter") == "there is no parameter x"
            )


def test_a_client_is_not_told_of_the_servers_folders_addresses_or_logins(site):
    (site.folder / "hidden-folder").touch()
    with LoopbackServer() as customs:
        url = customs.mount("hidden-path", lambda _: Response.text(400, "no such office"))
        config = site.config(
            destinations={
                "out": {"kind": "folder", "path": "hidden-folder/out"},
                "web": {"kind": "http", "url": url},
            },
            routes=[outbound("web", destination="web", match={"customs_code": "2*"}), outbound()],
        )
        with serving(config) as server:
            api = server.client()
            refused = send(api, demo_declaration(), customs_code="20000000")
            here = api.post("/v1/messages", content=demo_declaration()).headers["location"]
            until(lambda: api.get(here).json()["reason"] == "destination_unavailable")
            told = api.get(here).text + api.get("/v1/messages").text
            operator.retry(server.journal, [refused["id"]], by="hidden-login")
            told += api.get(f"{here}/history").text + api.get(f"/v1/messages/{refused['id']}/history").text
            assert "hidden" not in told
            assert refused["note"] == "the destination answered 400: no such office"
            assert "hidden-folder" in server.console().get(here.replace("/v1", "/console")).text
