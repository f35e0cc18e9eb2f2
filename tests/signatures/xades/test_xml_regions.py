"""Which elements a node-set protects."""

import pytest
from hypothesis import given

from gateway.signatures.xmldsig.region import Region
from tests.transforms.documents import PREFIXES, any_element, document, parse, randoms
from transforms.filters import XPath, xpath_filter
from transforms.nodeset import NodeSet


@pytest.mark.parametrize(
    ("condition", "inside", "whole"),
    [
        ("true()", "abc", "abc"),
        ("not(self::comment())", "abc", "abc"),
        ("not(ancestor-or-self::b)", "ac", "c"),
        ("not(self::text())", "ac", "c"),
        ("not(self::processing-instruction())", "ab", "b"),
        ("name() != 'k'", "ab", "b"),
        ("name() != 'p'", "ac", "c"),
        ("not(self::a)", "bc", "bc"),
    ],
)
def test_an_element_is_inside_only_with_all_that_is_its_own(condition, inside, whole):
    root = parse('<a><b xmlns:p="urn:p">text</b><c k=""><!--c--><?i?></c></a>')
    region = Region.of(xpath_filter(NodeSet.document(root), XPath(condition, {})))
    assert "".join(each.tag for each in root.iter("*") if region.has(each)) == inside
    assert "".join(each.tag for each in root.iter("*") if region.has_whole(each)) == whole


def test_nothing_outside_a_subtree_is_inside():
    root = parse("<a><b/><c/></a>")
    assert [Region.of(NodeSet.subtree(root[0])).has(each) for each in root.iter()] == [False, True, False]
    assert not Region.of(NodeSet.document(root).without(root[0])).has_whole(root)
    assert not Region.of(NodeSet.document(root)).has(parse("<a/>"))


@given(randoms)
def test_removed_elements_and_a_selection_give_one_region(random):
    root = parse(document(random))
    start = NodeSet.subtree(any_element(random, root))
    quick, general = (
        Region.of(xpath_filter(start, XPath(f"not({step}ancestor-or-self::ds:Signature)", PREFIXES)))
        for step in ("", "./")
    )
    for each in root.iter("*"):
        assert (quick.has(each), quick.has_whole(each)) == (general.has(each), general.has_whole(each))
