import sys

import pytest
from hypothesis import given, settings
from lxml import etree

import transforms
from tests.support.outside import need
from tests.transforms.documents import any_element, document, parse, randoms
from transforms import columns as module
from transforms.columns import columns

NAMES = ["a", "b", "c", "я", "Signature", "absent"]


@pytest.fixture(autouse=True, params=["compiled", "python"])
def implementation(request, monkeypatch):
    """Both are held to the same expectations, and so to each other."""
    if request.param == "compiled":
        need(transforms.ACCELERATED, "the compiled transform (a C compiler at installation)")
        need(module.ACCELERATED, "the compiled columns (install the project again)")
    else:
        monkeypatch.setattr(module, "ACCELERATED", False)


def by_xpath(root, by_parent, distinct, deep):
    keyed, sets = {}, {}
    for element in root.xpath(".//*" if deep else "*"):
        name, text = etree.QName(element).localname, "".join(element.xpath("text()")).strip()
        if name in by_parent:
            keyed.setdefault(name, {})[element.getparent()] = text
        if name in distinct:
            sets.setdefault(name, set()).add(text)
    return keyed, sets


def test_columns_are_what_xpath_finds():
    @settings(max_examples=300, deadline=None, derandomize=True)
    @given(randoms)
    def check(random):
        root = any_element(random, parse(document(random), strip_cdata=random.random() < 0.5))
        by_parent, distinct = (tuple(random.choices(NAMES, k=random.randint(0, 6))) for _ in range(2))
        deep = random.random() < 0.8
        found, expected = (
            columns(root, by_parent, distinct, deep=deep),
            by_xpath(root, by_parent, distinct, deep),
        )
        assert found == expected
        assert all(list(rows) == list(expected[0][name]) for name, rows in found[0].items())

    check()


def test_a_comment_cuts_no_text_short_and_the_last_of_several_counts():
    root = parse("<r><a>1</a><a>1</a><a>1<!--c-->0\u00a0</a><row><a>1</a></row><a>2<b>9</b>3</a></r>")
    assert columns(root, ("a",), ("a",)) == ({"a": {root: "23", root[3]: "1"}}, {"a": {"1", "10", "23"}})


def test_an_entity_is_not_entered():
    root = parse('<!DOCTYPE r [<!ENTITY e "<a>9</a>">]><r>&e;<a>1&e;2</a></r>', resolve_entities=False)
    assert columns(root, (), ("a",)) == ({}, {"a": {"12"}})


def test_no_reference_is_left_behind():
    root = parse("<r><a>one</a><a>one</a></r>")
    before = sys.getrefcount(root)
    text = columns(root, ("a",), ("a",))[0]["a"][root]
    assert (sys.getrefcount(root), sys.getrefcount(text)) == (before, 2)
