"""Every simple type of the album, at and beside its bounds, against xmlschema and Java's validator."""

import copy
import random
import subprocess
from decimal import Decimal
from pathlib import Path
from xml.sax.saxutils import escape

import xmlschema
from lxml import etree

from gateway.documents.reader import read_xml
from gateway.schema import patterns
from gateway.schema.album import XS
from gateway.schema.catalogue import Catalogue
from gateway.schema.explaining.values import sample
from gateway.schema.validation import validate
from tests.support import outside
from tests.support.albums import xsd

JAVA = Path(outside.__file__).with_name("RefusedLines.java")
LONGEST = 20_000  # Java takes quadratic time over a long value, and the bounds on attachments run to 99 MiB
LEXICAL = {
    "boolean": "true false 1 0 True 2 да",
    "decimal": "0 -0 +1 -1 1. .5 . 1,5 1e2 01 1.0 2147483647 2147483648 -2147483648 -2147483649",
    "date": "2024-02-29 2026-02-29 2026-12-32 2026-13-01 0000-01-01 2026-01-01+14:00 2026-01-01+14:01",
    "dateTime": "2026-01-01T24:00:00 2026-01-01T24:00:01 2026-01-01T23:59:60 2026-01-01T10:00:00.5Z",
    "time": "23:59:59 24:00:00 24:00:01 10:60:00 10:00 10:00:00.",
    "duration": "P PT P1Y P1YT -P1D PT1.5S P1.5D",
    "gYear": "2026 26 0000 2026Z 02026",
    "base64Binary": "AA== AAA= AB== AAB= A=== AA=A AAA AAAAA AA-_ AA!AA Двоичные AAAAЯ AA\xa0AA = ====",
}


def write_probes(album, folder):
    """The album's simple types alone, the anonymous and built-in ones too, as the choices of one root."""
    imports, names, built_in = [], [], set()
    for path in sorted(album.glob("*.xsd")):
        schema = etree.parse(path).getroot()
        built_in.update(schema.xpath("//@type[starts-with(., 'xs:')]"))
        types = list(schema.iter(f"{XS}simpleType"))
        if not types:
            continue
        for each in schema.findall("*"):
            if each.tag != f"{XS}import":
                schema.remove(each)
        for number, simple in enumerate(map(copy.deepcopy, types)):
            simple.set("name", simple.get("name", f"Anonymous{number}"))
            schema.append(simple)
            names.append((schema.get("targetNamespace"), simple.get("name")))
        imports.append((path.name, schema))
    kept = {schema.get("targetNamespace") for _, schema in imports}
    for name, schema in imports:
        for link in schema.findall(f"{XS}import"):
            if link.get("namespace") not in kept:
                schema.remove(link)
        (folder / name).write_bytes(etree.tostring(schema))
    names += [(XS[1:-1], name.removeprefix("xs:")) for name in sorted(built_in)]
    links = "".join(
        f'<xs:import namespace="{schema.get("targetNamespace")}" schemaLocation="{name}"/>'
        for name, schema in imports
    )
    fields = [f'<xs:element name="{name}.{n}" type="t{n}:{name}"/>' for n, (_, name) in enumerate(names)]
    # In groups, because diagnosis is slow in a choice of hundreds.
    groups = [choice(f"G{start}", fields[start : start + 20]) for start in range(0, len(fields), 20)]
    prefixes = "".join(f'xmlns:t{n}="{namespace}" ' for n, (namespace, _) in enumerate(names))
    text = xsd("urn:probes", links + choice("P", groups), prefixes + 'elementFormDefault="qualified"')
    (folder / "probes.xsd").write_text(text, encoding="utf-8")
    return folder / "probes.xsd"


def choice(name, elements):
    content = f'<xs:choice maxOccurs="unbounded">{"".join(elements)}</xs:choice>'
    return f'<xs:element name="{name}"><xs:complexType>{content}</xs:complexType></xs:element>'


