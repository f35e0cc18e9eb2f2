import pytest
from hypothesis import given, settings
from lxml import etree

from tests.transforms.documents import any_element, document, parse, randoms
from transforms import TransformError, TransformLimitError, limits
from transforms.c14n import canonicalize, xml_base
from transforms.c14n.methods import C14N_10, C14N_11, C14N_EXCLUSIVE, C14N_METHODS
from transforms.c14n.shortcut import by_libxml2
from transforms.c14n.writer import write
from transforms.filters import XPath, xpath_filter
from transforms.nodeset import NodeSet


@settings(max_examples=400)
@given(randoms)
def test_the_shortcut_equals_the_general_writer_and_leaves_the_tree_alone(random):
    root = parse(document(random))
    before = etree.tostring(root.getroottree())
    make = random.choice([NodeSet.document, NodeSet.subtree])
    nodes = make(any_element(random, root), comments=random.random() < 0.5)
    nodes = nodes.without(*(any_element(random, root) for _ in range(random.choice([0, 0, 1, 2]))))
    prefixes = frozenset(random.sample(["p", "q", "ds", "none", "xml", ""], random.randint(0, 2)))
    for method in C14N_METHODS.values():
        assert by_libxml2(nodes, method, prefixes) in (None, write(nodes, method, prefixes))
    assert etree.tostring(root.getroottree()) == before


@given(randoms)
def test_whole_documents_take_the_shortcut_and_equal_libxml2(random):
    root = parse(document(random))
    nodes = NodeSet.document(root, comments=True)
    for method in C14N_METHODS.values():
        options = {"exclusive": method.exclusive, "with_comments": method.comments}
        expected = etree.tostring(root.getroottree(), method="c14n", **options)
        assert by_libxml2(nodes, method, frozenset()) == write(nodes, method, frozenset()) == expected


def test_no_false_empty_default_namespace_below_an_inner_element():
    root = parse('<a xmlns="urn:u"><b><c><d/></c></b></a>')
    assert canonicalize(NodeSet.subtree(root[0]), C14N_10) == b'<b xmlns="urn:u"><c><d></d></c></b>'


def test_a_namespace_name_is_escaped():
    nodes = NodeSet.document(parse('<a xmlns="urn:u?a&amp;b"/>'))
    assert canonicalize(nodes, C14N_10) == b'<a xmlns="urn:u?a&amp;b"></a>'


@pytest.mark.parametrize(
    ("algorithm", "attributes"),
    [
        (C14N_10, ' xml:base="c" xml:id="i" xml:lang="ru"'),
        (C14N_11, ' xml:base="http://h/a/c" xml:lang="ru"'),
        (C14N_EXCLUSIVE, ' xml:base="c"'),
    ],
)
def test_what_each_method_inherits(algorithm, attributes):
    root = parse('<a xml:base="http://h/a/b" xml:id="i" xml:lang="ru"><b xml:base="c"/></a>')
    assert canonicalize(NodeSet.subtree(root[0]), algorithm) == f"<b{attributes}></b>".encode()


@pytest.mark.parametrize(
    ("base", "reference", "joined"),
    [
        ("http://a/b/c/d;p?q", "../../../g", "http://a/g"),
        ("http://a/b/c/d;p?q", "?y", "http://a/b/c/d;p?y"),
        ("http://a/b/c/d;p?q", "#s", "http://a/b/c/d;p?q"),
        ("http://a/b", "//g/./h", "http://g/h"),
        ("http://a/b", "urn:x", "urn:x"),
        ("http://a", "g", "http://a/g"),
        ("..", "..", "../../"),
        ("abc/", "../", ""),
    ],
)
def test_joining_xml_base(base, reference, joined):
    assert xml_base.join(base, reference) == joined


@pytest.mark.parametrize(
    ("content", "condition", "algorithm", "expected"),
    [
        (
            '<a xml:lang="ru"><x><b/></x></a>',
            "not(ancestor-or-self::*[1]/self::x)",
            C14N_11,
            '<a xml:lang="ru"><b xml:lang="ru"></b></a>',
        ),
        ('<a xmlns="urn:u"><x xmlns="" k=""/></a>', "not(self::x)", C14N_10, '<a xmlns="urn:u"> k=""</a>'),
        ('<x xml:lang="ru"><b xml:lang="en"/></x>', "self::b", C14N_10, "<b></b>"),
        ("<?p?><x><?q?></x><?r?>", "not(self::x)", C14N_10, "<?p?>\n<?q?>\n<?r?>"),
    ],
)
def test_subsets_on_which_libxml2_departs_from_the_recommendations(content, condition, algorithm, expected):
    nodes = xpath_filter(NodeSet.document(parse(content)), XPath(condition, {}))
    assert canonicalize(nodes, algorithm) == expected.encode()


def test_a_detached_element_is_a_document_of_its_own():
    root = parse("<?p?><a><b/>tail</a>")
    child = root[0]
    root.remove(child)
    assert canonicalize(NodeSet.document(child), C14N_10) == b"<b></b>"


def test_errors():
    with pytest.raises(TransformError, match="not a known canonicalization"):
        canonicalize(NodeSet.document(parse("<a/>")), "urn:none")
    root = parse('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', resolve_entities=False)
    with pytest.raises(TransformError, match="entity reference"):
        canonicalize(NodeSet.document(root), C14N_10)


def test_depth_and_many_attributes():
    deep = "<a>" * 256 + "</a>" * 256
    nodes = xpath_filter(NodeSet.document(parse(deep, huge_tree=True)), XPath("self::a", {}))
    assert canonicalize(nodes, C14N_10) == deep.encode()
    attributes = "".join(f' p:k{n:05}=""' for n in range(20_000))
    wide = f'<a xmlns:p="urn:p"{attributes}></a>'
    assert canonicalize(NodeSet.document(parse(wide)), C14N_EXCLUSIVE) == wide.encode()


def test_namespaces_in_scope_are_bounded():
    def declaring(count):
        declarations = "".join(f' xmlns:p{n}="urn:{n}"' for n in range(count))
        return NodeSet.document(parse(f"<a{declarations}/>"))

    assert canonicalize(declaring(limits.NAMESPACES_IN_SCOPE), C14N_EXCLUSIVE) == b"<a></a>"
    with pytest.raises(TransformLimitError, match="namespaces in scope"):
        canonicalize(declaring(limits.NAMESPACES_IN_SCOPE + 1), C14N_EXCLUSIVE)


@pytest.mark.parametrize(
    ("attribute", "algorithm"), [("xmlns:p", C14N_EXCLUSIVE), ("xml:lang", C14N_10), ("xml:base", C14N_11)]
)
def test_repetition_cannot_swell_the_output(attribute, algorithm):
    child = "<p:b/>" if attribute == "xmlns:p" else "<b/>"
    nodes = NodeSet.document(parse(f'<a {attribute}="urn:{"u" * 2000}">{child * 2000}</a>'))
    with pytest.raises(TransformLimitError, match="swell"):
        canonicalize(xpath_filter(nodes, XPath("not(self::a)", {})), algorithm)
