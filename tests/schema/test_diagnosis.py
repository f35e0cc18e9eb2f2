import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from gateway.documents.reader import read_xml
from gateway.schema import validation
from gateway.schema.catalogue import Catalogue
from gateway.schema.explaining.diagnosis import diagnose
from gateway.schema.layer import Layer
from gateway.schema.patterns import in_words, matches
from gateway.schema.problems import Locator, line_of
from gateway.schema.validation import second_opinion, validate
from tests.support.albums import DEMO, album, catalogue_of
from tests.support.outside import SAMPLES

BUNDLED = Catalogue()


def problems(text, catalogue=BUNDLED):
    return validate(read_xml(text.encode()), catalogue).problems


def test_a_problem_says_all_that_a_declarant_needs():
    report = validate(read_xml(DEMO.replace("9900000000", "99").encode()), BUNDLED).to_dict()
    assert report["valid"] is False
    assert report["problems"] == [
        {
            "reason": "bad_value",
            "line": 6,
            "path": "/DemoDeclaration/Declarant/INN",
            "message": "found '99'; expected 10 or 12 digits",
            "value": "99",
            "expected": "10 or 12 digits",
            "description": "ИНН декларанта",
        }
    ]


def test_checking_goes_on_after_a_content_error():
    text = DEMO.replace("<DocumentID>", "<Odd/><DocumentID>").replace(
        "<CustomsCode>01000000</CustomsCode>", ""
    )
    text = (
        text.replace("INN>", "Inn>").replace("<Goods>", '<Goods n="1"><Value>1</Value>').replace("12.50", "")
    )
    assert [(each.line, each.reason, each.path.rpartition("/")[2]) for each in problems(text)] == [
        (1, "missing", "CustomsCode"),
        (2, "unexpected", "Odd"),
        (6, "unexpected", "Inn"),
        (8, "unexpected", "@n"),
        (8, "out_of_order", "Value[1]"),
        (11, "bad_value", "GrossWeight"),
        (12, "too_many", "Value[2]"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("12.50", "12,50", "decimal comma: write '12.50'"),
        ("12.50", "1 200.5", "spaces in it: write '1200.5'"),
        ("12.50", "1,200", "found '1,200'; expected a number"),
        ("12.50", "-1", "not less than 0"),
        ("01000000", "01000000\xa0", "write '01000000'"),
        ("7c9e", "7с9e", "Cyrillic letters that look Latin"),
        ("<INN>", '<INN xmlns="urn:x">', "wrong namespace: found urn:x, expected urn:eais"),
        ("</INN>", "<b/></INN>", "b is not allowed here"),
        ("Goods>", "Good>", "did you mean Goods?"),
    ],
)
def test_wording(old, new, words):
    (problem,) = problems(DEMO.replace(old, new))
    assert words in problem.message


def test_choices(tmp_path):
    model = '<xs:choice><xs:element name="A" type="xs:int"/><xs:element name="B" type="xs:int"/></xs:choice>'
    catalogue = catalogue_of(tmp_path, model)
    assert [each.expected for each in problems('<Doc xmlns="urn:test:1.0"/>', catalogue)] == ["A or B"]
    (both,) = problems('<Doc xmlns="urn:test:1.0"><A>1</A><B>1</B></Doc>', catalogue)
    assert "B cannot be given together with A" in both.message


def test_a_rule_that_we_cannot_word_still_fails(tmp_path):
    model = '<xs:sequence><xs:element name="A" maxOccurs="2"><xs:complexType>'
    model += '<xs:attribute name="id" type="xs:ID"/></xs:complexType></xs:element></xs:sequence>'
    (problem,) = problems(
        '<Doc xmlns="urn:test:1.0"><A id="a"/>\n<A id="a"/></Doc>', catalogue_of(tmp_path, model)
    )
    assert (problem.reason, problem.line) == ("schema_rule", 2)


def test_the_list_is_bounded(monkeypatch):
    monkeypatch.setattr(validation, "MAX_PROBLEMS", 3)
    reasons = [each.reason for each in problems(DEMO.replace("<Goods>", "<Goods>" + "<Odd/>" * 9))]
    assert reasons == ["unexpected"] * 3 + ["more_problems"]


def test_a_long_value_is_cut():
    (problem,) = problems(DEMO.replace("01000000", "1" * 100_000))
    assert len(str(problem)) < 400


def test_comments_in_a_field_are_no_fault():
    root = read_xml(DEMO.replace("01000000", "0100<!-- a -->0000").encode())
    assert validate(root, BUNDLED).valid
    assert second_opinion(root, BUNDLED).valid


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_lines_past_65535(newline):
    block = "<a>\n  <b>x</b>\n  <c/>\n  <d><e>я\nя</e></d>\n  <f>x\ny</f>\n<g></g>\n</a>\n"
    near, far = (
        [line_of(each) for each in read_xml(f"<r>{gap}{block}</r>".replace("\n", newline).encode())[0].iter()]
        for gap in ("", "\n" * 70_000)
    )
    assert far == [line + 70_000 for line in near]


@pytest.mark.parametrize(
    ("pattern", "words", "text"),
    [
        (r"\d{1,3}", "1 to 3 digits", "1"),
        (r"([A-Z]{2})|([0-9]{1})", "2 capital Latin letters, or 1 digit", "AA"),
        (r"(ИМ|ЭК)/[^\d\s]{2}\.\p{Ll}+[a-z-[a]]", None, "ИМ/AA.ab"),
    ],
)
def test_patterns(pattern, words, text):
    assert (in_words(pattern), next(matches(pattern))) == (words, text)


VALUES = [
    "",
    " ",
    "1 2",
    "1_0",
    "-1",
    "1e3",
    "1.1234567",
    "я",
    "٣",
    "2026-02-30",
    "true",
    "RU\xa0",
    " RU ",
    "9" * 300,
]


def mutate(root, data):
    element = data.draw(st.sampled_from(list(root.iterdescendants())))
    parent = element.getparent()
    match data.draw(st.sampled_from(["drop", "double", "move", "text", "text", "rename"])):
        case "drop" if len(root) > 1:
            parent.remove(element)
        case "double":
            element.addnext(copy.deepcopy(element))
        case "move":
            parent.insert(data.draw(st.integers(0, len(parent) - 1)), element)
        case "text":
            element.text = data.draw(st.sampled_from(VALUES))
        case _:
            element.tag += "X"


@settings(max_examples=400)
@given(st.data())
def test_our_words_and_libxml2_agree_on_what_is_an_error(data):
    root = read_xml((SAMPLES / "declarations/declaration-1.xml").read_bytes())
    for _ in range(data.draw(st.integers(1, 2))):
        mutate(root, data)
    kind = album().find(root.tag)
    found = diagnose(Layer(root, kind, Locator()))
    assert bool(found) != kind.accepts(root), etree.tostring(root, encoding=str)
    assert all(each.description and each.expected for each in found)
