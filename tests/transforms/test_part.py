import copy
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from lxml import etree

from tests.transforms.documents import DSIG, PREFIXES, any_element, document, parse, randoms
from transforms import TransformError, TransformLimitError, limits, select_part

NAMESPACES = {"g": "urn:g", "ds": DSIG}
ENVELOPE = f"""<Envelope xml:lang="ru"><Goods xmlns="urn:g" n="outside"/><Cargo xmlns="urn:g" n="root">
<Signature xmlns="{DSIG}"><Goods xmlns="urn:g" n="hidden"/></Signature>
<Goods n="1" Id="one"><Note n="note">a<Signature xmlns="{DSIG}">x</Signature>b</Note></Goods>
<Goods n="2" Id="twice"/><Goods n="3" Id="twice"/><!--c--></Cargo></Envelope>"""


def select(expression):
    return select_part(parse(ENVELOPE)[1], expression, NAMESPACES)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("/g:Cargo/g:Goods", "1"),
        ("g:Cargo/g:Goods[2]", "2"),
        ("//g:Goods", "1"),
        ("/*", "root"),
        ("/*/*[1]", "1"),
        ("//g:Goods[3] | //g:Note", "note"),
        ("//g:Goods[3]/preceding-sibling::*", "1"),
        ("//g:Note/ancestor::*", "root"),
        ("//g:Note[text() = 'ab' and count(node()) = 1]", "note"),
        ("id('one')", "1"),
    ],
)
def test_first_match_in_a_document_of_its_own_without_signatures(expression, expected):
    assert select(expression).get("n") == expected


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("/Envelope", "matches nothing"),
        ("//ds:Signature", "matches nothing"),
        ("//*[lang('ru')]", "matches nothing"),
        ("/*/preceding::*", "matches nothing"),
        ("g:Goods", r"begin it with /\*/"),
        ("/", "the document node"),
        ("//@n | //g:Note", "an attribute"),
        ("//text()", "text"),
        ("//comment()", "a comment"),
        ("/*/namespace::*", "a namespace"),
        ("count(//*)", "a number"),
        ("true()", "a boolean"),
        ("'a'/b", "a string"),
        ("/none[x:a]", "prefix 'x'"),
        ("//*[g:match(., 'a')]", r"g:match\(\)"),
        ("document('a')", r"document\(\)"),
        ("here()", r"here\(\)"),
        ("id('twice')", "several elements"),
        ("//*[not()]", "number of arguments"),
        ("$x", r"unexpected '\$' at character 1"),
        ("", "ends too early"),
        ("//*[", "ends too early"),
        ("/a b", "unexpected 'b'"),
        ("/a['b]", "not valid"),
        ("/a\0", "not valid"),
    ],
)
def test_errors_name_the_cause(expression, cause):
    with pytest.raises(TransformError, match=cause) as caught:
        select(expression)
    assert not isinstance(caught.value, TransformLimitError)


@given(randoms)
def test_equals_libxml2_on_a_stripped_copy(random):
    top = any_element(random, parse(document(random)))
    before = etree.tostring(top.getroottree())
    twin = copy.deepcopy(top)
    originals = dict(zip(twin.iter(), top.iter(), strict=True))
    etree.strip_elements(twin, f"{{{DSIG}}}Signature", with_tail=False)
    for expression in ("//*[2]", "(//*)[last()]", "//p:*", "//*[not(*)]/..//*", "//*[contains(., 'x')]/*"):
        if found := twin.xpath(expression, namespaces=PREFIXES):
            assert select_part(top, expression, PREFIXES) is originals[found[0]]
        else:
            with pytest.raises(TransformError, match="matches nothing"):
                select_part(top, expression, PREFIXES)
    assert etree.tostring(top.getroottree()) == before


@pytest.fixture(scope="module")
def large():
    goods = (
        f'\n<Goods Id="g{n}"><Number>{n}</Number>{"<Field>text</Field> " * 15}</Goods>' for n in range(999)
    )
    return parse(f"<Cargo>{''.join(goods)}</Cargo>")


def test_ordinary_expressions_work_on_a_large_document_from_threads(large):
    expressions = [
        "/Cargo/Goods[last()]",
        "//Goods[Number = 998]",
        "//*[local-name() = 'Goods' and normalize-space(@Id) = 'g998']",
        "//*[.//Number][not(following-sibling::*[1])][parent::*]",
        "id('g998')",
    ]
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(lambda expression: select_part(large, expression, {}), expressions)) == {
            large[-1]
        }


@pytest.mark.parametrize(
    "expression",
    [
        "//*[count(//*[count(//*) > 0]) > 0]",
        "//*[count(following::*) = 0]",
        "//*[ancestor::*//none]",
        "//*[contains(/, 'none')]",
        "//*/following::*/preceding::*",
        "|".join(["//node()"] * 400),
        f"//*[{'+'.join('1' * 2000)} = 0]",
    ],
    ids=lambda expression: expression[:40],
)
def test_costly_expressions_are_refused(large, expression):
    with pytest.raises(TransformLimitError, match="steps"):
        select_part(large, expression, {})


def test_text_is_paid_for():
    root = parse(f"<a>{'x' * 1_000_000}</a>")
    assert select_part(root, "/a[string-length(.) = 1000000]", {}) is root
    with pytest.raises(TransformLimitError, match="steps"):
        select_part(root, f"/a[concat({','.join('.' * 1000)})]", {})


def test_length_and_nesting_are_bounded():
    def nested(depth):
        return "/*" + "[self::*" * depth + "]" * depth

    assert select(nested(limits.XPATH_NESTING)).get("n") == "root"
    assert select("/*".ljust(limits.XPATH_CHARACTERS)).get("n") == "root"
    assert select(f"/*[{'-' * 4000}1]").get("n") == "root"
    with pytest.raises(TransformLimitError, match="nests deeper"):
        select(nested(limits.XPATH_NESTING + 1))
    with pytest.raises(TransformLimitError, match="longer"):
        select("/*".ljust(limits.XPATH_CHARACTERS + 1))


def test_the_nodes_looked_at_are_bounded(large, monkeypatch):
    monkeypatch.setattr(limits, "TREE_NODES", 5000)
    assert select_part(large, "/Cargo/Goods[2]/Number", {}).text == "1"
    with pytest.raises(TransformLimitError, match="more nodes"):
        select_part(large, "//Number", {})
