"""A client's declarations and replies, against the stand-in customs."""

import base64

import schemathesis

from gateway.sandbox.stand_ins import stand_in_declaration
from gateway.web.store.tokens import Action
from tests.support.cluster import until
from tests.support.practice import PDF, scenario
from tests.support.web import problem, settled


def declare(client, outcome, state):
    message = client.post("/v1/messages", content=scenario(outcome), params={"name": "a.xml"}).json()
    query = {"q": message["id"], "state": state}
    (found,) = until(lambda: client.get("/v1/declarations", params=query).json()["declarations"])
    return found, f"/v1/declarations/{found['id']}"


def when(client, path, **fields):
    return until(lambda: (now := client.get(path).json()).items() >= fields.items() and now)


def test_documents_are_sent_and_the_goods_released(practice):
    client = practice.client("erp")
    found, path = declare(client, "documents", "documents_requested")
    first, second = found["requests"]
    assert "name one of the positions" in problem(
        client.post(f"{path}/documents", content=PDF), 422, "refused"
    )
    problem(client.post(f"{path}/documents?position=1", content=PDF * 400_000), 413, "too_large")
    line = {"position": first["position_id"]}
    sent = settled(client, client.post(f"{path}/documents", files={"file": ("счёт.pdf", PDF)}, params=line))
    signed = client.get(f"/v1/messages/{sent['id']}/signed").content
    assert base64.b64encode(PDF) in signed and "счёт.pdf".encode() in signed
    problem(client.post(f"{path}/documents", content=PDF, params=line), 422, "refused")

    def archived(response):
        place = f"/v1/archive-requests/{response.json()['id']}"
        return until(lambda: client.get(place).json()["result"])

    archive = archived(client.post("/v1/archives?name=Invoices"))["archive_id"]
    entry = archived(client.post(f"/v1/archives/{archive}/documents?code=04021&name=b.pdf", content=PDF))
    ids = {"archive_id": archive, "document_id": entry["document_id"], "position": second["position"]}
    assert client.post(f"{path}/archived-documents", params=ids).status_code == 202
    released = when(client, path, state="released")
    assert client.post(f"{path}/closure").status_code == 202
    when(client, path, closed=True)

    listed = client.get("/v1/declarations", params={"q": released["registration_number"]}).json()
    assert [each["id"] for each in listed["declarations"]] == [found["id"]]
    states = [each["state"] for each in client.get(f"{path}/history").json()["events"] if each["state"]]
    assert (states[0], states[-1]) == ("opening", "released")
    until(
        lambda: (
            [each["state"] for each in practice.told if each.get("declaration_id") == found["id"]] == states
        )
    )
    metrics = practice.client(actions=[Action.METRICS]).get("/metrics").text
    assert 'eais_declarations{state="suspended"} 0.0' in metrics
    assert 'eais_declarations{state="released"} 0.0' not in metrics and '{state="released"}' in metrics
    schema = schemathesis.openapi.from_dict(client.get("/openapi.json").json())
    for pattern in ("", "/{id}", "/{id}/messages", "/{id}/history"):
        response = client.get("/v1/declarations" + pattern.format(id=found["id"]))
        schema["/v1/declarations" + pattern]["GET"].validate_response(response)


def test_a_client_gets_the_answers_to_its_own_declarations_and_no_more(practice):
    client, other = practice.client(), practice.client()
    _, path = declare(client, "release", "released")
    entries = client.get(f"{path}/messages")
    (decision,) = (each["message"] for each in entries.json()["messages"] if each["role"] == "decision")
    answer = f"/v1/messages/{decision['id']}"
    assert b"DecisionCode" in client.get(f"{answer}/original").content
    for seen in (entries, *map(client.get, (answer, f"{answer}/history", f"{path}/history"))):
        assert (
            seen.is_success and "answers/" not in seen.text and str(practice.config.parent) not in seen.text
        )
    assert other.get("/v1/declarations").json() == {"declarations": [], "next": None}
    for each in (path, f"{path}/messages", f"{path}/history", answer, f"{answer}/original"):
        problem(other.get(each), 404, "not_found")
    for each in ("withdrawal?reason=x", "closure", "documents", "correction"):
        problem(other.post(f"{path}/{each}", content=PDF), 404, "not_found")


def test_a_withdrawal_needs_the_routes_signer(practice):
    client = practice.client("owner")
    _, path = declare(client, "registered", "registered")
    keyless = practice.client("owner", signers=())
    problem(keyless.post(f"{path}/withdrawal?reason=x"), 403, "forbidden")
    problem(keyless.post("/v1/archives?name=x"), 403, "forbidden")
    assert client.post(f"{path}/withdrawal", params={"reason": "Ошибка в графе 31"}).status_code == 202
    when(client, path, state="withdrawn")


def test_a_corrected_declaration_follows_a_refused_one(practice):
    client = practice.client()
    refused, path = declare(client, "refusal", "refused")
    assert refused["action"] == "correct" and refused["result_text"]
    assert client.post(f"{path}/correction", content=stand_in_declaration()).status_code == 202
    successor = until(lambda: client.get(path).json()["corrected_by"])
    assert when(client, f"/v1/declarations/{successor}", state="released")["corrects"] == refused["id"]
    page = client.get("/v1/declarations?limit=1").json()
    assert (
        client.get(f"/v1/declarations?after={page['next']}").json()["declarations"][0]["id"] == refused["id"]
    )
