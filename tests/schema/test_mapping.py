import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.documents.reader import read_xml
from gateway.errors import InputError, UnsupportedError
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import json_to_xml, looks_like_json, xml_to_json
from gateway.schema.problems import InvalidDocumentError
from tests.support.albums import DEMO, album, catalogue_of, write_tree, xsd
from tests.support.outside import SAMPLES
from transforms import eais_transform

BUNDLED = Catalogue()
JSON = """{
  "Goods": {"Value": 100.10, "GrossWeight": 12.50, "TNVEDCode": "0902300001", "Description": "Чай чёрный"},
  "Declarant": {"INN": 9900000000, "Name": "ООО «Пример»"},
  "CustomsCode": "01000000",
  "DocumentID": "7c9e6679-7425-40de-944b-e07fc1f90ae7",
  "$type": "DemoDeclaration"
}"""


def octets(data):
    return eais_transform(read_xml(data))


def round_trip(text, catalogue):
    data = xml_to_json(text.encode(), catalogue)
    assert octets(json_to_xml(data, catalogue)) == octets(text.encode())
    return json.loads(data)


def faults(text):
    with pytest.raises(InvalidDocumentError) as caught:
        json_to_xml(text.encode(), BUNDLED)
    return [(each.reason, each.path) for each in caught.value.problems]


def reversed_keys(pairs):
    return dict(reversed(pairs))


@pytest.mark.parametrize("name", ["declaration-1.xml", "declaration-20.xml"])
def test_the_samples_keep_their_transform_output_in_any_key_order(name):
    original = (SAMPLES / "declarations" / name).read_bytes()
    data = xml_to_json(original, album())
    shuffled = json.dumps(json.loads(data, object_pairs_hook=reversed_keys)).encode()
    assert octets(json_to_xml(data, album())) == octets(json_to_xml(shuffled, album())) == octets(original)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_json_as_a_trade_system_writes_it(encoding):
    data = ("\n" + JSON).replace("\n", "\r\n").encode(encoding)
    assert looks_like_json(data)
    assert not looks_like_json(DEMO.encode(encoding))
    assert octets(json_to_xml(data, BUNDLED)) == octets(DEMO.encode())


def test_the_json_form():
    assert round_trip(DEMO, BUNDLED) == {
        "$type": "DemoDeclaration:1.0",
        "DocumentID": "7c9e6679-7425-40de-944b-e07fc1f90ae7",
        "CustomsCode": "01000000",
        "Declarant": {"Name": "ООО «Пример»", "INN": "9900000000"},
        "Goods": [
            {
                "Description": "Чай чёрный",
                "TNVEDCode": "0902300001",
                "GrossWeight": "12.50",
                "Value": "100.10",
            }
        ],
    }


@pytest.mark.parametrize(
    ("number", "text"), [("1e3", "1000"), ("1E-7", "0.0000001"), ("9007199254740993.10",) * 2]
)
def test_numbers_are_written_out_exactly(number, text):
    assert f"<Value>{text}</Value>".encode() in json_to_xml(JSON.replace("100.10", number).encode(), BUNDLED)


@given(st.text(st.characters(exclude_categories=["Cs", "Cc", "Cn"]) | st.sampled_from("\r\n\t<&")))
def test_any_text_survives(text):
    data = JSON.replace('"Чай чёрный"', json.dumps(f" x{text}")).encode()
    assert (
        json.loads(xml_to_json(json_to_xml(data, BUNDLED), BUNDLED))["Goods"][0]["Description"] == f" x{text}"
    )


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"INN"', '"inn"', ("unexpected", "$.Declarant.inn")),
        ('"0902300001"', "902300001", ("bad_value", "$.Goods.TNVEDCode")),
        ("100.10", "1e999999999", ("bad_value", "$.Goods.Value")),
        ("100.10", "0e-999999999", ("bad_value", "$.Goods.Value")),
        ("100.10", "null", ("missing", "$.Goods.Value")),
        ("100.10", "[1, 2]", ("too_many", "$.Goods.Value[1]")),
        ("100.10", "[[1]]", ("bad_value", "$.Goods.Value[0]")),
        ('"Чай чёрный"', "true", ("bad_value", "$.Goods.Description")),
        ("Чай", r"\u0000", ("bad_value", "$.Goods.Description")),
        ("Чай", r"\ud800", ("bad_value", "$.Goods.Description")),
        ("DemoDeclaration", "DemoDeclaration:2.0", ("unknown_type", "$.$type")),
        ("DemoDeclaration", "{http://www.w3.org/2001/06/soap-envelope}Envelope", ("unknown_type", "$.$type")),
        ("DemoDeclaration", r"\ud800{ ", ("unknown_type", "$.$type")),
    ],
)
def test_each_fault_is_named_once_with_its_json_path(old, new, expected):
    assert faults(JSON.replace(old, new)) == [expected]


