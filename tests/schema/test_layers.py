import base64
import re

import pytest
from lxml import etree

from gateway import limits
from gateway.documents.reader import read_xml
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.example import example
from gateway.schema.validation import second_opinion, validate
from tests.support.albums import DEMO, album, catalogue_of, zipped
from tests.support.outside import SAMPLES, corpus

BUNDLED = Catalogue()
BAD = DEMO.replace("9900000000", "99")
MESSAGE = (SAMPLES / "signed/envelope-container.xml").read_text("utf-8")
ENVELOPING = (SAMPLES / "signed/enveloping-256.xml").read_text("utf-8")
ENVELOPED = re.search("(?s)<Signature.*</Signature>", (SAMPLES / "signed/enveloped.xml").read_text("utf-8"))[
    0
]


def with_documents(message, *documents):
    remaining = iter(documents)
    return re.sub("(?s)<Cargo.*?</Cargo>", lambda _: next(remaining), message)


def in_body(content):
    return re.sub("(?s)(?<=<Body>).*(?=</Body>)", lambda _: content, MESSAGE)


def compressed(text):
    return f"<Compressed>{base64.encodebytes(zipped({'a.xml': text})).decode()}</Compressed>"


def faults(text, catalogue=BUNDLED):
    root = read_xml(text.encode())
    before = etree.tostring(root)
    report = validate(root, catalogue)
    assert second_opinion(root, catalogue).valid == report.valid
    assert etree.tostring(root) == before
    return [(problem.reason, problem.path) for problem in report.problems]


def test_every_layer_is_listed():
    report = validate(read_xml(with_documents(MESSAGE, DEMO, DEMO).encode()), album())
    assert report.valid
    layers = "envelope header header signature container signature document signature document"
    assert [each.layer for each in report.documents] == layers.split()


def test_a_fault_in_each_layer_is_found_in_one_run():
    text = with_documents(MESSAGE, DEMO, BAD).replace("7C9E6679-", "").replace("1006058E", "1")
    text = text.replace("</Envelope>", "<Extra/></Envelope>").replace("<SignedInfo>", "<Odd/><SignedInfo>", 1)
    container = "/Envelope/Body/Signature/Object/ED_Container"
    assert faults(text, album()) == [
        ("unexpected", "/Envelope/Extra"),
        ("bad_value", "/Envelope/Header/RoutingInf/EnvelopeID"),
        ("unexpected", "/Envelope/Body/Signature/Odd"),
        ("bad_value", f"{container}/@DocumentModeID"),
        ("bad_value", f"{container}/ContainerDoc[2]/DocBody/Signature/Object/DemoDeclaration/Declarant/INN"),
    ]


def test_a_container_of_another_version_fails_and_is_still_opened():
    text = with_documents(MESSAGE, BAD, DEMO).replace("ED_Container:5.22.0", "ED_Container:5.13.1")
    unknown, inner = validate(read_xml(text.encode()), album()).problems
    assert (unknown.reason, unknown.expected, inner.value) == ("unknown_type", "5.22.0", "99")


def test_other_album_types_that_hold_documents_are_opened():
    text = example(album().named("ArchAddDocRequest"), album(), full=True).decode()
    assert [reason for reason, _ in faults(text.replace(">11111111<", ">x<"), album())] == ["bad_value"]


def test_unknown_content_is_never_a_pass():
    assert faults(ENVELOPING) == [("unknown_type", "/Signature/Object/Cargo")]
    assert faults(with_documents(ENVELOPING, "text")) == [("no_document", "/Signature")]
    assert faults(in_body("")) == [("missing", "/Envelope/Body")]
    assert faults(DEMO.replace(' xmlns="', ' xmlns:x="')) == [("unknown_type", "/DemoDeclaration")]


def test_a_part_is_not_a_document():
    header = re.search("<RoutingInf.*</RoutingInf>", MESSAGE)[0]
    assert faults(header) == [("no_document", "/RoutingInf")]
    field = '<DocName xmlns="urn:EEC:M:SimpleDataObjects:v0.4.14">a</DocName>'
    assert faults(field, album()) == [("no_document", "/DocName")]


def test_other_headers_are_allowed_but_ours_occur_once():
    assert not faults(in_body(DEMO).replace("<Header>", '<Header><Mine xmlns="urn:mine"><a/></Mine>'))
    twice = re.sub("<EDHeader.*</EDHeader>", r"\g<0>\g<0>", in_body(DEMO))
    assert faults(twice) == [("too_many", "/Envelope/Header/EDHeader[2]")]


@pytest.mark.parametrize("place", ["</DemoDeclaration>", "<INN>", "0000</INN>"])
def test_enveloped_signatures_are_set_aside(place):
    assert not faults(DEMO.replace(place, ENVELOPED * 2 + place))
    assert not faults(in_body(DEMO.replace(place, ENVELOPED + place)))
    assert faults(BAD.replace("<Goods>", ENVELOPED + "<Goods>")) == [
        ("bad_value", "/DemoDeclaration/Declarant/INN")
    ]


def test_what_is_set_aside_is_still_checked():
    assert faults(DEMO.replace("<Goods>", ENVELOPED + "text<Goods>")) == [("unexpected", "/DemoDeclaration")]
    hollow = '<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>'
    assert ("missing", "/DemoDeclaration/Signature/SignedInfo") in faults(
        DEMO.replace("<Goods>", hollow + "<Goods>")
    )


