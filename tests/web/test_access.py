import http.client
import json
import socket
from datetime import timedelta

import pytest

from gateway.sandbox.starter import demo_declaration
from gateway.web.http.throttle import Throttle
from gateway.web.store import tokens
from gateway.web.store.tokens import Action
from tests.support.command import eais
from tests.support.web import problem, send, serving


def guarded_routes(server):
    paths = server.http().get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path.replace("{id}", "x")) for path in paths for method in paths[path]]
    assert len(routes) >= 16
    return [each for each in routes if each[1] != "/healthz"]


def raw_answer(server, head):
    """The answer to a request whose body never comes."""
    with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])), 30) as connection:
        connection.sendall(head.encode() + b"\r\nHost: localhost\r\n\r\n")
        response = http.client.HTTPResponse(connection)
        response.begin()
        return response.status, json.loads(response.read())["code"]


@pytest.mark.parametrize(
    "header", [None, "Bearer", "Basic YTpi", "Bearer x", f"Bearer eais_{'0' * 12}_{'0' * 64}"]
)
def test_every_route_needs_a_token(server, header):
    stranger = server.http(headers={"Authorization": header} if header else {})
    for method, path in [*guarded_routes(server), ("DELETE", "/v1/messages"), ("GET", "/v1/nothing")]:
        response = stranger.request(method, path)
        problem(response, 401, "unauthenticated")
        error = ', error="invalid_token"' if (header or "").startswith("Bearer ") else ""
        assert response.headers["www-authenticate"] == f'Bearer realm="eais-gateway"{error}'
    assert stranger.get("/healthz").json() == {"status": "ok"}


def test_refusals_come_before_the_body(server):
    head = "POST /v1/messages HTTP/1.1\r\nContent-Length: 5000000"
    assert raw_answer(server, head) == (401, "unauthenticated")
    for action, expected in (Action.READ, (403, "forbidden")), (Action.SUBMIT, (413, "too_large")):
        assert (
            raw_answer(server, f"{head}\r\nAuthorization: Bearer {server.token(actions=[action])}")
            == expected
        )


def test_each_route_opens_to_exactly_one_action(server):
    clients = {action: server.client(actions=[action]) for action in Action}
    for method, path in guarded_routes(server):
        allowed = [name for name, each in clients.items() if each.request(method, path).status_code != 403]
        subject = path.removeprefix("/v1").split("/")[1]
        queued = subject in ("messages", "batches", "declarations", "archives", "archive-requests")
        own = {"signing-requests": "sign", "schemas": "validate"}.get(subject, subject)
        assert allowed == [("read" if method == "GET" else "submit") if queued else own], path


def test_a_token_that_falls_short_is_challenged(server):
    for client in server.client(actions=[Action.READ]), server.client(signers=()):
        problem(refused := client.post("/v1/sign", content=b"<a/>"), 403, "forbidden")
        assert (
            refused.headers["www-authenticate"] == 'Bearer realm="eais-gateway", error="insufficient_scope"'
        )


def test_head_is_get_without_the_body(server, api):
    here = f"/v1/messages/{send(api, demo_declaration())['id']}"
    for path in (here, f"{here}/signed", "/v1/messages?nothing=1", "/metrics", "/healthz", "/console/login"):
        head, get = api.head(path), api.get(path)  # on one connection, which a stray body would upset
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("content-type", "content-length"):
            assert head.headers[name] == get.headers[name]
    assert server.http().head(here).status_code == 401
    assert api.head("/v1/sign").status_code == 405
    assert "HEAD" in {each.get("method") for each in server.log()}


def test_another_clients_things_do_not_exist(server, api):
    document, key = demo_declaration(), {"Idempotency-Key": "shared"}
    mine = api.post("/v1/messages", content=document, headers=key).json()
    assert api.get(f"/v1/messages/{mine['id']}?wait=30").json()["state"] == "delivered"
    other = server.client()
    for tail in ("", "/history", "/report", "/signed", "/original"):
        assert api.get(f"/v1/messages/{mine['id']}{tail}").status_code == 200
        assert (
            problem(other.get(f"/v1/messages/{mine['id']}{tail}"), 404, "not_found")
            == "there is no such message"
        )
    problem(other.get(f"/v1/batches/{mine['batch']}"), 404, "not_found")
    for query in ({}, {"batch": mine["batch"]}, {"q": mine["id"]}, {"after": mine["id"]}):
        assert other.get("/v1/messages", params=query).json() == {"messages": [], "next": None}
    theirs = other.post("/v1/messages", content=document, headers=key).json()
    assert theirs["id"] != mine["id"]
    assert other.get(f"/v1/messages/{theirs['id']}?wait=30").json()["state"] == "delivered"


