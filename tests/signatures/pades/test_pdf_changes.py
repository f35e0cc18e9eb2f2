"""A PDF that was changed after signing is never a plain valid."""

import random
import re
import zlib

import pytest

from gateway import AdvancedOptions, VisibleStamp, limits, signing
from gateway.documents.pairs import File, Pair
from gateway.errors import InputError, LimitError
from tests.support.cades import outcomes
from tests.support.pdf import (
    FIELD,
    FORM,
    OBJECTS,
    byte_ranges,
    latest,
    make_pdf,
    page,
    revised,
    sign_pdf,
    stream,
    text,
    with_index_stream,
)

STAMPED = AdvancedOptions(visible_stamp=VisibleStamp())


@pytest.fixture(scope="module")
def signed(world):
    return sign_pdf(world, data=make_pdf(FORM))


def judged(world, data):
    """The first signature's verdict, and what its coverage check found."""
    first = world.verify(data).signatures[0]
    return first.verdict, *(each.reason for each in first.checks if each.name == "coverage")


def edited(data, mark, old, new, more=None):
    number, body = latest(data, mark)
    assert old in body
    return revised(data, {number: body.replace(old, new, 1), **(more or {})})


@pytest.mark.parametrize("level", ["B", "LTA"])
def test_no_change_to_a_covered_octet_stays_valid(world, level):
    data = sign_pdf(world, level, make_pdf(FORM))
    start, resume, end = byte_ranges(data)[-1]
    verifier, chance = world.offline(revocation=level != "B"), random.Random(19)
    assert verifier.verify(data).verdict == "valid"
    own = byte_ranges(data)[0]
    covered = [*range(own[0] + 1), *range(own[1] - 1, own[2])]
    for at in chance.sample(covered, 150 if level == "B" else 15):
        other = bytes([data[at] ^ chance.randrange(1, 256)])
        for change in (other, chance.choice([b"", other + data[at : at + 1]])):
            try:
                assert verifier.verify(data[:at] + change + data[at + 1 :]).verdict != "valid", (at, change)
            except InputError:
                continue
    for at in chance.sample([*range(own[2], start), *range(resume, end)], 20) if level == "LTA" else ():
        try:
            report = verifier.verify(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        except InputError:
            continue
        assert (report.verdict, report.signatures[0].level) != ("valid", "LTA"), at


@pytest.mark.parametrize(
    "objects",
    [
        {4: text(b"Invoice 17: 900 roubles")},
        {5: b"<< /Type /Font /Subtype /Type1 /BaseFont /Symbol >>"},
        {2: b"<< /Type /Pages /Kids [3 0 R 90 0 R] /Count 2 >>", 90: page()},
        {2: b"<< /Type /Pages /Kids [3 0 R] /Count 1 /Rotate 90 >>"},
        {2: b"<< /Type /Pages /Kids [] /Count 0 >>"},
    ],
    ids=["text", "font", "added", "turned", "removed"],
)
def test_a_changed_page_is_invalid(world, signed, objects):
    changed = revised(signed, objects)
    assert judged(world, changed) == ("invalid", "pdf_pages_changed")
    assert world.verify(changed).signatures[0].intact


def test_an_object_that_the_signed_page_only_named_cannot_be_supplied_later(world):
    prepared = sign_pdf(world, data=make_pdf({3: page().replace(b"4 0 R", b"[4 0 R 900 0 R]")}))
    assert judged(world, sign_pdf(world, data=prepared)) == ("valid", None)
    assert judged(world, revised(prepared, {900: text(b"Cancelled")})) == ("invalid", "pdf_pages_changed")


def test_a_comment_is_indeterminate(world, signed):
    note = {90: b"<< /Type /Annot /Subtype /FreeText /Rect [70 710 300 740] /Contents (900 roubles) >>"}
    changed = edited(signed, b"/Annots", b"6 0 R", b"6 0 R 90 0 R", note)
    assert judged(world, changed) == ("indeterminate", "pdf_change_unexplained")


def test_a_filled_field_needs_a_later_signer_and_is_still_not_covered(world, signed):
    filled = revised(signed, {6: FIELD % b"900"})
    assert judged(world, filled) == ("indeterminate", "pdf_form_changed")
    assert judged(world, world.extend(filled, "T")) == ("indeterminate", "pdf_form_changed")
    report = world.verify(sign_pdf(world, data=filled))
    assert (report.verdict, [each.partial for each in report.signatures]) == ("valid", [True, False])
    assert "Amount" in report.signatures[0].covered[0].uncovered[0]


def test_a_later_visible_stamp_leaves_the_first_signature_valid_for_a_part(world, signed):
    stamped = sign_pdf(world, data=signed, options=STAMPED)
    assert judged(world, stamped) == ("valid", "pdf_stamp_added")
    assert world.verify(stamped).partial
    unsigned = re.sub(rb"/V \d+ 0 R(?!.*/V \d)", lambda found: b" " * len(found[0]), stamped, flags=re.DOTALL)
    assert judged(world, unsigned) == ("indeterminate", "pdf_stamp_added")


@pytest.mark.parametrize("rectangle", [b"70 710 300 740", b"70 710 300 740 0"])
def test_an_empty_signature_field_can_paint_over_text(world, signed, rectangle):
    cover = (
        b"<< /FT /Sig /T (Cover) /Type /Annot /Subtype /Widget /MK << /BG [1] >> /Rect [%b] >>" % rectangle
    )
    number, body = latest(signed, b"/Annots")
    objects = {90: cover, number: body.replace(b"6 0 R", b"6 0 R 90 0 R", 1)}
    changed = edited(signed, b"/Fields", b"6 0 R", b"6 0 R 90 0 R", objects)
    assert judged(world, changed) == ("indeterminate", "pdf_stamp_added")


def test_a_form_cannot_be_drawn_anew_in_white(world, signed):
    changed = edited(signed, b"/Fields", b"/Fields", b"/NeedAppearances true /DA (1 g) /Fields")
    assert judged(world, changed) == ("indeterminate", "pdf_change_unexplained")


def test_a_stamp_cannot_be_redrawn(world):
    stamped = sign_pdf(world, options=STAMPED)
    number, _ = latest(stamped, b"/BBox")
    changed = revised(stamped, {number: stream(b"0 0 9 9 re f", b"/Subtype /Form /BBox [0 0 9 9]")})
    assert judged(world, changed)[0] == "indeterminate"


def test_the_signatures_dictionary_counts_as_it_was_signed(world, signed):
    changed = edited(signed, b"/ByteRange", b"/Type /Sig", b"/Type /Sig /Reason (I agree)")
    (signature,) = world.verify(changed).signatures
    assert (signature.verdict, dict(signature.attributes).get("reason")) == ("indeterminate", None)


def test_a_copy_of_the_signature_in_a_new_field_is_not_valid(world, signed):
    copy = {90: b"<< /FT /Sig /T (Copy) /V 91 0 R >>", 91: latest(signed, b"/ByteRange")[1]}
    report = world.verify(edited(signed, b"/Fields", b"6 0 R", b"6 0 R 90 0 R", copy))
    assert {each.location: each.verdict for each in report.signatures}["Copy"] == "indeterminate"


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data + b"4 0 obj\n%b\nendobj\n" % text(b"900 roubles"),
        lambda data: data + b"4 0 obj\n%b\nendobj\n" % text(b"900") + data[data.rindex(b"startxref") :],
        lambda data: revised(data, {90: b"null"}, unlisted=b"4 0 obj\n%b\nendobj\n" % text(b"900")),
        lambda data: data + b"x" * 5000,
        lambda data: revised(data, {4: text(b"900 roubles")})[:-30],
    ],
    ids=["bare", "old-table", "unlisted", "junk", "cut-short"],
)
def test_what_a_viewer_might_repair_into_a_page_is_indeterminate(world, signed, change):
    assert judged(world, change(signed)) == ("indeterminate", "pdf_change_unexplained")


