"""A sound signature must not lend its verdict to anything that it does not cover."""

import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import gateway
from gateway import limits
from gateway.documents.reader import read_xml
from gateway.errors import InputError, LimitError, RejectedError
from gateway.sandbox.loopback import Response
from tests.support.sandbox import declarant
from tests.support.xades import (
    DOCUMENT,
    DSIG,
    EXCLUSIVE,
    b64,
    first,
    flattened,
    fragment,
    reasons,
    reference,
    swapped,
    template,
)

FORGED = '<Cargo xmlns="urn:test:cargo"><Total>900</Total></Cargo>'
FALSE_PROPERTIES = (
    '<QualifyingProperties xmlns="http://uri.etsi.org/01903/v1.3.2#">'
    f"<SignedProperties>{FORGED}</SignedProperties></QualifyingProperties>"
)


def body(data):
    return etree.tostring(read_xml(data), encoding="unicode")


@pytest.fixture(scope="module")
def by_id(desk):
    return desk.xmlsec_signed(f'<Order><Pay Id="p">100</Pay>{template(reference("#p", EXCLUSIVE))}</Order>')


@pytest.mark.parametrize("layout", ["1{}00", "{}100", "1{}<!-- -->00"])
def test_a_signature_moved_into_a_value(desk, layout):
    signed = desk.sign(packaging="enveloped").decode()
    signature = signed[signed.index("<ds:Signature") : signed.index("</Cargo>")]
    moved = signed.replace(signature, "").replace(">100<", f">{layout.format(signature)}<")
    report = desk.verify(moved.encode())
    assert report.signatures[0].intact
    assert (report.verdict, reasons(report)) == ("indeterminate", {"unsigned_content"})


def test_a_signature_after_the_whole_text_cuts_nothing(desk):
    assert desk.verify(desk.sign(b"<Total>100</Total>", "enveloped")).verdict == "valid"


@pytest.mark.parametrize("add", [gateway.cosign, gateway.countersign])
def test_nobody_is_added_to_a_file_that_shows_what_is_not_signed(desk, add):
    wrapped = swapped(desk.sign(), "</ds:Signature>", f"<ds:Object>{FORGED}</ds:Object></ds:Signature>")
    with pytest.raises(RejectedError, match="do not cover"):
        add(wrapped, declarant(desk.ca, "Test Second"))


def test_base64_of_a_detached_document_covers_only_its_text(desk):
    root = read_xml(desk.sign(b"<Gift>AAAA</Gift>", "detached"))
    steps = reference("", EXCLUSIVE, DSIG + "enveloped-signature", DSIG + "base64")
    first(root, "Reference").insert(0, fragment(steps)[0])
    report = desk.verify(desk.resigned(root, b"<Gift>AAAA</Gift>"), content=b"<Debt>AAAA</Debt>")
    assert (report.signatures[0].covered[0].extent, reasons(report, "warning")) == (
        "part",
        {"partial_coverage"},
    )


def test_a_part_is_reported_as_a_part(desk, by_id):
    report = desk.verify(swapped(by_id, "</Pay>", "</Pay><Note>unsigned</Note>"))
    (covered,) = report.signatures[0].covered
    assert (report.verdict, covered.extent, covered.path) == ("valid", "part", "/Order/Pay")
    assert covered.content == b'<Pay Id="p">100</Pay>'
    assert "/Order/Note" in covered.uncovered
    assert "partial_coverage" in reasons(report, "warning")


def test_a_broken_signature_hands_out_no_content(desk, by_id):
    assert desk.verify(swapped(by_id, ">100<", ">900<")).signatures[0].covered[0].content is None


@pytest.mark.parametrize("name", ["Id", "ID", "id", "xml:id"])
def test_a_second_element_with_the_id_is_refused(desk, by_id, name):
    report = desk.verify(swapped(by_id, "</Pay>", f'</Pay><Other {name}="p">900</Other>'))
    assert (report.signatures[0].intact, "duplicate_id" in reasons(report)) == (False, True)


