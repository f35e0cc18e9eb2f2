"""What may change in a signed document, and what may not."""

import copy
import re
from xml.sax.saxutils import escape, quoteattr

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import gateway
from tests.support.gost import DSIG
from tests.support.messages import CARGO, PACKAGINGS, POWER, value_of, with_value

NAMES = st.builds(
    "{}{}".format, st.sampled_from(["", "{urn:a}", "{urn:b}"]), st.sampled_from(["a", "b", "Имя"])
)
TEXT = st.text('xя1 <&>"\n\r\t', min_size=1, max_size=6)
ATTRIBUTES = st.dictionaries(NAMES, TEXT, max_size=2)
PACKAGING = st.sampled_from(["enveloping", "enveloped"])


@st.composite
def documents(draw):
    def fill(element, depth):
        for _ in range(draw(st.integers(depth // 3, depth))):
            fill(etree.SubElement(element, draw(NAMES), draw(ATTRIBUTES)), depth - 1)
        element.text = None if len(element) else draw(TEXT)
        return element

    root = etree.Element(draw(NAMES), draw(ATTRIBUTES), {"p": "urn:a", "q": "urn:b"})
    return etree.tostring(fill(root, 3), encoding="utf-8")


def rewritten(element, prefixes, indent):
    """The same document, by a serialiser of our own with other prefixes and other spacing."""

    def name(tag):
        parts = etree.QName(tag)
        return f"{prefixes[parts.namespace]}:{parts.localname}" if parts.namespace else parts.localname

    def write(node, extra=""):
        attributes = "".join(f"  {name(key)}={quoteattr(value)}" for key, value in reversed(node.items()))
        content = (
            indent.join(["", *map(write, node), ""])
            if len(node)
            else escape(node.text or "", {"\r": "&#xD;"})
        )
        return f"<{name(node.tag)}{extra}{attributes} >{content}</{name(node.tag)}>"

    return write(element, "".join(f' xmlns:{prefix}="{uri}"' for uri, prefix in prefixes.items())).encode()


@given(documents(), PACKAGING, st.permutations(["n1", "n2", "x"]), st.text(" \t\n", max_size=3))
def test_indenting_and_renaming_prefixes_change_nothing(signer, verifier, document, packaging, names, indent):
    signed = etree.fromstring(gateway.sign(document, signer, packaging=packaging))
    prefixes = dict(zip(["urn:a", "urn:b", DSIG[1:-1]], names, strict=True))
    assert verifier.verify(rewritten(signed, prefixes, indent)).verdict == "valid"


@settings(max_examples=200)
@given(documents(), PACKAGING, st.data())
def test_changing_any_covered_character_fails(signer, verifier, document, packaging, data):
    signed = etree.fromstring(gateway.sign(document, signer, packaging=packaging))
    forged = copy.deepcopy(signed)
    element = data.draw(st.sampled_from([each for each in forged.iter() if not each.tag.startswith(DSIG)]))
    field = data.draw(st.sampled_from(["tag", *element.attrib, *([] if len(element) else ["text"])]))
    old = element.get(field) or getattr(element, field)
    at = len(old) - 1 if field == "tag" else data.draw(st.integers(0, len(old) - 1))
    new = old[:at] + data.draw(st.sampled_from(["z", "z" + old[at]])) + old[at + 1 :]
    if field in element.attrib:
        element.set(field, new)
    else:
        setattr(element, field, new)
    assert verifier.verify(signed).verdict == "valid"
    assert verifier.verify(forged).signatures[0].intact is False


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_no_single_character_of_a_message_can_be_changed(signer, packaging):
    """Exhaustive, over all but the XML declaration and the CMS, which has its own test."""
    signed = gateway.sign(CARGO, signer, **PACKAGINGS[packaging], **POWER).decode().partition("\n")[2]
    skipped = {
        at
        for match in re.finditer(r"<SignatureValue>[^<]*| xmlns:dsig", signed)
        for at in range(*match.span())
    }
    verifier, survivors = gateway.Verifier(), []
    for at in set(range(len(signed))) - skipped:
        changed = signed[:at] + ("7" if signed[at] != "7" else "8") + signed[at + 1 :]
        try:
            if verifier.verify(changed.encode()).verdict != "invalid":
                survivors.append(signed[at - 20 : at + 1])
        except gateway.InputError:
            continue
    assert survivors == []


def test_no_signed_octet_of_the_cms_can_be_changed(signer, verifier):
    signed = gateway.sign(CARGO, signer)
    cms = value_of(signed)
    attributes = cms.index(bytes.fromhex("301806092a864886f70d010903"))
    algorithm = range(len(cms) - 80, len(cms) - 66)
    for at in range(len(cms)):
        report = verifier.verify(with_value(signed, cms[:at] + bytes([cms[at] ^ 0x04]) + cms[at + 1 :]))
        if at >= attributes and at not in algorithm:
            assert report.verdict != "valid", at
