"""Attached CMS, signed PDFs and pairs on inbound routes."""

import io
import random
import zipfile
from datetime import timedelta
from pathlib import Path
from urllib.parse import unquote

import pytest

from gateway import limits
from gateway.documents.pairs import File, Pair
from gateway.journal import queries
from gateway.journal.records import Direction, Options
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.sandbox.starter import demo_declaration
from gateway.signatures.pairs.checking import verify_folder
from gateway.signing import sign
from tests.support import pdf
from tests.support.albums import zipped
from tests.support.pairs import CONTENT, detached, put
from tests.support.pipeline import Watched, inbound, outbound
from tests.support.receivers import Mailbox, mail_server
from tests.support.sandbox import declarant

INBOUND = Options(direction=Direction.INBOUND)


def routes(**keys):
    return [
        outbound(),
        inbound(),
        inbound("cms", format="cades", **keys),
        inbound("pdf", format="pades", **keys),
    ]


@pytest.fixture
def site(site):
    site.table["routes"] = routes()
    site.second = declarant(site.ca, "Second Signer")
    return site


def submit(site, files, options=None):
    folder = put(site.folder / f"batch{len(list(site.folder.glob('batch*')))}", files)
    summary = (site.pipeline or site.open()).submit([folder], options, workers=1)
    return [
        (each.message.state, each.message.reason) for each in queries.batch_items(site.journal, summary.batch)
    ]


def delivered(site):
    """Without the messages' ids."""
    return sorted(each.name[37:] for each in site.inbox.glob("[!.]*"))


def signers_delivered(site):
    found = list(verify_folder(site.pipeline.resources.verifier.verify, site.inbox))
    assert {each.outcome.verdict for each in found} == {"valid"}
    return sorted(len(each.outcome.signatures) for each in found)


@pytest.mark.parametrize("packed", [False, True])
def test_a_pair_is_one_message_and_arrives_under_matching_names(site, packed):
    files = {"Счёт 1.pdf": CONTENT, "СЧЁТ 1.PDF.SIG": detached(site.signer)}
    files["Счёт 1.pdf (2).sgn"] = detached(site.second)
    assert submit(site, {"a.zip": zipped(files)} if packed else files) == [("delivered", None)]
    assert delivered(site) == ["Счёт_1.pdf", "Счёт_1.pdf.2.sgn", "Счёт_1.pdf.sig"]
    assert signers_delivered(site) == [2]
    renamed = {name.replace("1", "7"): data for name, data in files.items()}
    assert submit(site, renamed) == [("duplicate", None)]


def test_an_attached_cms_and_a_signed_pdf_arrive_byte_for_byte(site):
    files = {"a.txt.sig": sign(CONTENT, site.signer, format="cades")}
    files["b.pdf"] = sign(pdf.make_pdf(), site.signer, format="pades")
    assert submit(site, files) == [("delivered", None)] * 2
    assert {each.name[37:]: each.read_bytes() for each in site.inbox.glob("[!.]*")} == files


def test_a_configuration_without_such_a_route_behaves_as_before(site):
    site.open(routes=[outbound(), inbound()])
    assert (
        submit(site, {"a.txt": CONTENT, "a.txt.sig": detached(site.signer)})
        == [("rejected", "unreadable")] * 2
    )


def test_an_inbound_route_never_has_a_file_signed(site):
    assert submit(site, {"a.pdf": pdf.make_pdf()}) == [("rejected", "unreadable")]
    assert submit(site, {"a.pdf": pdf.make_pdf()}, INBOUND) == [("rejected", "invalid_signature")]


def test_one_bad_signature_stops_the_whole_pair(site):
    files = {
        "a.txt": CONTENT,
        "a.txt.sig": detached(site.signer),
        "a.txt.1.sig": detached(site.second, b"other"),
    }
    assert submit(site, files) == [("rejected", "invalid_signature")]
    assert not delivered(site)