def test_changes_that_do_not_show_leave_a_plain_valid(world):
    data = sign_pdf(world, "LT")
    key = b"/" + b"A" * 40
    first = edited(data, b"/Certs", b"/Certs", b"/VRI << %b << /Cert [] >> >> /Certs" % key)
    second = edited(sign_pdf(world, data=first), b"/Certs", b"/Cert []", b"/Cert [] /TU (D:2026)")
    for each in (data + b"\r\n\0", second):
        report = world.verify(each)
        assert (report.verdict, report.partial) == ("valid", False)


def test_the_store_of_validation_data_is_no_way_to_a_field(world):
    look = stream(b"", b"/Subtype /Form /BBox [0 0 200 20]")
    catalogue = FORM[1].replace(b"/Pages", b"/DSS << /Certs [7 0 R] >> /Pages")
    field = (FIELD % b"100").replace(b"/FT", b"/AP << /N 7 0 R >> /FT")
    data = sign_pdf(world, data=make_pdf(FORM | {1: catalogue, 6: field, 7: look}))
    assert judged(world, revised(data, {7: text(b"900")}))[0] == "indeterminate"


@pytest.mark.parametrize("shift", [(-1, 0), (0, 1), (1, 0)])
def test_the_gap_must_be_the_signature_value_exactly(world, signed, shift):
    start, resume, end = byte_ranges(signed)[0]
    old = b"0 %d %d %d" % (start, resume, end - resume)
    new = b"0 %d %d %d" % (start + shift[0], resume + shift[1], end - resume - shift[1])
    assert judged(world, signed.replace(old, new.ljust(len(old)))) == ("invalid", "pdf_bad_byte_range")


