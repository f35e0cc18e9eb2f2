"""PDF files written by hand, and revisions appended to them by hand, so that pyHanko makes neither."""

import re
import struct

from gateway import signing


def stream(data, entries=b""):
    return b"<< %b /Length %d >>\nstream\n%b\nendstream" % (entries, len(data), data)


def text(words):
    return stream(b"BT /F1 18 Tf 72 720 Td (%b) Tj ET" % words)


def page(entries=b"", font=b"/F1"):
    return (
        b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R "
        b"/Resources << /Font << %b 5 0 R >> >> %b >>" % (font, entries)
    )


OBJECTS = {
    1: b"<< /Type /Catalog /Pages 2 0 R >>",
    2: b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
    3: page(),
    4: text(b"Invoice 17: 100 roubles"),
    5: b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
}
FIELD = b"<< /FT /Tx /T (Amount) /V (%b) /Type /Annot /Subtype /Widget /Rect [72 600 272 620] /P 3 0 R >>"
FORM = {
    1: b"<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [6 0 R] >> >>",
    3: page(b"/Annots [6 0 R]"),
    6: FIELD % b"100",
}


def make_pdf(changes=None):
    return _with_objects(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n", OBJECTS | (changes or {}), 0, b"")


def revised(data, objects, unlisted=b""):
    """One more revision, with these objects by their numbers."""
    size = int(re.findall(rb"/Size (\d+)", data)[-1])
    kept = b"".join(re.findall(rb"/Info \d+ 0 R", data)[-1:])
    previous = b"/Prev %b %b" % (re.findall(rb"startxref\s+(\d+)", data)[-1], kept)
    return _with_objects(data + unlisted, objects, size, previous)


def with_index_stream(data, objects, entries):
    """A revision whose cross-references are a stream. `entries` are further rows of it, by their numbers."""
    previous = b"".join(b"/Prev " + each for each in re.findall(rb"startxref\s+(\d+)", data)[-1:])
    kept = b"".join(re.findall(rb"/Info \d+ 0 R", data)[-1:])
    rows = dict(entries)
    for number, body in objects.items():
        rows[number] = 1, len(data), 0
        data += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    own = max([*rows, *map(int, re.findall(rb"/Size (\d+)", data))]) + 1
    rows[own] = 1, len(data), 0
    index = b" ".join(b"%d 1" % each for each in sorted(rows))
    keys = b"/Type /XRef /W [1 4 2] /Size %d /Root 1 0 R /Index [%b] %b %b" % (own + 1, index, previous, kept)
    table = stream(b"".join(struct.pack(">BIH", *rows[each]) for each in sorted(rows)), keys)
    return data + b"%d 0 obj\n%b\nendobj\nstartxref\n%d\n%%%%EOF\n" % (own, table, len(data))


def latest(data, mark):
    """The number and the text of the last object that has `mark` in it."""
    objects = re.findall(rb"(\d+) 0 obj\s*(.*?)\s*endobj", data, re.DOTALL)
    return next((int(number), body) for number, body in reversed(objects) if mark in body)


def byte_ranges(data):
    found = re.findall(rb"/ByteRange\s*\[\s*0 (\d+) (\d+) (\d+)\s*\]", data)
    return [(int(start), int(resume), int(resume) + int(rest)) for start, resume, rest in found]


def sign_pdf(world, level="B", data=None, signer=None, **options):
    return signing.sign(
        data or make_pdf(), signer or world.signer, format="pades", **world.at(level), **options
    )


def _with_objects(data, objects, size, trailer):
    table = b"xref\n0 1\n0000000000 65535 f \n"
    for number, body in sorted(objects.items()):
        table += b"%d 1\n%010d 00000 n \n" % (number, len(data))
        data += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    size = max(size, max(objects) + 1)
    ending = b"trailer\n<< /Size %d /Root 1 0 R %b >>\nstartxref\n%d\n%%%%EOF\n" % (size, trailer, len(data))
    return data + table + ending