def test_a_signature_that_holds_its_own_document_vouches_for_no_other(site):
    own = sign(demo_declaration(), site.signer)
    packed = Pair(File("a.txt", CONTENT), (File("a.txt.sig", own),)).pack()
    assert site.send(packed, direction=Direction.INBOUND).state == "rejected"
    files = {"a.txt": b"forged", "a.txt.sig": sign(CONTENT, site.signer, format="cades")}
    assert submit(site, files) == [("rejected", "invalid_signature")]


def test_the_demands_of_the_route_hold(site):
    site.open(routes=routes(signed_by="7700000009"))
    files = {
        "a.txt": CONTENT,
        "a.txt.sig": detached(site.signer),
        "b.p7s": sign(b"b", site.signer, format="cades"),
    }
    files["c.pdf"] = sign(pdf.make_pdf(), site.signer, format="pades")
    assert submit(site, files) == [("rejected", "unexpected_signer")] * 3
    site.open(routes=routes(policies="1.2.3.4"))
    assert submit(site, files) == [("rejected", "invalid_signature")] * 3
    site.open(routes=routes(strict=True))
    files = {"d.xml": b"<unknown/>", "d.xml.sig": detached(site.signer, b"<unknown/>")}
    assert submit(site, files) == [("rejected", "invalid_document")]


def test_a_pdf_that_was_filled_in_between_signers_needs_accept_partial(site):
    first = sign(pdf.make_pdf(pdf.FORM), site.signer, format="pades")
    files = {"a.pdf": sign(pdf.revised(first, {6: pdf.FIELD % b"900"}), site.second, format="pades")}
    assert submit(site, files) == [("rejected", "partial_signature")]
    site.open(routes=routes(accept_partial=True))
    assert submit(site, files) == [("delivered", None)]


def test_an_old_signature_is_held_only_once_its_certificate_has_expired(site):
    site.clock.skip(days=3)
    assert submit(site, {"a.txt": CONTENT, "a.txt.sig": detached(site.signer)}) == [("delivered", None)]
    site.clock.ahead = site.signer.certificate.not_after - site.clock() + timedelta(days=9)
    files = {"b.txt": b"b", "b.txt.sig": detached(site.signer, b"b")}
    assert submit(site, files) == [("held", "outside_time_window")]


def test_a_co_signature_that_comes_after_delivery_goes_out_with_the_whole_pair(site):
    submit(site, {"a.txt": CONTENT, "a.txt.sig": detached(site.signer)})
    submit(site, {"a.txt": b"a namesake", "a.txt.sig": detached(site.signer, b"a namesake")})
    assert submit(site, {"a.txt.1.sig": detached(site.second, b"other")}) == [("rejected", "content_missing")]
    assert submit(site, {"a.txt.1.sig": detached(site.second)}) == [("delivered", None)]
    assert signers_delivered(site) == [1, 1, 2]


def test_a_co_signature_that_comes_before_the_pair_joins_it(site):
    assert submit(site, {"a.txt.2.sig": detached(site.second)}) == [("rejected", "content_missing")]
    assert submit(site, {"a.txt": CONTENT, "a.txt.sig": detached(site.signer)}) == [("delivered", None)]
    assert signers_delivered(site) == [2]


@pytest.mark.parametrize("step", [1, -1])
def test_halves_that_come_apart_are_joined(either, step):
    either.table["routes"] = routes()
    first, second = [{"a.txt": CONTENT}, {"a.txt.sig": detached(either.signer)}][::step]
    assert submit(either, first, INBOUND)[0][0] == "rejected"
    assert submit(either, second, INBOUND) == [("delivered", None)]
    assert signers_delivered(either) == [1]