def test_a_duplicate_id_is_refused_even_if_no_reference_names_it(desk, by_id):
    report = desk.verify(swapped(by_id, "</Pay>", '</Pay><a Id="x"/><b Id="x"/>'))
    assert (report.verdict, reasons(report)) == ("invalid", {"duplicate_id"})


@pytest.mark.parametrize(
    "layout",
    [
        "<Pay>900</Pay><Old>{}</Old>",
        '<Pay Id="q">900</Pay><Old>{}</Old>',
        "<Pay>900{}</Pay>",
        "<Pay>900</Pay>{}",
    ],
)
def test_an_element_moved_aside_for_a_look_alike(desk, by_id, layout):
    signed = '<Pay Id="p">100</Pay>'
    report = desk.verify(swapped(by_id, signed, layout.format(signed)))
    assert (report.verdict, reasons(report)) == ("indeterminate", {"look_alike"})


def test_an_element_moved_into_the_signature(desk, by_id):
    moved = swapped(by_id, '<Pay Id="p">100</Pay>', "<Pay>900</Pay>")
    moved = swapped(moved, "</ds:Signature>", '<ds:Object><Pay Id="p">100</Pay></ds:Object></ds:Signature>')
    report = desk.verify(moved)
    assert (report.signatures[0].intact, report.verdict, reasons(report)) == (
        True,
        "invalid",
        {"unsigned_content"},
    )


@pytest.mark.parametrize(
    "layout", ["<Cargo><Total>900</Total>{}</Cargo>", '<Cargo total="900">{}</Cargo>', "<a>900{}</a>"]
)
@pytest.mark.parametrize("packaging", ["enveloping", "detached"])
def test_a_document_wrapped_around_a_signature(desk, layout, packaging):
    wrapped = layout.format(body(desk.sign(DOCUMENT, packaging))).encode()
    report = desk.verify(wrapped, content=DOCUMENT if packaging == "detached" else None)
    assert (report.signatures[0].intact, report.verdict, reasons(report)) == (
        True,
        "invalid",
        {"unsigned_content"},
    )


def test_a_transport_envelope_is_no_forgery(desk):
    envelope = '<e:Envelope xmlns:e="http://www.w3.org/2001/06/soap-envelope"><e:Header><To>1</To></e:Header>'
    report = desk.verify(f"{envelope}<e:Body>{body(desk.sign())}</e:Body></e:Envelope>".encode())
    assert (report.verdict, report.signatures[0].covered[0].uncovered) == ("valid", ("/Envelope/Header",))


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
@pytest.mark.parametrize(
    ("place", "cargo"),
    [
        ("</ds:KeyInfo>", f"</ds:KeyInfo><ds:Object>{FORGED}</ds:Object>"),
        ("</ds:KeyInfo>", "</ds:KeyInfo><ds:Object>900</ds:Object>"),
        ("</ds:X509Data>", f"{FORGED}</ds:X509Data>"),
        ("</ds:X509Data>", f"<ds:SignedInfo>{FORGED}</ds:SignedInfo></ds:X509Data>"),
        ("</ds:X509Data>", f"{FALSE_PROPERTIES}</ds:X509Data>"),
        ("</xades:QualifyingProperties>", f"</xades:QualifyingProperties>{FORGED}"),
        (
            "</xades:SignedProperties>",
            f"</xades:SignedProperties><xades:UnsignedProperties>{FORGED}</xades:UnsignedProperties>",
        ),
        ("</ds:KeyInfo>", f"</ds:KeyInfo>{FORGED}"),
        ("</ds:KeyInfo>", f"</ds:KeyInfo><ds:Object><ds:Manifest>{FORGED}</ds:Manifest></ds:Object>"),
        (
            "</ds:KeyInfo>",
            "</ds:KeyInfo><ds:Object><xades:QualifyingProperties xmlns:xades='http://uri.etsi.org/01903/v1.3.2#'/></ds:Object>",
        ),
    ],
)
def test_content_hidden_in_the_signature(desk, packaging, place, cargo):
    assert desk.verify(swapped(desk.sign(DOCUMENT, packaging), place, cargo)).verdict != "valid"