def test_a_cms_with_other_content_inside_says_nothing_of_the_pdf(world, signed):
    start, resume, _ = byte_ranges(signed)[0]
    swapped = (
        signed[: start + 1]
        + world.sign().hex().encode().ljust(resume - start - 2, b"0")
        + signed[resume - 1 :]
    )
    (signature,) = world.verify(swapped).signatures
    assert (signature.intact, outcomes(signature, "failed")) == (False, {"message_digest_mismatch"})


def test_a_broken_document_time_stamp_is_invalid(world, signed):
    stamped = world.extend(signed, "T")
    changed = stamped.replace(b"(Timestamp1)", b"(Timestamp2)")
    assert "timestamp_invalid" in outcomes(world.verify(changed).signatures[0], "failed")


def test_a_signed_pdf_is_checked_as_the_content_of_a_cms(world, signed, tmp_path):
    def inner(report):
        return [(each.status, each.reason) for each in report.checks if each.name == "inner_signature"]

    assert inner(world.verify(world.sign(content=make_pdf()))) == []
    assert inner(world.verify(world.sign(content=signed))) == [("passed", None)]
    stamped = sign_pdf(world, data=signed, options=STAMPED)
    assert ("warning", "pdf_stamp_added") in inner(world.verify(world.sign(content=stamped)))
    (path := tmp_path / "a.pdf").write_bytes(revised(signed, {4: text(b"900 roubles")}))
    detached = signing.sign(path, world.signer, format="cades", packaging="detached")
    assert inner(world.verify(detached, content=path)) == [("failed", "inner_signature_broken")]


@pytest.mark.parametrize("format", ["cades", "xades"])
@pytest.mark.parametrize(
    "junk", [b"\xef\xbb\xbf", b"HTTP/1.1 200 OK\r\n\r\n", b"<b>Warning</b>\n", b"%" * 1000]
)
def test_a_signed_pdf_with_junk_before_it_is_not_passed_over(world, signed, format, junk):
    def judged_within(pdf):
        packaging = {"format": format, "packaging": "enveloping" if format == "cades" else "detached"}
        outer = signing.sign(junk + pdf, world.signer, options=AdvancedOptions(name="a.pdf"), **packaging)
        report = world.verify(outer, content=junk + pdf)
        return report.verdict, *(each.reason for each in report.checks)

    with pytest.raises(InputError, match="something before its header"):
        world.verify(junk + signed)
    assert judged_within(make_pdf()) == ("valid",)
    assert judged_within(signed.replace(b"100 r", b"900 r")) == ("indeterminate", "inner_signature_unchecked")


def test_an_inner_signature_is_found_under_an_escaped_name_and_not_in_an_archive(world, signed):
    broken = signed.replace(b"/ByteRange", b"/Byte#52a#6Ege")
    assert world.verify(world.sign(content=broken)).verdict != "valid"
    archive = Pair(File("a.pdf", broken), ()).pack()
    assert b"%PDF-" in archive[:100]
    assert world.verify(world.sign(content=archive)).verdict == "valid"


def test_a_small_file_with_endless_paths_is_refused(world, monkeypatch):
    ladder = {number: b"[%d 0 R %d 0 R]" % (number + 1, number + 1) for number in range(10, 70)}
    data = sign_pdf(world, data=make_pdf({3: page(b"/PieceInfo 10 0 R"), **ladder, 70: b"0"}))
    monkeypatch.setattr(limits, "PDF_STEPS", 20_000)
    with pytest.raises(LimitError, match="20000 steps"):
        world.verify(revised(data, {200: b"null"}))


def test_a_stream_that_expands_without_end_is_refused(world):
    packer = zlib.compressobj()
    bomb = b"".join(packer.compress(bytes(limits.MIB)) for _ in range(100)) + packer.flush()
    catalogue = b"<< /Type /Catalog /Pages 2 0 R /DSS << /CRLs [6 0 R] >> >>"
    with pytest.raises(LimitError, match="expands past the limit"):
        world.verify(make_pdf({1: catalogue, 6: stream(bomb, b"/Filter /FlateDecode")}))