def test_key_faults_and_value_faults_come_together():
    text = JSON.replace('"Value"', '"Colour": 1, "Value"').replace("01000000", "1")
    assert faults(text) == [("unexpected", "$.Goods.Colour"), ("bad_value", "$.CustomsCode")]


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["$type", "$value", "$content", "$document", "@a", "INN"]), inner, max_size=3
        )
    ),
)


@given(st.sampled_from(["Declarant", "Goods", "$content", "$value", "$document"]), JUNK)
def test_junk_is_refused_or_harmless(key, junk):
    try:
        made = json_to_xml(json.dumps({**json.loads(JSON), key: junk}).encode(), BUNDLED)
    except InvalidDocumentError as error:
        assert error.problems
    else:
        assert key == "$content"
        assert made == json_to_xml(json.dumps(json.loads(JSON)).encode(), BUNDLED)


def test_what_is_not_converted():
    with pytest.raises(InputError, match=r"\$type"):
        json_to_xml(b"[]", BUNDLED)
    with pytest.raises(InputError, match="neither XML"):
        xml_to_json(b"// a comment\n{}", BUNDLED)
    with pytest.raises(InputError, match="signed message"):
        xml_to_json((SAMPLES / "signed/enveloped.xml").read_bytes(), BUNDLED)
    with pytest.raises(InvalidDocumentError, match=r"line 6: .*INN"):
        xml_to_json(DEMO.replace("9900000000", "9").encode(), BUNDLED)


def test_fields_that_take_turns_keep_their_order(tmp_path):
    fields = '<xs:element name="A" type="xs:int"/><xs:element name="B" type="xs:int"/>'
    catalogue = catalogue_of(tmp_path, f'<xs:choice maxOccurs="unbounded">{fields}</xs:choice>')
    data = round_trip('<Doc xmlns="urn:test:1.0"><B>1</B><A>02</A><B>3</B></Doc>', catalogue)
    assert data["$content"] == [{"B": "1"}, {"A": "02"}, {"B": "3"}]


def test_attributes_booleans_and_unqualified_fields(tmp_path):
    model = """<xs:sequence><xs:element name="A"><xs:complexType><xs:simpleContent>
      <xs:extension base="xs:boolean">
      <xs:attribute name="unit"/></xs:extension></xs:simpleContent></xs:complexType></xs:element>
      <xs:element name="A" form="qualified" type="xs:string"/></xs:sequence>
      <xs:attribute name="mode" use="required" fixed="1E"/>"""
    catalogue = catalogue_of(tmp_path, model, attributes="")
    text = '<t:Doc xmlns:t="urn:test:1.0" mode="1E"><A unit="kg">true</A><t:A> </t:A></t:Doc>'
    expected = {"$type": "Doc:1.0", "@mode": "1E", "A": {"@unit": "kg", "$value": "true"}, "A#2": " "}
    assert round_trip(text, catalogue) == expected
    short = json_to_xml(b'{"$type": "Doc", "A#2": " ", "A": true}', catalogue)
    assert octets(short) == octets(text.replace(' unit="kg"', "").encode())


def test_nothing_is_dropped_in_silence(tmp_path):
    catalogue = catalogue_of(tmp_path, '<xs:anyAttribute processContents="skip"/>')
    with pytest.raises(UnsupportedError, match="attribute extra has no JSON form"):
        xml_to_json(b'<Doc xmlns="urn:test:1.0" extra="1"/>', catalogue)
    mixed = '<xs:element name="Doc"><xs:complexType mixed="true"><xs:sequence><xs:element name="b"/>'
    mixed = xsd("", mixed + "</xs:sequence></xs:complexType></xs:element>")
    for text in ("a", "\u00a0"):
        with pytest.raises(UnsupportedError, match="mixed"):
            xml_to_json(
                f"<Doc>{text}<b/></Doc>".encode(), Catalogue([write_tree(tmp_path, {"doc.xsd": mixed})])
            )


def test_a_container_carries_documents():
    container = {"$type": "ED_Container", "DocumentID": "1", "ContainerDoc": {"DocBody": {"$document": "?"}}}
    made = json_to_xml(json.dumps(container).replace('"?"', JSON).encode(), album())
    assert eais_transform(read_xml(made).find(".//{*}DemoDeclaration")) == octets(DEMO.encode())
    assert round_trip(made.decode(), album())["ContainerDoc"][0]["DocBody"]["$document"] == round_trip(
        DEMO, BUNDLED
    )