def test_a_false_signature_where_the_filter_does_not_look(desk):
    signed = desk.sign(DOCUMENT, "enveloped")
    false = f'<Signature xmlns="{DSIG}">{FORGED}</Signature>'
    for place in ("</Total>", "</Cargo>"):
        assert desk.verify(swapped(signed, place, false + place)).verdict == "invalid"


def test_a_copy_of_a_signature_is_no_second_signer(desk):
    signed = read_xml(desk.xmlsec_signed(f'<r><a Id="a"/>{template(reference("#a", EXCLUSIVE))}</r>'))
    signed.append(copy.deepcopy(signed[-1]))
    assert reasons(desk.verify(signed)) == {"duplicate_signature"}


@pytest.mark.parametrize("with_forgery", [True, False])
def test_signed_properties_moved_aside(desk, with_forgery):
    root = read_xml(desk.sign())
    real = first(root, "SignedProperties")
    forged = copy.deepcopy(real)
    forged.set("Id", "forged")
    first(forged, "SigningTime").text = "2020-01-01T00:00:00Z"
    if with_forgery:
        real.addprevious(forged)
    etree.SubElement(root, f"{{{DSIG}}}Object").append(real)
    report = desk.verify(etree.tostring(root))
    (found,) = report.signatures
    assert {each.status for each in found.checks if each.name == "reference"} == {"passed"}
    assert (found.intact, found.claimed_time, "properties_not_signed" in reasons(report)) == (
        False,
        None,
        True,
    )


def test_signed_properties_must_be_covered_whole(desk):
    root = read_xml(desk.sign())
    step = (
        '<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">'
        "<ds:XPath>not(parent::*[local-name()='SigningTime'])</ds:XPath></ds:Transform>"
    )
    root[0][-1][0].insert(0, fragment(step))
    assert "properties_not_signed" in reasons(desk.verify(desk.resigned(root)))


def test_a_signature_over_no_data_object(desk):
    root = read_xml(desk.sign())
    root[0].remove(first(root, "Reference"))
    root.remove(first(root, "Object"))
    empty = desk.xmlsec_signed(template(reference("", DSIG + "enveloped-signature")))
    for data in (desk.resigned(root), empty):
        report = desk.verify(data)
        assert (report.signatures[0].intact, reasons(report)) == (True, {"no_data_object"})


def test_a_countersignature_must_sign_its_own_parent(desk):
    root = read_xml(
        gateway.countersign(gateway.cosign(desk.sign(level="T"), desk.signer), desk.signer, signature=2)
    )
    first(root[0], "UnsignedSignatureProperties").append(first(root[1], "CounterSignature"))
    assert reasons(desk.verify(etree.tostring(root))) == {"wrong_reference"}


def test_another_certificate_for_the_same_key_is_refused(desk):
    twin = declarant(desk.ca, "Test Director", key=desk.signer.key).certificate
    changed = swapped(desk.sign(), b64(desk.signer.certificate.der), b64(twin.der))
    assert reasons(desk.verify(changed)) == {"signer_mismatch"}


def test_content_that_no_reference_uses(desk):
    assert reasons(desk.verify(desk.sign(), content=b"other")) == {"content_unused"}
    detached = desk.sign(DOCUMENT, "detached")
    assert desk.verify(detached, content={"content": DOCUMENT, "extra": b"x"}).verdict == "invalid"


def test_only_one_reference_may_lack_a_uri(desk):
    root = read_xml(desk.sign(DOCUMENT, "detached"))
    nameless = first(root, "Reference")
    del nameless.attrib["URI"]
    assert desk.verify(desk.resigned(root, DOCUMENT), content=DOCUMENT).verdict == "valid"
    nameless.addnext(copy.deepcopy(nameless))
    del nameless.attrib["Id"]
    assert reasons(desk.verify(desk.resigned(root, DOCUMENT), content=DOCUMENT)) == {"malformed_signature"}