@pytest.mark.parametrize("step", [1, -1])
def test_in_a_hot_folder_a_half_waits_for_the_other(site, step):
    watched = Watched(site)
    first, second = [{"a.txt": CONTENT}, {"a.txt.sig": detached(site.signer)}][::step]
    put(watched.path, {**first, "lone.txt": b"nobody signs this", "ours.xml": demo_declaration()})
    assert watched.after(40) == 1
    put(watched.path, second)
    assert watched.after(3) == 2
    assert watched.after(20) == 1
    while site.pipeline.work():
        pass
    assert queries.counts(site.journal)["delivered"] == 2
    assert signers_delivered(site) == [1]


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_delivery_that_breaks_off_is_finished_once(site, monkeypatch, renames):
    rename, done = Path.rename, []

    def failing(self, target):
        if len(done) == renames:
            raise OSError(5, "Input/output error")
        done.append(rename(self, target))

    files = {"a.txt": CONTENT, "a.txt.sig": detached(site.signer), "a.txt.2.sig": detached(site.second)}
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", failing)
        assert submit(site, files) == [("ready", "destination_unavailable")]
    assert "a.txt" not in delivered(site)
    taken = delivered(site)
    for each in done:
        each.unlink()
    assert submit(site, files) == [("delivered", None)]
    assert sorted(taken + delivered(site)) == sorted(files)
    assert not list(site.inbox.glob(".staging/*/*"))


def pair_sent_to(site, keys):
    """The files as they should arrive."""
    site.open(destinations={**site.table["destinations"], "in": keys})
    first, second = detached(site.signer), detached(site.second)
    assert submit(site, {"Счёт.pdf": CONTENT, "Счёт.pdf.SIG": first, "Счёт.pdf (2).sgn": second}) == [
        ("delivered", None)
    ]
    name = f"{queries.page(site.journal)[0].id}.Счёт.pdf"
    return {name: CONTENT, f"{name}.sig": first, f"{name}.2.sgn": second}


def test_a_letter_has_each_file_of_a_pair(site):
    with mail_server(mailbox := Mailbox()) as keys:
        files = pair_sent_to(site, {**keys, "security": "none"})
    (letter,) = mailbox.letters
    assert {each.get_filename(): each.get_content() for each in letter.iter_attachments()} == files


def test_an_http_endpoint_gets_a_pair_as_one_archive(site):
    requests = []
    with LoopbackServer() as server:
        url = server.mount("in", lambda request: requests.append(request) or Response(200))
        files = pair_sent_to(site, {"kind": "http", "url": url})
    (request,) = requests
    archive = zipfile.ZipFile(io.BytesIO(request.body))
    assert {name: archive.read(name) for name in archive.namelist()} == files
    assert request.headers["Content-Type"] == "application/zip"
    assert unquote(request.headers["Content-Disposition"]).endswith(f"''{min(files)}.zip")


def test_halves_in_two_archives_of_one_batch_are_joined(site):
    files = {"1.zip": zipped({"a.txt": CONTENT}), "2.zip": zipped({"a.txt.sig": detached(site.signer)})}
    assert submit(site, files, INBOUND)[-1] == ("delivered", None)
    late = {f"a.txt.{each}.sig": detached(declarant(site.ca, f"Signer {each}")) for each in (2, 3)}
    assert submit(site, late) == [("delivered", None)] * 2
    assert signers_delivered(site) == [1, 2, 3]


def test_too_many_signature_files_are_refused(site):
    files = {f"a.txt.{number}.sig": b"x" for number in range(limits.SIGNATURE_FILES + 1)}
    assert submit(site, {"a.txt": CONTENT, **files}) == [("rejected", "unreadable")]


def test_no_changed_content_is_delivered(site):
    chance, signature, files = random.Random(19), detached(site.signer), {}
    for number in range(20):
        changed = bytearray(CONTENT)
        changed[chance.randrange(len(changed))] ^= chance.randrange(1, 256)
        files |= {f"{number}.txt": bytes(changed), f"{number}.txt.sig": signature}
    assert submit(site, files) == [("rejected", "invalid_signature")] * 20
