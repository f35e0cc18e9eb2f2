"""What libxml2 alone gets wrong: counted repeats, base64 and white space around dates."""

import itertools
import random
import re

import pytest
from elementpath.regex import translate_pattern

from gateway.documents.reader import read_xml
from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from tests.support.albums import catalogue_of
from tests.support.outside import SAMPLES

NAMESPACES = (
    'xmlns="urn:test:1.0" xmlns:xs="http://www.w3.org/2001/XMLSchema" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
)
# The ways in which a schema can give a field the type TYPE, and a document's use of each.
WAYS = {
    "by name": ('<xs:element name="A" type="xs:TYPE"/>', "<A>{}</A>"),
    "restricted": ('<xs:element name="A" type="Narrow"/>', "<A>{}</A>"),
    "extended": ('<xs:element name="A" type="Extended"/>', "<A>{}</A>"),
    "in a union": ('<xs:element name="A" type="Either"/>', "<A>{}</A>"),
    "in an attribute": ('<xs:element name="A" type="Marked"/>', '<A at="{}"/>'),
    "after a comment": ('<xs:element name="A" type="xs:TYPE"/>', "<A> <!-- x -->{}</A>"),
    "by xsi:type": ('<xs:element name="A"/>', '<A xsi:type="xs:TYPE">{}</A>'),
    "substituted": ('<xs:element ref="Head"/>', "<Member>{}</Member>"),
    "under a wildcard": ('<xs:any processContents="lax"/>', "<Head>{}</Head>"),
}
TYPES = """
<xs:simpleType name="Narrow"><xs:restriction base="xs:TYPE"/></xs:simpleType>
<xs:simpleType name="Either"><xs:union memberTypes="xs:TYPE xs:boolean"/></xs:simpleType>
<xs:complexType name="Extended"><xs:simpleContent><xs:extension base="xs:TYPE"/></xs:simpleContent>
</xs:complexType>
<xs:complexType name="Marked"><xs:attribute name="at" type="xs:TYPE"/></xs:complexType>
<xs:element name="Head" type="xs:TYPE"/><xs:element name="Member" substitutionGroup="Head"/>
"""


def document(content):
    return read_xml(f"<Doc {NAMESPACES}>{content}</Doc>".encode())


def restricted(name, facets):
    simple = f'<xs:simpleType><xs:restriction base="xs:string">{facets}</xs:restriction></xs:simpleType>'
    return f'<xs:element name="{name}">{simple}</xs:element>'


def with_patterns(folder, *patterns):
    fields = (
        restricted(f"A{number}", f'<xs:pattern value="{each}"/>') for number, each in enumerate(patterns)
    )
    return catalogue_of(folder, f"<xs:choice>{''.join(fields)}</xs:choice>").named("Doc")


def random_pattern(dice, depth):
    atoms = ["1", "A", r"\d", r"\D", "[0-9A-Z]", "[^1]", ".", r"\p{Lu}", r"\P{L}", "[1A-Z-[A-C-[A]]]"]
    atoms += ["[1A-Z-[^A]]", r"[\--9]", r"[^\P{L}]", "[^1-[A]]"]
    counts = ["", "", "?", "*", "+", "{0}", "{2}", "{3}", "{0,2}", "{1,2}", "{2,}"]

    def piece():
        atom = f"({random_pattern(dice, depth - 1)})" if depth and dice.random() < 0.4 else dice.choice(atoms)
        return atom + dice.choice(counts)

    return "|".join("".join(piece() for _ in range(dice.randint(1, 2))) for _ in range(dice.randint(1, 2)))


def test_random_patterns_match_as_in_python(tmp_path):
    dice = random.Random(1)
    patterns = [random_pattern(dice, 1) for _ in range(150)]
    kind = with_patterns(tmp_path, *patterns)
    values = ["".join(each) for length in range(5) for each in itertools.product("1AЯ", repeat=length)]
    for number, pattern in enumerate(patterns):
        rule = re.compile(translate_pattern(pattern, anchors=False))
        for value in values:
            accepted = kind.accepts(document(f"<A{number}>{value}</A{number}>"))
            assert accepted == bool(rule.match(value)), (pattern, value)