UNEXPLAINED, STAMP_ADDED = ("indeterminate", "pdf_change_unexplained"), ("indeterminate", "pdf_stamp_added")
COVER = stream(b"1 g 0 0 300 40 re f", b"/Subtype /Form /BBox [0 0 300 40]")
NOTE = b"<< /Type /Annot /Subtype /Stamp /Rect [70 710 370 750] /AP << /N %d 0 R >> >>"


def with_field(data, entries, more=None):
    """An empty signature field, as object 90."""
    objects = {90: b"<< /FT /Sig /T (Later) /Type /Annot /Rect [0 0 0 0] %b >>" % entries, **(more or {})}
    for mark in (b"/Fields", b"/Annots"):
        number, body = latest(data, mark)
        objects[number] = objects.get(number, body).replace(b"6 0 R", b"6 0 R 90 0 R", 1)
    return revised(data, objects)


def in_store(data, objects):
    number, body = latest(data, b"/Catalog")
    listed = b" ".join(b"%d 0 R" % each for each in objects)
    return revised(data, {number: body[:-2] + b"/DSS << /Certs [%b] >> >>" % listed, **objects})


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        (b"/Subtype /Widget", ("valid", None)),
        (b"/Subtype /Line /L [70 725 370 725] /C [1 1 1] /BS << /W 40 >>", STAMP_ADDED),
        (b"/Subtype /Widget /AA << /PO << /S /JavaScript /JS (this.resetForm) >> >>", STAMP_ADDED),
        (b"/Subtype /Widget /Rect [70 710 370 750] /AP << /N 91 0 R >>", UNEXPLAINED),
        (b"/Subtype /Widget /Rect [70 710 370 750] /AP << /N 91 0 R >> /ByteRange []", UNEXPLAINED),
    ],
    ids=["plain", "line", "action", "two rectangles", "disguised"],
)
def test_a_field_with_an_empty_rectangle_may_still_show(world, signed, entries, expected):
    assert judged(world, with_field(signed, entries, {91: COVER})) == expected


def test_a_key_or_a_number_that_is_given_twice(world, signed):
    """Poppler takes the last key and the first entry, and pyHanko the other one of each."""
    number, body = latest(signed, b"/Annots")
    second = {number: body[:-2] + b"/Contents 91 0 R >>", 91: text(b"Invoice 17: 900 roubles")}
    assert judged(world, with_field(signed, b"/AP << /N 91 0 R >>", second)) == UNEXPLAINED
    added, _, ending = revised(signed, {90: b"null"}).rpartition(b"trailer")
    own, other = (b"4 1\n%010d 00000 n \n" % each for each in (signed.index(b"4 0 obj"), len(signed)))
    assert judged(world, added + own + own + b"trailer" + ending) == ("valid", None)
    assert judged(world, added + other + own + b"trailer" + ending) == UNEXPLAINED
    assert judged(world, added + b"trailer" + ending.replace(b">>", b"/Root 2 0 R >>")) == UNEXPLAINED


def test_an_object_cannot_be_dropped_in_a_way_that_pyhanko_passes_over(world, signed):
    added, _, ending = revised(signed, {90: b"null"}).rpartition(b"trailer")
    assert judged(world, added + b"4 1\n0000000000 00000 x \ntrailer" + ending) == UNEXPLAINED
    assert judged(world, added + b"trailer" + re.sub(rb"/Size \d+", b"/Size 4", ending)) == UNEXPLAINED
    assert judged(world, with_index_stream(signed, {}, {})) == ("valid", None)
    assert judged(world, with_index_stream(signed, {}, {4: (3, 0, 0)})) == UNEXPLAINED


@pytest.mark.parametrize("header", [b"4%b0 obj" % (b" " * 30), b"000000000004 0 obj", b"4 %\n0 %\nobj"])
def test_an_unlisted_object_is_seen_however_it_is_spelled(world, signed, header):
    """A trailer without Root makes a viewer search the file for objects."""
    changed = revised(signed, {90: b"null"}, b"%b\n%b\nendobj\n" % (header, text(b"900")))
    assert judged(world, b"".join(changed.rsplit(b"/Root 1 0 R", 1))) == UNEXPLAINED


@pytest.mark.parametrize(
    ("flags", "expected"), [(1, ("valid", None)), (8192, ("indeterminate", "pdf_form_changed"))]
)
def test_a_field_may_be_locked_but_not_turned_into_a_password(world, signed, flags, expected):
    assert judged(world, revised(signed, {6: (FIELD % b"100")[:-2] + b"/Ff %d >>" % flags})) == expected


