"""A namespace name that is not ASCII, as Russian accounting programs write."""

import pytest

import gateway
from gateway.documents.reader import read_xml
from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.example import example
from gateway.schema.json.mapping import json_to_xml, xml_to_json
from gateway.schema.validation import second_opinion, validate
from tests.support.albums import write_tree, xsd
from tests.support.sandbox import declarant, make_ca, trust_options

NAME = "http://пример.example/обмен/1.0"
DOCUMENT = f'<Груз xmlns="{NAME}" xmlns:д="urn:другое"><Код>12</Код></Груз>'
SCHEMA = """<xs:element name="Груз"><xs:complexType><xs:sequence>
<xs:element name="Код" type="xs:int"/></xs:sequence></xs:complexType></xs:element>"""


@pytest.fixture
def catalogue(tmp_path):
    return Catalogue([write_tree(tmp_path / "xsd", {"груз.xsd": xsd(NAME, SCHEMA)})])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1251", "us-ascii"])
def test_it_is_read_in_any_spelling(encoding):
    text = f"<?xml version='1.0' encoding='{encoding}'?><a xmlns = '{NAME}'>xmlns='я'</a>"
    root = read_xml(text.encode(encoding, "xmlcharrefreplace"))
    assert (root.tag, root.text) == (f"{{{NAME}}}a", "xmlns='я'")


@pytest.mark.parametrize("before", [1, 150])
@pytest.mark.parametrize(
    "fault",
    [
        *(each.encode() for each in ("<b>", "<u:b/>", "&no;", '<b c="" c=""/>', '<b xmlns="urn:я\uffff"/>')),
        '<b xmlns:p="urn:я" xmlns:q="urn:&#x44f;" p:c="" q:c=""/>'.encode(),
        b'<b xmlns="urn:\xff"/>',
        b'<b xmlns="urn:&#xd800;"/>',
        b'<b xmlns="urn:&#0;"/>',
    ],
)
def test_it_hides_no_other_fault(before, fault):
    with pytest.raises(InputError):
        read_xml(b"<a>" + '<b xmlns="urn:я"/>'.encode() * before + fault + b"</a>")


def test_a_name_with_a_space_is_refused_and_quoted():
    with pytest.raises(InputError, match=r"'urn:мой обмен' is not a valid URI, line 1$"):
        read_xml('<a xmlns="urn:мой обмен"/>'.encode())


def test_it_is_validated_and_converted(catalogue):
    for judge in (validate, second_opinion):
        assert judge(read_xml(DOCUMENT.encode()), catalogue).valid
        assert len(judge(read_xml(DOCUMENT.replace("12", "x").encode()), catalogue).problems) == 1
    back = read_xml(json_to_xml(xml_to_json(DOCUMENT.encode(), catalogue), catalogue))
    assert back.findtext(f"{{{NAME}}}Код") == "12"
    assert validate(read_xml(example(catalogue.named("Груз"), catalogue)), catalogue).valid


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
@pytest.mark.parametrize("format", ["eais", "xades"])
def test_it_is_signed_and_verified(tmp_path, catalogue, format, packaging):
    ca = make_ca(tmp_path)
    signed = gateway.sign(DOCUMENT.encode(), declarant(ca), format=format, packaging=packaging)
    verifier = gateway.Verifier(**trust_options(ca))
    assert verifier.verify(signed).verdict == "valid"
    assert validate(read_xml(signed), catalogue).valid
    assert verifier.verify(signed.replace("обмен".encode(), "обман".encode())).verdict == "invalid"
