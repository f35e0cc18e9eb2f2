"""The published vectors of the three C14N recommendations, and the references of the interop signatures."""

import base64
import hashlib
import re

import pytest
from lxml import etree

from tests.support.outside import corpus
from tests.transforms.documents import DSIG
from transforms import TransformError, c14n
from transforms.c14n import canonicalize, xml_base
from transforms.c14n.methods import C14N_10, C14N_11, C14N_EXCLUSIVE, C14N_METHODS
from transforms.filters import XPath, xpath_filter
from transforms.nodeset import NodeSet

DS = {"ds": DSIG}


@pytest.fixture(autouse=True, params=["shortcut allowed", "general writer"])
def route(request, monkeypatch):
    if request.param == "general writer":
        monkeypatch.setattr(c14n, "by_libxml2", lambda *_: None)


def load(path):
    """These inputs need their DTDs, which the product's reader refuses."""
    parser = etree.XMLParser(attribute_defaults=True, resolve_entities=True, no_network=True)
    return etree.parse(corpus(f"w3c/{path}"), parser).getroot()


def octets(path):
    return corpus(f"w3c/{path}").read_bytes()


def subset(source, xpath_file):
    """The expression is the set of all nodes and then a predicate, which is the XPath transform."""
    text = octets(xpath_file).decode()
    condition = text[text.index("[") + 1 : text.rindex("]")]
    return xpath_filter(NodeSet.document(load(source)), XPath(condition, {"ietf": "http://www.ietf.org"}))


@pytest.mark.parametrize("algorithm", [C14N_10, C14N_11])
@pytest.mark.parametrize(
    ("source", "expected", "suffix"),
    [
        *[(f"3{n}_input.xml", f"3{n}_c14n.xml", "") for n in range(1, 7)],
        ("31_input.xml", "31_c14n-comments.xml", "#WithComments"),
        ("34_input_validatingParser.xml", "34_c14n_validatingParser.xml", ""),
    ],
)
def test_whole_documents(source, expected, suffix, algorithm):
    nodes = NodeSet.document(load(f"c14n10/{source}"), comments=True)
    assert canonicalize(nodes, algorithm + suffix) == octets(f"c14n10/{expected}")


@pytest.mark.parametrize(("number", "algorithm"), [(37, C14N_10), (37, C14N_11), (38, C14N_11)])
def test_subsets_of_the_recommendations(number, algorithm):
    nodes = subset(f"c14n10/{number}_input.xml", "c14n10/37_subset.xpath")
    assert canonicalize(nodes, algorithm) == octets(f"c14n10/{number}_c14n.xml")


def test_a_default_namespace_undone_and_redefined():
    nodes = NodeSet.subtree(load("c14n10/default_ns_redefinition_input.xml")[0])
    assert canonicalize(nodes, C14N_10) == octets("c14n10/default_ns_redefinition_c14n.xml")


def test_utf16_becomes_utf8():
    expected = octets("c14n10/testTranslationFromUTF16toUTF8.xml")
    root = etree.fromstring(expected.decode().encode("utf-16"))
    assert canonicalize(NodeSet.document(root), C14N_10) == expected


@pytest.mark.parametrize("algorithm", C14N_METHODS)
def test_a_relative_namespace_fails(algorithm):
    with pytest.raises(TransformError, match="relative URI"):
        canonicalize(NodeSet.document(load("c14n10/relative-ns-behaviour.xml")), algorithm)


def test_c14n11_subsets():
    cases = sorted(path.stem for path in corpus("w3c/c14n11").glob("*.xpath"))
    assert len(cases) == 20
    for case in cases:
        nodes = subset(f"c14n11/{case.rpartition('-')[0]}-input.xml", f"c14n11/{case}.xpath")
        assert canonicalize(nodes, C14N_11) == octets(f"c14n11/{case}.output"), case


def test_c14n11_appendix_a():
    inputs, outputs = (
        octets(f"c14n11/appendixa/{name}.txt").decode().splitlines() for name in ("inputs", "outputs")
    )
    assert len(inputs) > 60
    assert [xml_base.remove_dot_segments(path) for path in inputs] == outputs


