"""A PDF that viewers draw differently is not signed, and its signature is not a plain valid."""

import re
import subprocess

import pytest

from gateway.errors import InputError
from gateway.signatures.pades import signing
from tests.support.cades import outcomes
from tests.support.outside import tool
from tests.support.pdf import OBJECTS, make_pdf, page, revised, sign_pdf, stream, text, with_index_stream

OTHER = {6: text(b"Invoice 17: 900 roubles")}
TWO_TEXTS = {2: b"<< /Type /Pages /Kids [3 0 R] /Kids [7 0 R] /Count 1 >>", 7: page().replace(b"4 0", b"6 0")}
FONT = b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Base#46ont /Symbol >>"


def packed_font():
    holder = stream(b"5 0 " + FONT, b"/Type /ObjStm /N 1 /First 4")
    objects = {number: body for number, body in OBJECTS.items() if number != 5}
    return with_index_stream(b"%PDF-1.7\n", objects | {8: holder}, {5: (2, 8, 0)})


def two_entries():
    data = make_pdf(OTHER)
    return data.replace(b"4 1\n", b"4 1\n%010d 00000 n \n4 1\n" % data.index(b"6 0 obj"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (make_pdf(OTHER | TWO_TEXTS), "'/Kids' is given twice"),
        (make_pdf({5: FONT}), "'/BaseFont' is given twice"),
        (packed_font(), "'/BaseFont' is given twice"),
        (two_entries(), "cross-references"),
        (make_pdf().replace(b"/Root 1 0 R", b"/Root 1 0 R /Root 2 0 R"), "cross-references"),
    ],
    ids=["pages", "font", "object stream", "entry", "trailer"],
)
def test_two_meanings_in_the_signed_revision(world, monkeypatch, data, cause):
    with pytest.raises(InputError, match=cause):
        sign_pdf(world, data=data)
    monkeypatch.setattr(signing, "_require_one_reading", lambda data: None)  # as another program would
    (signature,) = world.verify(sign_pdf(world, data=data)).signatures
    assert (signature.intact, signature.verdict) == (True, "indeterminate")
    assert outcomes(signature, "indeterminate") == {"pdf_ambiguous"}


def test_poppler_takes_the_second_key():
    said = subprocess.run(
        [tool("pdftotext"), "-", "-"], input=make_pdf(OTHER | TWO_TEXTS), capture_output=True, timeout=60
    )
    assert b"900 roubles" in said.stdout


@pytest.mark.parametrize(
    "objects",
    [
        {3: page(b"/MediaBox [0 0 595.0 842] /Resources << /Font << /F1 5 0 R /F1 5 0 R >> >>")},
        {1: b"<< /Type /Catalog /Pages 2 0 R /PageMode /UseNone /PageMode /UseOutlines >>"},
        {9: b"<< /Producer (one) /Producer (another) >>"},
    ],
    ids=["same value", "window", "unused"],
)
def test_a_repeat_that_changes_no_page_is_harmless(world, objects):
    assert world.verify(sign_pdf(world, "LT", make_pdf(objects))).verdict == "valid"


def test_an_update_may_name_the_stream_of_a_hybrid_file_again(world):
    """As iText does to a file from Word."""
    data = with_index_stream(b"%PDF-1.7\n", OBJECTS, {})
    hybrid = b"/XRefStm %b /Prev" % re.findall(rb"startxref\s+(\d+)", data)[-1]
    for objects in ({20: b"null"}, {4: text(b"Invoice 18")}):
        data = hybrid.join(revised(data, objects).rsplit(b"/Prev", 1))
    assert world.verify(sign_pdf(world, data=data)).verdict == "valid"
