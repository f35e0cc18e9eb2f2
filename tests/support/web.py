"""A real `eais serve` in a process of its own."""

import json
import re
import secrets
import subprocess
from contextlib import closing, contextmanager

import httpx

from gateway.journal.database import Journal
from gateway.settings.loading import load_settings
from gateway.web.store import operators, tokens
from tests.support.command import EAIS
from tests.support.outside import ROOT

PASSWORD = "correct horse battery"
BROWSER = {"Accept": "text/html"}


class Server:
    def __init__(self, config, process, log_path):
        self.config, self.process, self.log_path = config, process, log_path
        self.welcome = process.stdout.readline()
        assert "Serving" in self.welcome, log_path.read_text()
        self.url = re.search(r"https?://[^;]+", self.welcome)[0]
        self.welcome += "".join(process.stdout.readline() for _ in range(4))
        self.journal = Journal(load_settings(config))
        self._clients = []

    def token(self, client=None, signers=("main",), **scope):
        return tokens.create(self.journal, client or secrets.token_hex(4), signers=signers, **scope)[0]

    def http(self, **options):
        self._clients.append(httpx.Client(base_url=self.url, timeout=60, trust_env=False, **options))
        return self._clients[-1]

    def client(self, name=None, **scope):
        """An API client. By default it is a new one, which has no messages."""
        return self.http(headers={"Authorization": f"Bearer {self.token(name, **scope)}"})

    def operator(self):
        return operators.add(self.journal, f"operator-{secrets.token_hex(3)}", PASSWORD)

    def console(self, name=None):
        """A browser-like client that has logged in."""
        http = self.http(headers=BROWSER)
        assert log_in(http, name or self.operator()).status_code == 303
        return http

    def log(self):
        return [json.loads(line) for line in self.log_path.read_text().splitlines()]

    def close(self):
        for each in self._clients:
            each.close()
        self.journal.close()


@contextmanager
def serving(config, *, env=None):
    log_path = config.with_name(f"serve-{secrets.token_hex(3)}.log")
    command = [*EAIS, "serve", "--config", str(config), "--port", "0"]
    with (
        log_path.open("w") as log,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, text=True, env=env
        ) as process,
    ):
        try:
            with closing(Server(config, process, log_path)) as server:
                yield server
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()


def csrf_of(page):
    return re.search(r'name="csrf" value="(\w+)"', page.text)[1]


def log_in(http, name, password=PASSWORD, path="/console/login"):
    return http.post(path, data={"name": name, "password": password, "csrf": csrf_of(http.get(path))})


def problem(response, status, code):
    """Check that it is this RFC 9457 problem, and return its detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert (body["status"], body["code"]) == (status, code), body
    assert body["title"]
    assert body["request_id"] == response.headers["x-request-id"]
    return body["detail"]


def settled(client, response):
    """The message that a POST made, once no work on it is pending."""
    assert response.status_code == 202, response.text
    return client.get(response.headers["location"], params={"wait": 30}).json()


def send(client, document, **parameters):
    return settled(client, client.post("/v1/messages", content=document, params=parameters))


def examples(language):
    """The code blocks of docs/api.md."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs/api.md").read_text(), re.M | re.S)
