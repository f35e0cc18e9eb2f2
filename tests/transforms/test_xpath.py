"""Our XPath against libxml2's, and against the recommendation where the two part."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from tests.transforms.documents import PREFIXES, document, parse, randoms
from transforms import TransformError
from transforms.tree import Tree
from transforms.xpath import parser
from transforms.xpath.axes import AXES
from transforms.xpath.evaluator import Evaluator
from transforms.xpath.values import Focus

TESTS = [
    "*",
    "*",
    "node()",
    "node()",
    "text()",
    "comment()",
    "processing-instruction('p')",
    "a",
    "p:*",
    "q:b",
]
OPERATORS = ["or", "and", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "mod"]
ATOMS = ["1", "2", "0", "-1", "2.5", "''", "'x'", "'1'", "' x '", "true()", "false()", "lang('en')", "name()"]
CALLS = {
    **dict.fromkeys(["count", "name", "local-name", "namespace-uri", "sum"], "N"),
    **dict.fromkeys(["not", "boolean", "string", "number", "string-length", "normalize-space"], "v"),
    **dict.fromkeys(["floor", "ceiling", "round"], "v"),
    **dict.fromkeys(["concat", "contains", "starts-with", "substring-before", "substring-after"], "vv"),
    **dict.fromkeys(["substring", "translate"], "vvv"),
}


def evaluate(root, expression):
    evaluator = Evaluator(Tree(root))
    return evaluator.evaluate(parser.parse(expression, PREFIXES), Focus(evaluator.tree.find(root)))


def random_path(random, depth):
    def predicate():
        choices = ["1", "2", "last()", "position() > 1", random_value(random, depth + 1)]
        return f"[{random.choice(choices)}]"

    def step():
        # libxml2 departs from the recommendation on steps that start at an attribute or a namespace.
        axis = random.choice(sorted(set(AXES) - {"namespace", "attribute"}))
        text = random.choice([f"{axis}::", ""]) + random.choice(TESTS)
        return text + predicate() if depth < 2 and random.random() < 0.3 else text

    path = random.choice(["", "", "/", "//", ".//"]) + step()
    for _ in range(random.randint(0, 1)):
        path += random.choice(["/", "//"]) + step()
    if depth < 2 and random.random() < 0.15:
        path = f"({path} | {random_path(random, 2).partition('/@')[0]}){predicate()}"
    return path + random.choice(["", "", "", "/@*", "/@k", "/@*/.."])


def random_value(random, depth):
    choice = random.random()
    if depth > 2 or choice < 0.2:
        return random.choice(ATOMS)
    if choice < 0.45:
        return random_path(random, depth)
    if choice < 0.7:
        left, right = random_value(random, depth + 1), random_value(random, depth + 1)
        return f"({left}) {random.choice(OPERATORS)} {right}"
    name = random.choice(sorted(CALLS))
    arguments = [(random_path if kind == "N" else random_value)(random, depth + 1) for kind in CALLS[name]]
    return f"{name}({', '.join(arguments)})"


@settings(max_examples=300)
@given(randoms)
def test_equals_libxml2(random):
    root = parse(etree.tostring(parse(document(random)), encoding="utf-8"))
    for _ in range(10):
        expression = random_value(random, 0)
        if isinstance(root.xpath(expression, namespaces=PREFIXES), list):
            expression = f"concat(count({expression}), name({expression}), ({expression})[last()])"
        ours, theirs = evaluate(root, expression), root.xpath(expression, namespaces=PREFIXES)
        both_nan = isinstance(ours, float) and math.isnan(ours) and math.isnan(theirs)
        assert ours == theirs or both_nan, (expression, etree.tostring(root))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("substring('12345', 1.5, 2.6)", "234"),
        ("substring('12345', 0, 3)", "12"),
        ("substring('12345', 0 div 0, 3)", ""),
        ("substring('12345', -42, 1 div 0)", "12345"),
        ("substring('12345', -1 div 0, 1 div 0)", ""),
        ("substring('12345', -1 div 0)", "12345"),
        ("translate('--aaa--', 'abc-', 'ABC')", "AAA"),
        ("-5 mod 2", "-1"),
        ("1 div 0 mod 2", "NaN"),
        ("1 div round(-0.2)", "-Infinity"),
        ("round(2.5) + round(-2.5)", "1"),
        ("-0", "0"),
        ("1 div 10000000", "0.0000001"),
        ("100000000000 * 100000000000", "10000000000000000000000"),
        ("number('1e3')", "NaN"),
        ("number(' -.5 ')", "-0.5"),
        ("2 - 1 - 1", "0"),
        ("3 > 2 > 1", "false"),
        ("div div div", "1"),
        ("* * *", "16"),
        ("count(id('x y x'))", "1"),
    ],
)
def test_values_of_the_recommendation(expression, expected):
    assert evaluate(parse('<a><div Id="x">4</div></a>'), f"string({expression})") == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("name(@*/following::*)", "b"),
        ("count(b/@*/preceding::node())", "0"),
        ("count(@*/following-sibling::node())", "0"),
        ("count(namespace::*)", "4"),
        ("count(b/namespace::*)", "3"),
        ("name(b/namespace::p/..)", "b"),
        ("name((@* | namespace::q | b)[1])", "q"),
        ("concat(name(@*), ' ', name(b/@*))", "q:k p:k"),
    ],
)
def test_steps_from_attributes_and_namespaces(expression, expected):
    root = parse('<a xmlns="urn:d" xmlns:p="urn:a" xmlns:q="urn:a" q:k=""><b xmlns="" p:k=""/></a>')
    assert evaluate(root, f"string({expression})") == expected


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"/()[]@.,|*-='1a:$ ", "::", "//", "self", "text", "id", "div", "round"])))
def test_any_text_gives_a_value_or_our_error(tokens):
    with contextlib.suppress(TransformError):
        assert isinstance(evaluate(parse("<a>1<a/></a>"), "".join(tokens)), list | str | float | bool)