def test_a_signer_outside_the_token_never_signs(server, api):
    document = demo_declaration()
    details = {
        problem(api.post(f"/v1/sign?signer={name}", content=document), 403, "forbidden")
        for name in ("other", "none")
    }
    assert len(details) == 1
    problem(server.client(signers=()).post("/v1/sign", content=document), 403, "forbidden")
    routed = send(api, document, customs_code="20000000")
    assert (routed["state"], routed["reason"]) == ("rejected", "signer_not_allowed")
    problem(api.get(f"/v1/messages/{routed['id']}/signed"), 409, "conflict")
    assert send(server.client(signers=()), b"%PDF", name="a.pdf")["reason"] == "signer_not_allowed"
    batch = api.post("/v1/batches?customs_code=20000000", content=demo_declaration())
    assert api.get(batch.headers["location"], params={"wait": 30}).json()["counts"]["rejected"] == 1


def test_a_better_token_can_send_what_was_refused(server):
    document = demo_declaration()
    assert send(server.client("grows", signers=()), document)["reason"] == "signer_not_allowed"
    assert send(server.client("grows"), document)["state"] == "delivered"


@pytest.mark.parametrize(
    "name", ["tsa", "key", "cert", "url", "path", "content", "webhook", "signers", "client"]
)
def test_no_parameter_names_a_resource(server, api, name):
    for method, path in guarded_routes(server):
        if method == "POST":
            response = api.post(path, params={name: "anything"}, content=demo_declaration())
            assert problem(response, 422, "bad_parameter") == f"there is no parameter {name}"


def test_token_commands(server):
    config = ("--config", server.config)
    token = eais(
        "token", "create", "Shop", "--signer", "main", "--action", "read", "--days", 3, *config
    ).stdout.strip()
    client = server.http(headers={"Authorization": f"bearer {token}"})
    assert client.get("/v1/messages").status_code == 200
    listed = eais("token", "list", "--json", *config).stdout
    (grant,) = [each for each in map(json.loads, listed.splitlines()) if each["client"] == "shop"]
    assert (grant["actions"], grant["signers"], grant["standing"]) == (["read"], ["main"], "active")
    secret = token.rpartition("_")[2]
    assert secret not in listed + server.log_path.read_text()
    with server.journal.reading() as connection:
        assert secret not in str(connection.exec_driver_sql("SELECT * FROM tokens").all())
    eais("token", "revoke", grant["id"], *config)
    problem(client.get("/v1/messages"), 401, "unauthenticated")
    assert "no signer nobody" in eais("token", "create", "a", "--signer", "nobody", *config, status=2).stderr
    assert "letters" in eais("token", "create", "", *config, status=2).stderr


def test_a_token_expires(site):
    token, grant = tokens.create(site.journal, "a", lifetime=timedelta(days=1))
    assert tokens.find(site.journal, token) == grant
    site.clock.skip(days=1)
    assert tokens.find(site.journal, token) is None


def test_the_rate_is_limited_for_each_client(site):
    with serving(site.config(web={"requests_per_second": 0.001, "workers": 0})) as server:
        assert server.client("a").get("/v1/messages").status_code == 200
        refused = server.client("a").get("/v1/messages")  # with a second token
        problem(refused, 429, "too_many_requests")
        assert 900 < int(refused.headers["retry-after"]) <= 1000
        assert server.client("b").get("/v1/messages").status_code == 200


def test_a_bucket_refills_up_to_its_burst():
    now = [0.0]
    throttle = Throttle(2, 4, lambda: now[0])
    for _ in range(2):
        for _ in range(4):
            assert throttle.wait("a") == 0
            throttle.spend("a")
        assert (throttle.wait("a"), throttle.wait("b")) == (0.5, 0)
        now[0] += 1000
