import json
import re

import pytest
from jsonschema import Draft202012Validator

from gateway.schema.json.example import example
from gateway.schema.json.json_schema import json_schema
from gateway.schema.json.mapping import xml_to_json
from gateway.schema.patterns import for_json_schema
from tests.support.albums import DEMO, album, catalogue_of
from tests.support.command import eais
from tests.support.outside import SAMPLES


def checker(name, catalogue):
    schema = json_schema(catalogue.named(name), catalogue)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_samples_and_a_full_example_fit():
    check = checker("ESADout_CU", album())
    paths = [*SAMPLES.glob("declarations/*.xml"), SAMPLES / "rules/declaration-consistent.xml"]
    for data in (
        *(each.read_bytes() for each in paths),
        example(album().named("ESADout_CU"), album(), full=True),
    ):
        check.validate(json.loads(xml_to_json(data, album())))


def test_the_command_describes_the_fields_and_refuses_faults(tmp_path):
    output = eais("schemas", "json-schema", "DemoDeclaration").stdout
    assert '"description": "ИНН декларанта"' in output
    check = Draft202012Validator(json.loads(output))
    good = eais("convert", "-", input=DEMO).stdout
    assert check.is_valid(json.loads(good.replace('"12.50"', "12.50")))
    for old, new, keyword in (
        ('"9900000000"', '"99000000001"', "pattern"),
        ('"12.50"', '"12,50"', "pattern"),
        ('"12.50"', "-1", "minimum"),
        ('"CustomsCode"', '"Customs"', "additionalProperties"),
        ('"Description": "Чай чёрный",', "", "required"),
        ("DemoDeclaration:1.0", "Other", "enum"),
    ):
        assert keyword in [each.validator for each in check.iter_errors(json.loads(good.replace(old, new)))]
    assert "Nothing" in eais("schemas", "json-schema", "Nothing", status=2).stderr


def test_choices_turns_and_a_type_that_holds_itself(tmp_path):
    model = """<xs:sequence><xs:element name="Id" type="xs:int"/>
      <xs:choice maxOccurs="3"><xs:element name="А" type="xs:date"/><xs:element ref="Doc"/></xs:choice>
      </xs:sequence>"""
    catalogue = catalogue_of(tmp_path, model)
    check = checker("Doc", catalogue)
    one, day = "<Id>1</Id>", "<А>2026-01-01</А>"
    for content in (day, f"{day}<Doc>{one}{day}</Doc>{day}"):
        check.validate(
            json.loads(xml_to_json(f'<Doc xmlns="urn:test:1.0">{one}{content}</Doc>'.encode(), catalogue))
        )
    assert not check.is_valid({"$type": "Doc", "А": ["2026-01-01"]})
    assert not check.is_valid({"$type": "Doc", "Id": 1, "А": ["2026-01-01"] * 4})


@pytest.mark.parametrize(
    ("pattern", "fits", "does_not"),
    [
        (r"\d{2}\-[\d.]+", "12-3.4", "١٢-3"),
        (r"^a$", "^a$", "a"),
        (r"[a-z-[aeiou]]+", "xyz", "xaz"),
        (r"\p{Lu}\S", "Я-", "я-"),
        (r"a.|b", "a!", "a\r"),
    ],
)
def test_patterns_keep_their_meaning(pattern, fits, does_not):
    rule = re.compile(for_json_schema(pattern))
    assert rule.fullmatch(fits)
    assert not rule.fullmatch(does_not)
