"""What docs/api.md and /openapi.json say is so."""

import os
import re
import shlex
import subprocess
import sys
import tomllib

import schemathesis

from gateway.sandbox.starter import demo_declaration
from gateway.settings.web import WebhookSettings, WebSettings
from gateway.web.problems import Code
from gateway.web.store.tokens import Action
from tests.support.command import EAIS, eais
from tests.support.outside import ROOT, SAMPLES, tool
from tests.support.web import examples, send, serving


def test_the_examples_run_and_print_what_their_comments_say(tmp_path):
    for name in ("curl", "jq"):
        tool(name)
    folder = tmp_path / "gateway"
    eais("init", folder)
    shell, program = "".join(examples("sh")), examples("python")[0]
    (folder / "example.py").write_text(program)
    script = f'eais() {{ {shlex.join(EAIS)} "$@"; }}\n{shell}\n{shlex.quote(sys.executable)} example.py'
    with serving(folder / "gateway.toml") as server:
        assert "eais token create my-app --signer declarant --config" in server.welcome
        environment = {**os.environ, "GATEWAY": server.url, "no_proxy": "127.0.0.1"}
        command = [tool("bash"), "-euo", "pipefail", "-c", script]
        result = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
        )
    assert result.returncode == 0, result.stdout + result.stderr
    promised = re.findall(r" # (.+)", shell + program)
    assert len(promised) >= 11
    assert result.stdout.splitlines() == promised
    assert (folder / "sent.xml").read_bytes() in [each.read_bytes() for each in folder.glob("outbox/*.xml")]


def test_the_page_names_every_route_parameter_code_and_key(server):
    page = (ROOT / "docs" / "api.md").read_text()
    names = [*Code, *Action, *WebSettings.model_fields, *WebhookSettings.model_fields]
    for path, operations in server.http().get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            names += [f"{method.upper()} {path}"]
            names += [each["name"] for each in operation.get("parameters", ()) if each["in"] != "path"]
    names += set(
        re.findall(
            r"# TYPE (eais_\w+)(?<!_created) ", server.client(actions=list(Action)).get("/metrics").text
        )
    )
    assert [each for each in names if f"`{each}`" not in page] == []
    assert WebSettings.model_validate(tomllib.loads(examples("toml")[0])["web"]).webhooks["erp"].clients


def test_every_parameter_is_described(server):
    paths = server.http().get("/openapi.json").json()["paths"]
    parameters = [
        each for path in paths.values() for it in path.values() for each in it.get("parameters", ())
    ]
    assert parameters
    assert [each["name"] for each in parameters if each["in"] != "path" and not each.get("description")] == []


def test_real_answers_fit_the_openapi_document(server, api):
    schema = schemathesis.openapi.from_dict(api.get("/openapi.json").json())

    def check(method, pattern, name="", **options):
        response = api.request(method, pattern.replace("{id}", name), **options)
        assert response.is_success, response.text
        schema[pattern][method].validate_response(response)
        return response

    for sample in (SAMPLES / "signed").glob("*.xml"):
        check("POST", "/v1/verify", content=sample.read_bytes())
        check("POST", "/v1/validate", content=sample.read_bytes())
    check("POST", "/v1/messages", content=b"<a/>")
    message = send(api, demo_declaration())
    for tail in ("", "/history", "/report"):
        check("GET", "/v1/messages/{id}" + tail, message["id"])
    check("GET", "/v1/batches/{id}", check("POST", "/v1/batches", content=b"[1, 2]").json()["batch"])
    check("GET", "/v1/messages")


def test_schemathesis_finds_nothing(server, tmp_path):
    # A document that fits the schema "any bytes" may still be rightly refused, so that one check is left out.
    arguments = [
        *(
            "run",
            f"{server.url}/openapi.json",
            "--header",
            f"Authorization: Bearer {server.token(actions=list(Action))}",
        ),
        *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
        *("--phases", "examples,coverage,fuzzing", "--max-examples", "15", "--seed", "1"),
    ]
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", *arguments]
    environment = {**os.environ, "no_proxy": "127.0.0.1"}
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
    )
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr
    paths = server.http().get("/openapi.json").json()["paths"]
    assert f"Tested: {sum(map(len, paths.values()))}" in result.stdout
