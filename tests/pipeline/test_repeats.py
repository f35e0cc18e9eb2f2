"""A document that comes again, in whatever guise, is neither sent twice nor taken for sent."""

import pytest

from gateway.customs.container import members
from gateway.documents.reader import read_xml
from gateway.errors import InputError
from gateway.journal import queries, retention
from gateway.journal.audit import audit
from gateway.journal.records import Direction, Part
from gateway.pipeline import operator, service
from gateway.sandbox.starter import demo_declaration
from gateway.signing import sign
from tests.support.albums import write_tree
from tests.support.command import eais
from tests.support.pipeline import files, inbound, outbound

DOCUMENT = demo_declaration()
CHANGED = DOCUMENT.replace(b"250.5", b"251")
ONE_FOLDER = [outbound(), inbound(destination="out")]


@pytest.mark.parametrize("attempts", [1, 20])
def test_a_duplicate_is_not_done_until_its_original_is(either, attempts):
    write_tree(either.folder, {"a.xml": DOCUMENT, "b.xml": DOCUMENT + b"\n", "out": b""})
    pipeline = either.open(retry={"attempts": attempts})
    for name in ("a.xml", "b.xml"):
        summary = pipeline.submit([either.folder / name])
        assert (summary.duplicate, summary.held, summary.pending) == (0, attempts == 1, attempts > 1)
    either.out.unlink()
    assert pipeline.submit([either.folder / "b.xml"]).duplicate == len(files(either.out)) == 1
    assert audit(either.journal).problems == ()


def test_the_command_names_what_holds_the_original_up(site):
    write_tree(site.folder, {"b.xml": DOCUMENT + b"\n", "out": b""})
    site.send(DOCUMENT)
    result = eais("submit", site.folder / "b.xml", "--config", site.config(), "--wait", "0", status=3)
    assert "b.xml: pending (destination_unavailable)" in result.stdout


def test_a_duplicate_takes_the_place_of_a_cancelled_original(site):
    write_tree(site.folder, {"b.xml": DOCUMENT + b"\n", "out": b""})
    first = site.send(DOCUMENT)
    site.pipeline.submit([site.folder / "b.xml"])
    operator.cancel(site.journal, first.id)
    site.out.unlink()
    assert site.pipeline.submit([site.folder / "b.xml"]).delivered == len(files(site.out)) == 1


def test_signing_a_document_first_does_not_hide_it(site):
    first = site.send(DOCUMENT)
    twice = sign(sign(DOCUMENT, site.signer), site.signer)
    assert site.send(twice, direction=Direction.OUTBOUND).duplicate_of == first.id
    changed = site.send(sign(CHANGED, site.signer), direction=Direction.OUTBOUND)
    assert (changed.document_type, changed.reason) == ("DemoDeclaration", "document_id_conflict")
    assert len(files(site.out)) == 1


def test_a_folder_that_is_input_and_output_is_not_fed_to_itself(site):
    write_tree(site.out, {"7c9e6679-7425-40de-944b-e07fc1f90ae7.xml": DOCUMENT})
    pipeline = site.open(routes=ONE_FOLDER)
    for paths in ([site.out], [site.out], None):
        summary = pipeline.submit(paths or files(site.out))
        assert (summary.total, summary.delivered) == (1, 1)
    retention.purge(site.journal, retention.export(site.journal, site.folder / "a.zip", site.clock()))
    summary = pipeline.submit([site.out])
    assert (summary.total, summary.duplicate, len(files(site.out))) == (1, 1, 2)


@pytest.mark.parametrize(("destination", "state"), [("out", "duplicate"), ("in", "delivered")])
def test_a_copy_of_our_output_does_not_go_to_the_same_place(either, destination, state):
    either.open(routes=[outbound(), inbound(destination=destination)])
    signed = queries.content(either.journal, either.send(DOCUMENT), Part.SIGNED)
    assert (either.send(signed).state, len(files(either.out))) == (state, 1)


def test_a_container_is_its_set_of_documents(site):
    tree = {"a.xml": DOCUMENT, "b.xml": demo_declaration(), "c.xml": CHANGED}
    a, b, changed = files(write_tree(site.folder / "set", tree))
    assert site.open().submit([a, a, b], container=True).delivered == 1
    assert site.pipeline.submit([a, b], container=True).known == 1
    assert site.pipeline.submit([b, a], container=True).rejected == 1
    with pytest.raises(InputError, match=r"c\.xml: .*a\.xml has the same DocumentID"):
        site.pipeline.submit([a, changed], container=True)
    (sent,) = files(site.out)
    assert len(members(read_xml(sent.read_bytes()).find(".//{*}ED_Container"))) == 2


def test_a_file_that_was_refused_for_its_name_can_be_renamed(site):
    site.open(routes=[outbound(format="cades", match={"file_name": "*.pdf"})])
    assert site.send(b"%PDF", "scan.bin").reason == "unreadable"
    message = site.send(b"%PDF", "scan.pdf", again=True)
    assert [each.name for each in site.out.glob("*.p7s")] == [f"{message.id}.scan.pdf.p7s"]
    assert audit(site.journal).problems == ()


def test_long_options_outlast_a_second_submission(site):
    site.open(routes=[])
    site.send(DOCUMENT, principal="я" * 1000)
    site.open()
    assert site.send(DOCUMENT, principal="я" * 1000, again=True).state == "delivered"


def test_submit_does_not_wait_out_the_pause_after_another_workers_try(site, monkeypatch):
    def sleep(_):
        pytest.fail("it waits for the next try")

    def other_worker(*_):
        site.pipeline.work()

    write_tree(site.folder, {"a.xml": DOCUMENT, "out": b""})
    pipeline = site.open(retry={"first_seconds": 900})
    monkeypatch.setattr(service.time, "sleep", sleep)
    assert pipeline.submit([site.folder / "a.xml"], progress=other_worker).pending == 1
