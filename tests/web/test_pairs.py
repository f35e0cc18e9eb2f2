"""Pairs in the API's batches and in the console."""

import re

import pytest

from tests.support.albums import zipped
from tests.support.pairs import CONTENT, detached
from tests.support.pipeline import Site, inbound
from tests.support.sandbox import declarant
from tests.support.web import csrf_of, send, serving, settled


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("pairs"))
    with serving(site.config(routes=[inbound(format="cades")])) as server:
        yield site, server


def test_a_form_has_pairs_and_only_its_client_can_add_a_signature(running):
    site, server = running
    api, late = server.client(), detached(declarant(site.ca, "Second Signer"))
    files = {"a.txt.sig": detached(site.signer), "a.txt": CONTENT}
    answer = api.post("/v1/batches", files=[("document", each) for each in files.items()])
    assert settled(api, answer)["counts"]["delivered"] == len(answer.json()["items"]) == 1
    assert send(server.client(), late, name="a.txt.2.sig")["reason"] == "content_missing"
    message = send(api, late, name="a.txt.2.sig")
    assert (message["state"], message["name"]) == ("delivered", "a.txt")
    assert api.get(f"/v1/messages/{message['id']}/signed").headers["content-type"] == "application/zip"
    console = server.console()
    assert "40 bags of tea" in console.get(f"/console/messages/{message['id']}/view").text
    assert "Second Signer" in console.get(f"/console/messages/{message['id']}/protocol").text


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(("stray", "verdict"), [({}, "valid"), ({"<b>.txt": b"unsigned"}, "invalid")])
def test_the_console_checks_every_file(running, packed, stray, verdict):
    site, server = running
    console, files = server.console(), {"a.txt": CONTENT, "a.txt.sig": detached(site.signer), **stray}
    files = {"all.zip": zipped(files)} if packed else files
    form = {"csrf": csrf_of(console.get("/console/check"))}
    page = console.post(
        "/console/check", data=form, files=[("document", each) for each in files.items()]
    ).text
    assert re.search(r'id="verdict" class="verdict (\w+)', page)[1] == verdict
    assert ("&lt;b&gt;.txt" in page) == bool(stray)