def line_of(field, value):
    group, text = field.parent.parent.parent.local_name, escape(value, {"\n": "&#10;"})
    return f"<{group}><{field.local_name}>{text}</{field.local_name}></{group}>"


def definition(simple):
    """The same for types that differ only in name, as most of the anonymous ones do."""
    if simple.target_namespace == XS[1:-1]:
        return simple.name
    facets = tuple((each.tag, each.get("value")) for each in simple.elem.iter() if each.get("value"))
    return facets, definition(simple.base_type)


def near_bounds(simple, dice):
    good = sample(simple)
    assert good is not None, simple
    values = {"", " ", good, f" {good}", f"\n\t{good}\n", f"{good}\xa0", f"{good} {good}"}
    step = simple
    while step is not None:
        values.update(LEXICAL.get(step.local_name, "").split(" "))
        for facet in step.elem.iter() if step.target_namespace != XS[1:-1] else ():
            values.update(beside(str(facet.tag).removeprefix(XS), facet.get("value"), good, dice))
        step = step.base_type
    if simple.local_name in ("int", "integer", "positiveInteger") or "1" in values:
        values.update(LEXICAL["decimal"].split())
    return sorted(values)


def beside(facet, bound, good, dice):
    if facet == "pattern":
        for fit in patterns.matches(bound, 200):
            yield from (fit[:length] for length in range(min(len(fit), 30)))
            yield from (fit + fit[-1:] * more for more in range(12))
            for odd in "0AaЯё -٣":
                place = dice.randrange(len(fit) or 1)
                yield fit[:place] + odd + fit[place + 1 :]
    elif facet == "enumeration":
        yield from (bound, bound[:-1], bound + bound[-1:], bound.swapcase(), f" {bound} ")
    elif facet.lower().endswith("length") and int(bound) <= LONGEST:
        for length in range(max(int(bound) - 1, 0), int(bound) + 2):
            yield from (good.ljust(length, good[-1])[:length], "Я" * length, f" {'1' * length} ")
    elif facet.endswith("Digits"):
        for count in range(max(int(bound) - 1, 0), int(bound) + 2):
            digits = "".join(dice.choices("123456789", k=count))
            yield from (digits, f"0{digits}", f"0.{digits}", f"1.{digits}0", f"{digits}.0", f"-{digits}")
    elif facet.endswith("clusive"):
        yield from (f"{Decimal(bound) + Decimal(by):f}" for by in ("-1", "-0.000001", "0", "0.000001", "1"))


def test_the_verdict_is_the_one_that_both_others_share(tmp_path):
    schema = write_probes(outside.corpus("album-5.23.0"), tmp_path)
    fields = [field for group in xmlschema.XMLSchema(str(schema)).elements["P"] for field in group]
    assert len(fields) > 800
    dice = random.Random(1)
    distinct = {definition(field.type): field for field in fields}.values()
    cases = [(field, value) for field in distinct for value in near_bounds(field.type, dice)]
    lines = [line_of(*case) for case in cases]
    (tmp_path / "all.xml").write_text('<P xmlns="urn:probes">' + "\n".join(lines) + "</P>", encoding="utf-8")
    java = [outside.tool("java"), "-XX:TieredStopAtLevel=1", JAVA, schema, tmp_path / "all.xml"]
    refused = set(map(int, subprocess.check_output(java, timeout=300).split()))
    catalogue, wrong, shared = Catalogue([tmp_path]), [], []
    for number, ((field, value), line) in enumerate(zip(cases, lines, strict=True), 1):
        verdict = number not in refused
        if field.type.is_valid(value) == verdict:
            shared.append(verdict)
            if validate(read_xml(f'<P xmlns="urn:probes">{line}</P>'.encode()), catalogue).valid != verdict:
                wrong.append((field.local_name, value, verdict))
    assert not wrong
    assert len(shared) > 0.9 * len(cases)
    assert min(shared.count(True), shared.count(False)) > 2000
