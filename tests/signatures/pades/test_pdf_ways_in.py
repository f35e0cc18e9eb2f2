"""The command, the API, the console and routes."""

import json
import subprocess
import sys

import pytest

from gateway.errors import UnsupportedError, UsageError
from gateway.signatures import formats
from tests.support.command import eais
from tests.support.pdf import make_pdf, revised, sign_pdf, text
from tests.support.pipeline import outbound
from tests.support.sandbox import signer_files
from tests.support.web import csrf_of, serving

ADVICE = r"pip install '\.\[pdf\]' in the project's folder"


def route(**keys):
    return outbound(format="pades", match={"file_name": "*.pdf"}, **keys)


def test_the_commands_sign_extend_and_verify(world, tmp_path):
    key, certificate = signer_files(world.signer, tmp_path)
    (path := tmp_path / "Счёт.pdf").write_bytes(make_pdf())
    trust = "--trust", world.ca.root_path
    signing = "sign", path, "--format", "pades", "--key", key, "--cert", certificate, "-o", path
    assert eais(*signing, "--stamp-at", "20,15.5").stderr == ""
    assert b"/Rect [ 56.6929 43.937 " in path.read_bytes()
    eais("extend", path, "--level", "LTA", "--tsa", world.tsa, *trust, "--fetch", "-o", path)
    (signature,) = json.loads(eais("verify", path, *trust, "--json").stdout)["signatures"]
    assert (signature["format"], signature["level"]) == ("pades", "LTA")
    path.write_bytes(revised(path.read_bytes(), {4: text(b"900 roubles")}))
    assert "page 1 was changed" in eais("verify", path, *trust, status=1).stdout


def test_the_api_and_the_console(site):
    with serving(site.config()) as server:
        api, console = server.client(), server.console()
        signed = api.post("/v1/sign", params={"format": "pades", "stamp": True}, content=make_pdf())
        assert (signed.headers["content-type"], b"/BBox" in signed.content) == ("application/pdf", True)
        assert api.post("/v1/verify", content=signed.content).json()["verdict"] == "valid"
        form = {"csrf": csrf_of(console.get("/console/check"))}
        changed = revised(signed.content, {4: text(b"900 roubles")})
        shown = console.post("/console/check", data=form, files={"document": ("a.pdf", changed)}).text
        assert "PAdES" in shown
        assert "A page of the PDF was changed after signing." in shown


def test_a_route_signs_a_pdf_and_delivers_it_as_one(site):
    site.open(routes=[route(visible_stamp=True)])
    message = site.send(make_pdf(), "Счёт 1.pdf")
    (path,) = site.out.glob("*.pdf")
    assert (message.state, path.name) == ("delivered", f"{message.id}.Счёт_1.pdf")
    signed = path.read_bytes()
    assert (site.pipeline.resources.verifier.verify(signed).verdict, b"/BBox" in signed) == ("valid", True)
    assert site.send(b"not a PDF", "a.pdf").reason == "unreadable"
    assert site.send(revised(signed, {4: text(b"900")}), "b.pdf").state == "rejected"
    assert site.send(signed, "c.pdf").reason == "partial_signature"
    site.open(routes=[route(visible_stamp=True, accept_partial=True)])
    assert site.send(signed, "c.pdf", again=True).state == "delivered"


def test_only_a_pdf_route_has_a_stamp(site):
    with pytest.raises(UsageError, match="visible_stamp has no place"):
        site.open(routes=[outbound(visible_stamp=True)])


def test_without_the_extra_a_pdf_is_told_what_to_install(world, site, monkeypatch):
    signed = sign_pdf(world)
    monkeypatch.setattr(formats, "find_spec", lambda name: None)
    for attempt in (
        lambda: world.verify(signed),
        lambda: sign_pdf(world),
        lambda: site.open(routes=[route()]),
    ):
        with pytest.raises(UnsupportedError, match=ADVICE):
            attempt()
    assert world.verify(world.sign(content=make_pdf())).verdict == "valid"
    report = world.verify(world.sign(content=signed))
    assert (report.verdict, "[pdf]" in next(report.problems()).message) == ("indeterminate", True)


def test_other_formats_do_not_load_pyhanko(world):
    code = "import gateway as g, sys; g.Verifier().verify(sys.stdin.buffer.read()); print(*sys.modules)"
    ran = subprocess.run(
        [sys.executable, "-c", code], input=world.sign(content=make_pdf()), capture_output=True
    )
    assert {b"gateway", b"pyhanko"} & set(ran.stdout.split()) == {b"gateway"}, ran.stderr
