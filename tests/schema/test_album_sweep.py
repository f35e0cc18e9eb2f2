import json

import pytest
import xmlschema
from jsonschema import Draft202012Validator

from gateway.documents.reader import read_xml
from gateway.errors import UnsupportedError
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import DocumentType
from gateway.schema.json.example import example
from gateway.schema.json.json_schema import json_schema
from gateway.schema.json.mapping import json_to_xml, tree_to_json, xml_to_json
from gateway.schema.validation import second_opinion
from tests.support.albums import album, catalogue_of
from tests.support.outside import corpus


def test_every_type_compiles_and_has_a_valid_example(monkeypatch):
    catalogue = Catalogue([corpus("album-5.23.0")])
    types = catalogue.types()
    assert len(types) == 677  # the album's 676 and the demo
    # One xmlschema model of the whole album is far quicker than 677 separate ones.
    # It is spared its own check of the schemas, since libxml2 compiles each one below.
    monkeypatch.setattr(xmlschema.validators.XsdGlobals, "check", lambda *_: None)
    whole = xmlschema.XMLSchema([str(kind.file) for kind in types], validation="skip")
    monkeypatch.setattr(DocumentType, "model", property(lambda kind: whole.maps.elements[kind.tag]))
    for kind in types:
        assert kind.title, kind
        root = read_xml(example(kind, catalogue))
        assert root.tag == kind.tag
        assert kind.compile().validate(root), kind
        assert whole.is_valid(root), kind
        Draft202012Validator(json_schema(kind, catalogue)).validate(json.loads(tree_to_json(root, catalogue)))


@pytest.mark.parametrize("name", ["ESADout_CU", "GoodsDeclaration:1.0.0", "ED_Container"])
def test_a_full_example_is_valid_and_survives_json(name):
    kind = album().named(name)
    full = example(kind, album(), full=True)
    assert len(full) > len(example(kind, album()))
    assert second_opinion(read_xml(full), album()).valid
    assert json_to_xml(xml_to_json(full, album()), album()) == full


def test_an_impossible_example_fails_with_its_reason(tmp_path):
    model = """<xs:sequence><xs:element name="Code"><xs:simpleType><xs:restriction base="xs:string">
      <xs:length value="2"/><xs:pattern value="[0-9]{3}"/></xs:restriction>
      </xs:simpleType></xs:element></xs:sequence>"""
    catalogue = catalogue_of(tmp_path, model)
    with pytest.raises(UnsupportedError, match="Code, 3 digits, 2 characters"):
        example(catalogue.named("Doc"), catalogue)


def test_a_type_that_contains_itself(tmp_path):
    optional = catalogue_of(tmp_path, '<xs:sequence><xs:element ref="Doc" minOccurs="0"/></xs:sequence>')
    assert example(optional.named("Doc"), optional, full=True).count(b"<Doc") == 2
    endless = catalogue_of(tmp_path, '<xs:sequence><xs:element ref="Doc"/></xs:sequence>')
    with pytest.raises(UnsupportedError, match="must contain itself"):
        example(endless.named("Doc"), endless)
