import json
import re

import pytest

from gateway.documents.reader import read_xml
from gateway.schema.json.mapping import json_to_xml
from gateway.schema.problems import InvalidDocumentError
from tests.support.albums import catalogue_of
from tests.support.pipeline import Site

EMPTY = "0001-01-01T00:00:00"
MODEL = """<xs:sequence>
  <xs:element name="Issued" type="xs:date"/>
  <xs:element name="Due" type="xs:date" minOccurs="0" maxOccurs="9"/>
  <xs:element name="Moment" type="xs:dateTime" minOccurs="0"/>
  <xs:element name="Code" type="Code" minOccurs="0"/>
  <xs:element name="Note" type="xs:string" minOccurs="0"/>
  <xs:element name="Sum" type="xs:decimal" minOccurs="0"/>
  <xs:element name="Part" minOccurs="0"><xs:complexType><xs:sequence>
    <xs:element name="Code" type="Code"/></xs:sequence></xs:complexType></xs:element>
  <xs:element name="Mass" minOccurs="0"><xs:complexType><xs:simpleContent><xs:extension base="xs:decimal">
    <xs:attribute name="unit" type="Code"/></xs:extension></xs:simpleContent></xs:complexType></xs:element>
</xs:sequence><xs:attribute name="since" type="xs:date"/>"""
CODE = """<xs:simpleType name="Code"><xs:restriction base="xs:token"><xs:pattern value="[0-9]{3,10}"/>
</xs:restriction></xs:simpleType>"""


@pytest.fixture(scope="module")
def convert(tmp_path_factory):
    catalogue = catalogue_of(tmp_path_factory.mktemp("xsd"), MODEL, CODE)

    def convert(members):
        issued = "" if "Issued" in members else '"Issued": "2026-01-01", '
        root = read_xml(json_to_xml(f'{{"$type": "Doc", {issued}{members}}}'.encode(), catalogue))
        return [*root.attrib.values(), *(each.text or "" for each in root[bool(issued) :])]

    return convert


@pytest.mark.parametrize(
    ("members", "texts"),
    [
        ('"Due": "2026-12-01T00:00:00"', ["2026-12-01"]),
        ('"Due": "2026-12-01T00:00:00.000+03:00"', ["2026-12-01"]),
        ('"@since": "2026-12-01T00:00:00"', ["2026-12-01"]),
        ('"Moment": "2026-12-01T00:00:00"', ["2026-12-01T00:00:00"]),
        ('"Note": "2026-12-01T00:00:00"', ["2026-12-01T00:00:00"]),
        (f'"Due": ["{EMPTY}", "", "2026-12-01"]', ["2026-12-01"]),
        (f'"Moment": "{EMPTY}", "@since": "{EMPTY}Z", "Code": "{EMPTY}"', []),
        ('"Code": "", "Sum": "", "Part": "", "@since": "", "Mass": {"$value": "", "@unit": ""}', []),
        ('"Note": ""', [""]),
        ('"Sum": 1.25E+3', ["1250"]),
        ('"Code": 8471300000', ["8471300000"]),
    ],
)
def test_what_is_taken(convert, members, texts):
    assert convert(members) == texts


@pytest.mark.parametrize(
    ("members", "path", "words"),
    [
        ('"Due": "2026-11-30T21:00:00Z"', "$.Due", "YYYY-MM-DD"),
        ('"Due": "2026-12-01T00:00:00.5"', "$.Due", "YYYY-MM-DD"),
        ('"Due": "2026-02-30T00:00:00"', "$.Due", "YYYY-MM-DD"),
        (f'"Issued": "{EMPTY}"', "$.Issued", "not filled in"),
        ('"Issued": ""', "$.Issued", "YYYY-MM-DD"),
        ('"Mass": {"$value": "", "@unit": "166"}', "$.Mass", "a number"),
        ('"Code": 8.4713E+9', "$.Code", "8.4713E+9 has an exponent"),
        ('"Code": 8.471300000e9', "$.Code", "has an exponent"),
        (r'"Note": "чай\u001d1"', "$.Note", "character 4 of the text is U+001D"),
        (r'"Note": "\ud83d"', "$.Note", "character 1 of the text is U+D83D"),
    ],
)
def test_what_is_refused(convert, members, path, words):
    with pytest.raises(InvalidDocumentError, match=re.escape(words)) as caught:
        convert(members)
    assert [(each.reason, each.path) for each in caught.value.problems] == [("bad_value", path)]


@pytest.mark.parametrize(
    ("name", "number", "kept"),
    [
        ("DemoDeclaration:1.0", " 17-А ", ("DemoDeclaration", "17-А")),
        ("ESADout_CU:9.9.9", 17, ("ESADout_CU", "17")),
        (None, "17", (None, "17")),
        ("\0", "\ud83d", (None, None)),
    ],
    ids=range(4),
)
def test_a_rejected_document_keeps_its_names_in_the_journal(tmp_path, name, number, kept):
    site = Site(tmp_path)
    message = site.send(json.dumps({"$type": name, "DocumentID": number}).encode(), "a.json")
    site.close()
    assert (message.state, (message.document_type, message.document_id)) == ("rejected", kept)