@pytest.mark.parametrize(
    ("source", "name", "algorithm", "expected"),
    [
        ("2_1", "elem2", C14N_10, "2_1_c14nized"),
        ("2_2", "elem2", C14N_10, "2_2_c14nized"),
        ("2_1", "elem2", C14N_EXCLUSIVE, "2_c14nized_exclusive"),
        ("2_2", "elem2", C14N_EXCLUSIVE, "2_c14nized_exclusive"),
        ("2_3", "p", C14N_EXCLUSIVE, "2_3_c14nized_exclusive"),
        ("4", "elem2", C14N_EXCLUSIVE, "4_c14nized"),
    ],
)
def test_exclusive_examples(source, name, algorithm, expected):
    element = load(f"exc-c14n/example2_{source}.xml").find(f".//{{*}}{name}")
    assert canonicalize(NodeSet.subtree(element), algorithm) == octets(f"exc-c14n/example2_{expected}.xml")


def dereference(folder, reference):
    """The node-set of a URI, or None for remote addresses and the optional general XPointers."""
    uri = reference.get("URI")
    if uri in ("", "#xpointer(/)"):
        return NodeSet.document(reference, comments=bool(uri))
    if found := re.fullmatch(r"#([\w.-]+)|#xpointer\(id\('([\w-]+)'\)\)", uri):
        [element] = reference.xpath("//*[@Id=$id or @xml:id=$id]", id=found[1] or found[2])
        return NodeSet.subtree(element, comments=bool(found[2]))
    return NodeSet.document(load(f"{folder}/{uri}"), comments=True) if uri.endswith("input.xml") else None


def digest_input(nodes, reference):
    for transform in reference.iterfind("ds:Transforms/ds:Transform", DS):
        algorithm = transform.get("Algorithm")
        if algorithm in C14N_METHODS:
            prefixes = transform.xpath("string(*/@PrefixList)").split()
            return canonicalize(nodes, algorithm, inclusive_prefixes=prefixes)
        if algorithm.endswith("#base64"):
            return base64.b64decode(nodes.text())
        if algorithm.endswith("#enveloped-signature"):
            nodes = nodes.without(next(reference.iterancestors(f"{{{DSIG}}}Signature")))
        elif "xpath" in algorithm:
            nodes = xpath_filter(nodes, XPath.of(transform[0]))
        else:
            return None  # XSLT
    return canonicalize(nodes, C14N_10)


@pytest.mark.parametrize(
    ("folder", "count"),
    [
        ("merlin-exc-c14n-one", 4),
        ("merlin-xmldsig-twenty-three", 22),
        ("xmldsig11-oracle", 33),
        ("xmldsig2ed-c14n11", 99),
        ("xmldsig2ed-xpointer", 50),
    ],
)
def test_digests_of_interop_signatures(folder, count):
    matched = 0
    for path in sorted(corpus(f"w3c/{folder}").glob("*.xml")):
        for reference in load(f"{folder}/{path.name}").iterfind(".//ds:Reference", DS):
            expected = base64.b64decode(reference.findtext("ds:DigestValue", "", DS))
            nodes = dereference(folder, reference) if expected and "template" not in path.name else None
            if nodes and (data := digest_input(nodes, reference)) is not None:
                name = reference.find("ds:DigestMethod", DS).get("Algorithm").rpartition("#")[2]
                assert hashlib.new(name, data).digest() == expected, (path.name, reference.get("URI"))
                matched += 1
    assert matched == count


def test_signed_info_of_merlins_signatures():
    cases = {"merlin-exc-c14n-one/exc-signature.xml": "merlin-exc-c14n-one/c14n-4.txt"}
    for name, number in (("", 17), ("-enveloped-dsa", 1), ("-enveloping-rsa", 1), ("-external-dsa", 0)):
        stem = f"merlin-xmldsig-twenty-three/signature{name}"
        cases[f"{stem}.xml"] = f"{stem}-c14n-{number}.txt"
    for source, expected in cases.items():
        signed_info = load(source).find(".//ds:SignedInfo", DS)
        nodes = NodeSet.subtree(signed_info, comments=True)
        assert canonicalize(nodes, signed_info[0].get("Algorithm")) == octets(expected), source