def test_each_document_of_a_container_has_its_own_identifiers(tmp_path):
    field = '<xs:element name="a" type="A" maxOccurs="2"/>'
    kind = '<xs:complexType name="A"><xs:attribute name="k" type="xs:ID"/></xs:complexType>'
    catalogue_of(tmp_path, f"<xs:sequence>{field}</xs:sequence>", kind)
    catalogue = Catalogue([tmp_path, corpus("album-5.23.0")])
    once = '<Doc xmlns="urn:test:1.0"><a k="x"/></Doc>'
    assert not faults(with_documents(MESSAGE, once, once), catalogue)
    text = with_documents(MESSAGE, once, once.replace("</", '\n<a\n k="x"/></'))
    (problem,) = validate(read_xml(text.encode()), catalogue).problems
    assert (problem.reason, problem.line) == ("schema_rule", text[: text.rindex('k="x"')].count("\n") + 1)


@pytest.mark.parametrize("extra", ["", "<!---->", ENVELOPED], ids=["plain", "comment", "signature"])
def test_a_value_may_rely_on_a_declaration_of_the_envelope(tmp_path, extra):
    catalogue = catalogue_of(tmp_path, '<xs:sequence><xs:element name="a" type="xs:decimal"/></xs:sequence>')
    schema = "http://www.w3.org/2001/XMLSchema"
    text = in_body(f'<Doc xmlns="urn:test:1.0"><a i:type="t:int">1</a>{extra}</Doc>')
    text = text.replace("<Body>", f'<Body xmlns:t="{schema}" xmlns:i="{schema}-instance">')
    assert not faults(text, catalogue)
    assert faults(text.replace(">1</a>", ">1.5</a>"), catalogue) == [("bad_value", "/Envelope/Body/Doc/a")]
    assert faults(text.replace("t:int", "t:none"), catalogue) == [("schema_rule", "/Envelope/Body/Doc")]


@pytest.mark.parametrize(("limit", "filler"), [("DOCUMENT_BYTES", ">"), ("DOCUMENT_MARKUP", "&#61;   ")])
def test_a_document_that_grows_when_written_out_is_still_judged(monkeypatch, limit, filler):
    text = in_body(DEMO.replace("9900000000", filler * 20_000).replace("</Demo", f"{ENVELOPED}</Demo"))
    monkeypatch.setattr(limits, limit, len(text.encode()) if limit == "DOCUMENT_BYTES" else 1000)
    assert faults(text) == [("bad_value", "/Envelope/Body/DemoDeclaration/Declarant/INN")]


@pytest.mark.parametrize(
    ("count", "length", "is_crowded"), [(250, 2000, False), (257, 1, True), (1, 2049, True)]
)
def test_the_namespaces_around_inner_documents_are_bounded(count, length, is_crowded):
    declared = " ".join(f'xmlns:p{number}="urn:{"x" * length}"' for number in range(count))
    text = in_body(DEMO).replace("<Body>", f"<Body {declared}>")
    assert faults(text) == [("schema_rule", "/Envelope/Body")] * is_crowded
    assert not faults(DEMO.replace("<DemoDeclaration", f"<DemoDeclaration {declared}", 1))


def test_a_namespace_that_is_declared_again_counts_again():
    declared = " ".join(f'xmlns:p{number}="urn:x"' for number in range(130))
    text = in_body(DEMO).replace("<Body>", f"<Body {declared}>")
    assert not faults(text)
    assert faults(text.replace("<Envelope ", f"<Envelope {declared} ")) == [("schema_rule", "/Envelope/Body")]


def test_a_value_that_libxml2_gives_up_on_is_a_problem(tmp_path):
    rule = '<xs:restriction base="xs:string"><xs:pattern value="([a-z]{1,9} ?){1,9}[0-9]"/></xs:restriction>'
    field = f'<xs:element name="a"><xs:simpleType>{rule}</xs:simpleType></xs:element>'
    catalogue = catalogue_of(tmp_path, f"<xs:sequence>{field}</xs:sequence>")
    root = read_xml(b'<Doc xmlns="urn:test:1.0">\n<a>%s</a></Doc>' % (b"a" * 60))
    (problem,) = validate(root, catalogue).problems
    assert (problem.reason, problem.line, "gave up" in problem.message) == ("schema_rule", 2, True)


def test_a_xades_signature_is_judged_by_the_w3c_schema():
    root = read_xml(corpus("xades/xades-x-level.xml").read_bytes())
    signature = next(root.iter("{*}Signature"))
    for holder in signature.findall("{*}Object"):
        if holder.find("{*}QualifyingProperties") is None:
            signature.remove(holder)
    text = DEMO.replace("<Goods>", etree.tostring(signature, encoding=str, with_tail=False) + "<Goods>")
    assert not faults(text)
    assert faults(text.replace("SignatureValue", "Value")) == [("schema_rule", "/DemoDeclaration/Signature")]


def test_compressed_body():
    assert not faults(in_body(compressed(with_documents(ENVELOPING, DEMO))))
    (problem,) = validate(read_xml(in_body(compressed(BAD)).encode()), BUNDLED).problems
    assert (problem.line, problem.path) == (6, "/Envelope/Body/Compressed/DemoDeclaration/Declarant/INN")


@pytest.mark.parametrize(
    "body",
    [
        "<Compressed>я</Compressed>",
        "<Compressed>AAAA</Compressed>",
        compressed(DEMO).replace("</", '<Total value="900"/></'),
        compressed("not XML"),
        compressed(in_body(compressed(DEMO))),
    ],
    ids=["base64", "zip", "element", "xml", "nested"],
)
def test_unreadable_compressed_body(body):
    assert [reason for reason, _ in faults(in_body(body))] == ["unreadable_body"]


def test_every_signed_sample_has_a_sound_structure():
    for path in (SAMPLES / "signed").glob("*.xml"):
        reasons = {each.reason for each in validate(read_xml(path.read_bytes()), BUNDLED).problems}
        assert reasons == {"unknown_type"}, path.name
