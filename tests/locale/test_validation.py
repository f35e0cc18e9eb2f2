"""Schema errors and the filling rules' warnings, in Russian."""

import copy
import json
import random

import pytest
from lxml import etree

from gateway.customs.meanings import MEANINGS
from gateway.customs.table import load_table
from gateway.documents.reader import read_xml
from gateway.locale import translated
from gateway.reasons.schema import SchemaReason
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import read_document, xml_to_json
from gateway.schema.patterns import in_words
from gateway.schema.problems import InvalidDocumentError
from gateway.schema.validation import validate
from tests.customs.rules.test_filling_rules import FAILING
from tests.support.albums import DEMO, album
from tests.support.declarations import CONSISTENT, edited, warnings_of
from tests.support.russian import assert_translated, english_in

VALUES = ("", " 1 ", "1,5", "31.01.2026", "-1", "ру", "Я" * 300, "9" * 30, "0.1234567891")


def spoil(dice, root):
    element = dice.choice(list(root.iterdescendants(etree.Element)))
    parent = element.getparent()
    match dice.randrange(8):
        case 0:
            parent.remove(element)
        case 1:
            element.addnext(copy.deepcopy(element))
        case 2:
            parent.insert(dice.choice((0, len(parent))), element)
        case 3:
            element.tag += dice.choice(("X", "NothingOfTheKindAtAllAnywhere"))
        case 4:
            element.tag = etree.QName(element).localname
        case 5:
            element.set("Odd", "1")
        case _:
            element.text = dice.choice(VALUES)


def assert_all_russian(problems):
    for problem in problems:
        assert_translated(problem.message)
        assert english_in(problem.expected or "") == []
        assert translated(str(problem), "ru").count(translated(problem.message, "ru")) == 1
        assert not translated(str(problem), "ru").startswith("line")


@pytest.mark.parametrize("official", [False, True])
def test_seeded_faults(official):
    dice, seen = random.Random(1), set()
    data, catalogue = (CONSISTENT, album()) if official else (DEMO.encode(), Catalogue())
    for _ in range(150):
        spoil(dice, root := read_xml(data))
        problems = validate(root, catalogue).problems
        assert_all_russian(problems)
        seen.update(each.reason for each in problems)
    assert seen >= {"missing", "unexpected", "too_many", "out_of_order", "bad_value"}


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        ("<Odd/>", SchemaReason.UNKNOWN_TYPE),
        (DEMO.replace(":1.0", ":9.0"), SchemaReason.UNKNOWN_TYPE),
        (DEMO.replace("DemoDeclaration", "Demo"), SchemaReason.UNKNOWN_TYPE),
        ('<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>', SchemaReason.NO_DOCUMENT),
    ],
)
def test_faults_of_a_whole_document(document, reason):
    problems = validate(read_xml(document.encode()), Catalogue()).problems
    assert reason in {each.reason for each in problems}
    assert_all_russian(problems)


@pytest.mark.parametrize(
    "change",
    [
        {"$type": "Odd"},
        {"Odd": 1},
        {"CustomsCod": 1},
        {"CustomsCode": True},
        {"CustomsCode": {"$value": []}},
        {"CustomsCode": 1e30},
        {"CustomsCode": "\0"},
        {"Declarant": "Я"},
        {"Goods": None},
        {"$content": 1},
    ],
)
def test_faults_in_json(change):
    data = json.loads(xml_to_json(DEMO.encode(), Catalogue())) | change
    with pytest.raises(InvalidDocumentError) as raised:
        read_document(json.dumps(data).encode(), Catalogue())
    assert_all_russian(raised.value.problems)
    assert_translated(raised.value)


@pytest.mark.parametrize(
    ("pattern", "russian"),
    [
        (r"\d", "1 цифра"),
        (r"\d{2}", "2 цифры"),
        (r"\d{10}|\d{12}", "10 или 12 цифр"),
        (r"\d{1,21}", "от 1 до 21 цифры"),
        (r"[A-Z]{2}|\d{0,3}", "2 заглавные латинские буквы либо не больше 3 цифр"),
        (r"[А-Я]+", "не меньше 1 заглавной русской буквы"),
    ],
)
def test_a_noun_agrees_with_its_count(pattern, russian):
    assert translated(in_words(pattern), "ru") == russian


@pytest.mark.parametrize(("code", "changes"), [(row[0], row[-1]) for row in FAILING])
def test_each_filling_rule(code, changes):
    found = [each for each in warnings_of(edited(**changes)) if each.code == code]
    assert found
    assert_all_russian(found)
    assert all(f"графа {each.box}]" in translated(str(each), "ru") for each in found if each.box)


def test_result_codes(tmp_path):
    for code in MEANINGS:
        assert_translated(load_table().meaning(code))
    (own := tmp_path / "table.toml").write_text('[results]\n"01.00021.01" = { meaning = "mine" }')
    assert load_table(own).meaning("01.00021.01") == "mine"