def test_nothing_that_a_signature_names_is_opened(desk, tmp_path):
    requests = []
    url = desk.server.mount("data", lambda request: requests.append(request) or Response.text(200, "x"))
    (tmp_path / "data").write_bytes(b"x")
    for uri in (url, str(tmp_path / "data"), (tmp_path / "data").as_uri()):
        signed = desk.sign(b"x", "detached", options=gateway.AdvancedOptions(name=uri))
        report = desk.verifier(fetch=True).verify(signed)
        assert (report.verdict, report.signatures[0].intact) == ("indeterminate", None)
        assert any(uri in each.message for each in report.problems())
        assert desk.verify(signed, content=b"x").verdict == "valid"
    assert not requests


def test_xslt_is_never_run(desk):
    xslt = (
        '<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xslt-19991116">'
        '<x:stylesheet xmlns:x="http://www.w3.org/1999/XSL/Transform" version="1.0"/></ds:Transform>'
    )
    report = desk.verify(
        desk.xmlsec_signed(template(reference("#o", xslt), objects='<ds:Object Id="o">1</ds:Object>'))
    )
    assert (report.verdict, report.signatures[0].intact) == ("indeterminate", None)
    assert any("XSLT" in each.message for each in report.problems())


def test_a_comment_does_not_cut_a_value_short(desk):
    signed = desk.sign(options=gateway.AdvancedOptions(roles=("Director's clerk",)))
    root = read_xml(signed)
    for name in ("ClaimedRole", "DigestValue", "SignatureValue", "X509Certificate", "SigningTime"):
        element, comment = first(root, name), etree.Comment("AAAA")
        element.text, comment.tail = element.text[:8], element.text[8:]
        element.append(comment)
    (found,) = desk.verify(root).signatures
    assert found.verdict == "valid"
    assert ("claimed role", "Director's clerk") in found.attributes


@pytest.mark.parametrize(
    ("limit", "value"),
    [("REFERENCES", 1), ("TRANSFORMS", 2), ("SIGNATURES", 1), ("SIGNATURE_NESTING", 1), ("CERTIFICATES", 1),
     ("DIGESTED_BYTES", 1000), ("TIMESTAMPS", 1), ("REVOCATION_ITEMS", 1)],
)  # fmt: skip
def test_limits_hold(desk, rich, monkeypatch, limit, value):
    verifier = desk.verifier()
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(LimitError, match="limit"):
        verifier.verify(rich)


@pytest.fixture(scope="module")
def rich(desk):
    policy = gateway.SignaturePolicy(identifier="1.2.3", document=b"rules", store=True)
    options = gateway.AdvancedOptions(
        roles=("a",), commitments=("origin",), policy=policy, content_timestamp=True
    )
    return gateway.countersign(desk.sign(DOCUMENT, "enveloped", "LTA", options=options), desk.signer)


EDITS = ("remove", "copy", "move", "text", "attribute", "strip", "rename")


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from(EDITS), st.integers(0, 999), st.integers(0, 999)), min_size=1, max_size=3
    )
)
def test_no_edit_crashes_or_gets_other_content_called_valid(desk, rich, edits):
    root = read_xml(rich)
    for edit, one, other in edits:
        elements = list(root.iter(etree.Element))[1:]
        apply(edit, elements[one % len(elements)], elements[other % len(elements)])
    try:
        report = desk.verify(etree.tostring(root))
    except InputError:
        return
    if report.verdict == "valid":
        contents = {each.content for found in flattened(report.signatures) for each in found.covered}
        assert contents - {None} == {DOCUMENT}
        assert [each.text for each in root.iter("{urn:test:cargo}*")] == [None, "Чай", "Salt", "100"]


def apply(edit, element, other):
    if edit == "remove":
        element.getparent().remove(element)
    elif edit == "copy":
        other.append(copy.deepcopy(element))
    elif edit == "move" and element not in (other, *other.iterancestors()):
        other.addprevious(element)
    elif edit == "text":
        element.text = other.text
    elif edit == "attribute":
        element.attrib.update(dict.fromkeys(element.attrib, (other.values() or ["#"])[-1]))
    elif edit == "strip":
        element.attrib.clear()
    elif edit == "rename":
        element.tag = other.tag