def test_long_repeats_keep_their_bounds(tmp_path):
    kind = with_patterns(tmp_path, r"(\d{2}|\d{5,300})x", r"\d{2}|\d{5,1000000}")
    assert [n for n in range(310) if kind.accepts(document(f"<A0>{'1' * n}x</A0>"))] == [2, *range(5, 301)]
    assert [n for n in range(8) if kind.accepts(document(f"<A1>{'1' * n}</A1>"))] == [2, 5, 6, 7]


@pytest.mark.parametrize("pattern", ["(a{2}", "a{2})", "a{2}?", "[a{2}", "[z-a-[b]]"])
def test_a_malformed_pattern_is_not_mended(tmp_path, pattern):
    with pytest.raises(InputError, match="does not compile"):
        with_patterns(tmp_path, pattern).compile()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("date", "\n 2026-12-01\n", " 2026-12 -01 "),
        ("dateTime", "2026-12-01T10:00:00Z ", "2026-12-01T10:00:00Z\xa0 "),
        ("duration", "\tP1D\n", " P "),
        ("double", " INF ", " IN F "),
        ("base64Binary", "\nAAAA\nAA==\n", "Двоичные данные"),
        ("base64Binary", "AA AA", "AA-AA"),
    ],
)
def test_a_type_is_judged_alike_however_it_is_given(tmp_path, way, name, good, bad):
    field, use = (each.replace("TYPE", name) for each in WAYS[way])
    catalogue = catalogue_of(tmp_path, f"<xs:sequence>{field}</xs:sequence>", TYPES.replace("TYPE", name))
    assert validate(document(use.format(good)), catalogue).problems == ()
    assert len(validate(document(use.format(bad)), catalogue).problems) == 1


def test_text_keeps_its_white_space_beside_a_padded_date(tmp_path):
    code = restricted("B", '<xs:maxLength value="1"/>')
    catalogue = catalogue_of(tmp_path, f'<xs:all><xs:element name="A" type="xs:date"/>{code}</xs:all>')
    root = document("<A> 2026-12-01 </A><B> 1 </B>")
    assert [each.path for each in validate(root, catalogue).problems] == ["/Doc/B"]
    assert root[0].text == " 2026-12-01 "


@pytest.mark.parametrize("before", [0, 2**18 - 1, 2**18, 2**20])
def test_one_foreign_character_anywhere_in_a_long_attachment(tmp_path, before):
    catalogue = catalogue_of(tmp_path, '<xs:all><xs:element name="A" type="xs:base64Binary"/></xs:all>')
    for mark, is_valid in ((" ", True), ("-", False)):
        root = document(f"<A>{'A' * before}{mark}{'A' * (2**20 - before)}</A>")
        assert validate(root, catalogue).valid is is_valid


def test_text_may_share_its_name_with_a_base64_field(tmp_path):
    inner = '<xs:complexType><xs:all><xs:element name="A" type="xs:string"/></xs:all></xs:complexType>'
    fields = f'<xs:element name="A" type="xs:base64Binary"/><xs:element name="B">{inner}</xs:element>'
    catalogue = catalogue_of(tmp_path, f"<xs:sequence>{fields}</xs:sequence>")
    assert validate(document("<A>AAAA</A><B><A>слова</A></B>"), catalogue).valid
    assert not validate(document("<A>слова</A><B><A>AAAA</A></B>"), catalogue).valid


@pytest.mark.parametrize("more", ["", '<Object><Q xmlns="http://uri.etsi.org/01903/v1.3.2#"/></Object>'])
def test_words_in_a_signature_value(more):
    signature = read_xml((SAMPLES / "signed/enveloping-256.xml").read_bytes())
    if more:
        signature.append(read_xml(f'<a xmlns="{signature.nsmap[signature.prefix]}">{more}</a>'.encode())[0])
    before = len(validate(signature, Catalogue([])).problems)
    signature[1].text += "слова"
    assert len(validate(signature, Catalogue([])).problems) == before + 1