def test_an_object_stream_that_was_only_named_cannot_be_supplied_later(world):
    objects = OBJECTS | {3: page(b"/Annots [6 0 R]"), 6: NOTE.replace(b"<< /N %d 0 R >>", b"7 0 R"), 9: COVER}
    data = sign_pdf(world, data=with_index_stream(b"%PDF-1.7\n", objects, {7: (2, 900, 0)}))
    holder = stream(b"7 0 << /N 9 0 R >>", b"/Type /ObjStm /N 1 /First 4")
    assert judged(world, with_index_stream(data, {900: holder}, {})) == UNEXPLAINED


def test_a_stream_cannot_reach_into_what_is_added_later(world):
    data = sign_pdf(world, data=make_pdf({4: b"<< /Length 100000 >>\nstream\n"}))
    assert judged(world, data) == ("valid", None)
    room = data.index(b"stream\n") + 7 + 100_000 - len(data)
    added = b"\nBT /F1 18 Tf 72 720 Td (900 roubles) Tj ET".ljust(room) + b"\nendstream\nendobj\n"
    assert judged(world, revised(data, {90: b"null"}, added)) == UNEXPLAINED


def test_a_time_stamp_may_state_its_type_twice(world, signed):
    value = {
        91: b"<< /Type /DocTimeStamp /Type /Sig /SubFilter /ETSI.RFC3161 /ByteRange [] /Contents <00> >>"
    }
    assert judged(world, with_field(signed, b"/Subtype /Widget /V 91 0 R", value)) == ("valid", None)


def test_a_small_size_does_not_make_old_objects_new(world):
    data = sign_pdf(world, data=make_pdf({3: page(b"/Annots [6 0 R]"), 6: NOTE % 7, 7: stream(b"")}))
    added, _, ending = revised(data, dict([latest(data, b"/Catalog")])).rpartition(b"trailer")
    shrunk = added + b"trailer" + re.sub(rb"/Size \d+", b"/Size 2", ending)
    assert judged(world, in_store(shrunk, {7: COVER, 99: stream(b"")})) == UNEXPLAINED


@pytest.mark.parametrize(
    "objects", [{3: page(b"/Annots [900 0 R]")}, {3: page(b"/Annots [6 0 R]"), 6: NOTE % 901}]
)
def test_a_comment_that_was_only_named_cannot_come_as_validation_data(world, objects):
    data = sign_pdf(world, data=make_pdf(objects))
    assert judged(world, in_store(data, {800: COVER})) == ("valid", None)
    assert judged(world, in_store(data, {900: NOTE % 901, 901: COVER})) == UNEXPLAINED


def test_comments_keep_their_order(world):
    notes = {3: page(b"/Annots [7 0 R 8 0 R 6 0 R]"), 7: NOTE % 9, 8: NOTE % 9, 9: COVER}
    data = sign_pdf(world, data=make_pdf(FORM | notes))
    number, body = latest(data, b"/Annots")
    assert judged(world, with_field(data, b"")) == ("valid", None)
    swapped = {number: body.replace(b"7 0 R 8 0 R", b"8 0 R 7 0 R")}
    assert judged(world, with_field(data, b"", swapped)) == UNEXPLAINED


@pytest.mark.parametrize(
    ("appearance", "expected"), [(b"", UNEXPLAINED), (b"/AP << /N 9 0 R >>", ("valid", None))]
)
def test_a_font_is_not_added_for_a_value_that_the_viewer_draws(world, appearance, expected):
    field = (FIELD % b"100")[:-2] + b"/DA (/Helv 12 Tf) %b >>" % appearance
    data = sign_pdf(world, data=make_pdf(FORM | {6: field, 9: COVER}))
    font = b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding << /Differences [49 /nine] >> >>"
    changed = edited(data, b"/Fields", b"/Fields", b"/DR << /Font << /Helv %b >> >> /Fields" % font)
    assert judged(world, changed) == expected


def test_a_field_with_an_appearance_counts_as_changed_only_if_it_was(world):
    field = (FIELD % b"100")[:-2] + b"/AP << /N 9 0 R >> >>"
    data = sign_pdf(world, "LT", make_pdf(FORM | {6: field, 9: stream(b"", b"/Subtype /Form")}))
    assert judged(world, data) == judged(world, sign_pdf(world, data=data)) == ("valid", None)
    for objects in ({9: COVER}, {6: field.replace(b"9 0 R", b"90 0 R"), 90: COVER}):
        assert judged(world, revised(data, objects)) == ("indeterminate", "pdf_form_changed")
