"""Each faulty message comes from tests.support.vendor, which shares no code with the explainer."""

import base64
import hashlib
import json
import re
import textwrap
from pathlib import Path

import pytest
from asn1crypto.cms import ContentInfo
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from gateway import limits
from gateway.conformance.explain.explaining import explain
from gateway.conformance.explain.output import explanation_lines
from gateway.verifier import Verifier
from tests.support import messages
from tests.support.command import eais
from tests.support.outside import SAMPLES
from tests.support.vendor import DSIG, XSI, b64, digest, octets, transform

SIGNED = SAMPLES / "signed"
DOCUMENT = f"""<Cargo xmlns="urn:example:cargo" xmlns:c="urn:example:common" xmlns:xsi="{XSI}" xsi:type="t">
  <Goods c:unit="кг" note="a > b n7:c"><Name> Чай и
кофе </Name><Blank> </Blank><Empty/><Weight c:unit="кг">12.50</Weight></Goods>
  <Goods><Name>Сахар</Name></Goods>
</Cargo>"""
FIRST_GOODS = ('<XPath xmlns:g="urn:example:cargo">/g:Cargo/g:Goods</XPath>', "Goods")


def mismatches(message):
    return {
        each.name: each
        for signature in explain(message).signatures
        for each in signature.comparisons
        if each.matches is not True
    }


def causes(message):
    return {name: [cause.code for cause in each.causes] for name, each in mismatches(message).items()}


def c14n(node, **options):
    """libxml2's, over the node alone."""
    text = node.toxml().replace("<Object", f'<Object xmlns="{DSIG}"', 1)
    text = text.replace("<SignedInfo", f'<SignedInfo xmlns="{DSIG}"', 1)
    return etree.tostring(etree.fromstring(text), method="c14n", **options)


OCTETS = {
    "declarations_repeated": lambda node: octets(node, "repeat"),
    "blank_leaves_stripped": lambda node: octets(node, "strip leaves"),
    "text_trimmed": lambda node: octets(node, "trim"),
    "blank_text_kept": lambda node: octets(node, "keep blank"),
    "xsi_kept": lambda node: octets(node, "keep xsi"),
    "empty_tags": lambda node: octets(node, "short tags"),
    "plain_c14n": c14n,
    "plain_c14n ": lambda node: c14n(node, exclusive=True),
    "crlf": lambda node: transform(node).replace("\n", "\r\n").encode(),
    "windows_1251": lambda node: transform(node).encode("cp1251"),
    "utf_16": lambda node: transform(node).encode("utf-16-le"),
    "extra_octets": lambda node: transform(node).encode("utf-8-sig"),
    "hashed_twice": lambda node: digest(octets(node)),
    "declarations_repeated blank_leaves_stripped": lambda node: octets(node, "repeat", "strip leaves"),
    "blank_text_kept windows_1251": lambda node: transform(node, "keep blank").encode("cp1251"),
}
SPELLINGS = {
    "reversed_digest": lambda right: b64(digest(right)[::-1]),
    "hex_for_base64": lambda right: digest(right).hex().upper(),
    "hex_for_base64 ": lambda right: b64(digest(right).hex().encode()),
    "base64_twice": lambda right: b64(b64(digest(right)).encode()),
    "other_hash": lambda right: b64(hashlib.sha256(right).digest()),
    "other_hash ": lambda right: b64(digest(right, "md_gost94")),
    "other_hash reversed_digest": lambda right: b64(digest(right, "md_gost12_512")[::-1]),
    "hex_for_base64 reversed_digest": lambda right: digest(right)[::-1].hex(),
}


@pytest.mark.parametrize("form", [{}, {"enveloped": True}, {"enveloped": True, "part": FIRST_GOODS}])
def test_a_sound_message_has_nothing_to_explain(vendor, form):
    message = vendor.sign(DOCUMENT, **form)
    assert Verifier().verify(message).signatures[0].intact
    assert [each.matches for each in explain(message).signatures[0].comparisons] == [True] * 3


@pytest.mark.parametrize("enveloped", [False, True])
@pytest.mark.parametrize("codes", OCTETS)
def test_mistaken_octets_are_reproduced(vendor, codes, enveloped):
    taken = []

    def stated(node):
        taken.append(OCTETS[codes](node))
        return b64(digest(taken[0]))

    message = vendor.sign(DOCUMENT, content=stated, enveloped=enveloped)
    assert causes(message) == {"reference-2": codes.split()}
    assert mismatches(message)["reference-2"].signed_octets == taken[0]


@pytest.mark.parametrize("codes", SPELLINGS)
def test_a_digest_written_wrongly(vendor, codes):
    message = vendor.sign(DOCUMENT, content=lambda node: SPELLINGS[codes](octets(node)))
    assert causes(message) == {"reference-2": codes.split()}


@pytest.mark.parametrize(
    ("codes", "content"),
    [
        ("payload_without_object", lambda node: octets(node.firstChild)),
        ("payload_without_object declarations_repeated", lambda node: octets(node.firstChild, "repeat")),
        ("payload_without_object blank_text_kept", lambda node: octets(node.firstChild, "keep blank")),
    ],
)
def test_the_payload_without_its_object(vendor, codes, content):
    message = vendor.sign(DOCUMENT, content=lambda node: b64(digest(content(node))))
    assert causes(message) == {"reference-2": codes.split()}


def test_the_file_as_written(vendor):
    plain = '<a xmlns="urn:a" z="1" b="2"><b/></a>'
    message = vendor.sign(plain, enveloped=True, content=lambda _: b64(digest(plain.encode())))
    assert causes(message) == {"reference-2": ["not_transformed"]}


def test_the_whole_for_a_part(vendor):
    message = vendor.sign(
        DOCUMENT, enveloped=True, part=FIRST_GOODS, content=lambda node: vendor.stated(node.parentNode)
    )
    assert causes(message) == {"reference-2": ["whole_document"]}


def test_a_cosigner_who_digests_the_first_signature(vendor):
    first = vendor.sign(DOCUMENT, enveloped=True)
    both = vendor.sign(first, enveloped=True, content=lambda node: vendor.stated(node, "keep signatures"))
    assert causes(both) == {"reference-2": ["signatures_kept"]}


def test_a_carriage_return_that_was_lost_in_saving(vendor):
    message = vendor.sign("<a>one&#13;\ntwo</a>").replace(b"&#13;", b"\r")
    assert causes(message) == {"reference-2": ["crlf"]}


def test_openssls_message_after_an_editor_wrapped_every_field():
    def wrapped(match):
        lines = textwrap.wrap(match[1], 60, break_on_hyphens=False)
        return ">" + "".join(f"\n      {line}" for line in lines) + "\n    <"

    message = re.sub(r">([^<\s][^<]*)<", wrapped, (SIGNED / "enveloping-256.xml").read_text()).encode()
    assert causes(message) == {name: ["reindented"] for name in ("reference-1", "reference-2", "signed-info")}


def test_mistakes_that_give_the_same_octets_are_all_named(vendor):
    message = vendor.sign("<a><b></b></a>").replace(b"<b/>", b"<b>\n  </b>")
    found = mismatches(message)["reference-2"]
    assert [cause.code for cause in found.causes] == ["reindented"]
    assert [cause.code for cause in found.alternatives] == ["blank_leaves_stripped", "text_trimmed"]


@pytest.mark.parametrize("options", [(), ("-noattr",), ("-nodetach",)])
@pytest.mark.parametrize("code", ["declarations_repeated", "empty_tags", "plain_c14n", "hashed_twice"])
def test_the_same_mistakes_under_the_cms(vendor, code, options):
    message = vendor.sign(DOCUMENT, value=lambda node: b64(vendor.cms(OCTETS[code](node), *options)))
    assert causes(message) == {"signed-info": [code]}


def test_a_reversed_message_digest(vendor):
    def value(node):
        right = digest(octets(node))
        return b64(vendor.cms(octets(node)).replace(right, right[::-1]))

    assert causes(vendor.sign(DOCUMENT, value=value))["signed-info"] == ["reversed_digest"]


@pytest.mark.parametrize("name", ["declarant-256", "declarant-512"])
@pytest.mark.parametrize(
    ("order", "more", "note"),
    [
        (bytes, [], "holds over SignedInfo"),
        (lambda raw: raw[::-1], ["signature_byte_order"], "holds over SignedInfo"),
        (lambda raw: raw[len(raw) // 2 :] + raw[: len(raw) // 2], ["signature_byte_order"], "holds over"),
        (lambda raw: raw.hex().encode(), ["hex_for_base64"], "holds over SignedInfo"),
        (lambda raw: raw[:-1] + bytes([raw[-1] ^ 1]), [], "does not hold"),
    ],
)
def test_a_bare_signature(vendor_of, name, order, more, note):
    vendor = vendor_of(name)
    message = vendor.sign(DOCUMENT, value=lambda node: b64(order(vendor.bare(octets(node)))))
    assert causes(message) == {"signed-info": ["bare_signature", *more]}
    assert note in mismatches(message)["signed-info"].note


def test_a_bare_signature_over_mistaken_octets(vendor):
    message = vendor.sign(DOCUMENT, value=lambda node: b64(vendor.bare(octets(node, "repeat"))))
    assert causes(message) == {"signed-info": ["bare_signature", "declarations_repeated"]}


@pytest.mark.parametrize(
    ("damage", "codes"),
    [
        (lambda cms: cms[:-64] + cms[-64:][::-1], ["signature_byte_order"]),
        (lambda cms: b64(cms).encode(), ["base64_twice"]),
        (lambda cms: cms[:-64] + bytes(64), []),
    ],
)
def test_a_cms_with_the_right_digest_and_a_wrong_value(vendor, damage, codes):
    message = vendor.sign(DOCUMENT, value=lambda node: b64(damage(vendor.cms(octets(node)))))
    assert causes(message) == {"signature-value": codes}


def test_signed_attributes_hashed_with_their_context_tag(vendor):
    def value(node):
        cms = vendor.cms(octets(node))
        tagged = ContentInfo.load(cms)["content"]["signer_infos"][0]["signed_attrs"].dump()
        return b64(cms[:-64] + vendor.bare(tagged))

    assert causes(vendor.sign(DOCUMENT, value=value)) == {"signature-value": ["attributes_tag"]}


def test_another_signer(vendor, vendor_of):
    message = vendor.sign(DOCUMENT, value=lambda node: b64(vendor_of("representative").cms(octets(node))))
    assert causes(message) == {"signature-value": ["other_certificate"]}


def test_a_changed_document_is_blamed_on_no_mistake():
    changed = (SIGNED / "changed-content.xml").read_bytes()
    for message in (changed, messages.envelope(messages.compressed(changed))):
        (found,) = mismatches(message).values()
        assert (found.name, found.causes, found.signed_octets) == ("reference-2", (), None)
        assert found.note.startswith("cannot tell why: none of the known mistakes")


def test_the_search_has_a_bound(monkeypatch):
    monkeypatch.setattr(limits, "EXPLAINED_BYTES", 20_000)
    (found,) = mismatches((SIGNED / "changed-content.xml").read_bytes()).values()
    assert "stopped at its limit" in found.note


def test_a_large_content_leaves_room_to_explain_the_value(vendor, monkeypatch):
    monkeypatch.setattr(limits, "EXPLAINED_BYTES", 300_000)
    message = vendor.sign(f"<a>{'x' * 100_000}</a>", value=lambda node: b64(vendor.bare(octets(node))))
    found = mismatches(message.replace(b'<a xmlns="">x', b'<a xmlns="">y'))
    assert "stopped at its limit" in found["reference-2"].note
    assert found["signed-info"].note == "the bare signature holds over SignedInfo"


def test_it_agrees_with_the_samples_and_the_kit(kit):
    for folder in (SIGNED, kit):
        manifest = json.loads((folder / "expected.json").read_text())
        for name, case in manifest.get("cases", manifest).items():
            explanation = explain((folder / name).read_bytes())
            if "intact" in case and "other-method" not in name:
                matches = [all(each.matches for each in one.comparisons) for one in explanation.signatures]
                assert matches == case["intact"], name


@settings(max_examples=60, deadline=None)
@given(st.data())
def test_a_damaged_message_is_explained_without_an_error(data):
    root = etree.parse(
        SIGNED / data.draw(st.sampled_from(["enveloped-part.xml", "enveloping-256.xml"]))
    ).getroot()
    element = data.draw(st.sampled_from(list(root.iter())[1:]))
    if data.draw(st.booleans()):
        element.getparent().remove(element)
    elif element.tag.endswith(("SignatureValue", "X509Certificate")):
        raw = bytearray(base64.b64decode(element.text))
        raw[data.draw(st.integers(0, len(raw) - 1))] = data.draw(st.integers(0, 255))
        element.text = b64(raw)
    else:
        element.text = data.draw(st.text('a= \n<>"я', max_size=8))
    assert list(explanation_lines(explain(etree.tostring(root))))


def test_the_bare_flag_saves_and_shows(vendor, tmp_path):
    file = tmp_path / "a.xml"
    file.write_bytes(vendor.sign(DOCUMENT, content=lambda node: vendor.stated(node, "repeat")))
    shown = eais("verify", "--explain", file, status=1, env={"TMPDIR": str(tmp_path)}).stdout
    assert "[declarations_repeated]" in shown
    saved = [Path(each) for each in re.findall(r", in (.*\.bin)", shown)]
    assert [each.stem.removeprefix("signature-1-") for each in saved] == [
        *("reference-1", "reference-2", "reference-2-as-signed", "signed-info")
    ]
    assert re.search(f"computed +{re.escape(b64(digest(saved[1].read_bytes())))}", shown)
    assert re.search(f"stated +{re.escape(b64(digest(saved[2].read_bytes())))}", shown)


def test_json_keeps_the_verdict_and_overwrites_nothing(tmp_path):
    file, mine = SIGNED / "envelope-container.xml", tmp_path / "envelope-container.xml.explain"
    mine.write_text("mine")
    arguments = ("verify", file, "--json", "--at", "2027-01-01")
    plain = json.loads(eais(*arguments, status=3).stdout)
    first, second = map(
        json.loads, eais(*arguments, file, "--explain-dir", tmp_path, status=3).stdout.splitlines()
    )
    found = [each["comparisons"] for one in (first, second) for each in one.pop("explanation")["signatures"]]
    assert first == second == plain
    assert len({each["file"] for one in found for each in one}) == 18
    assert all(b64(digest(Path(each["file"]).read_bytes())) == each["stated"] for each in found[0])
    assert mine.read_text() == "mine"


def test_a_folder_that_cannot_be_made_is_only_a_note(tmp_path):
    (tmp_path / "file").touch()
    result = eais("verify", SIGNED / "enveloped.xml", "--explain-dir", tmp_path / "file" / "below", status=3)
    assert "the octets could not be saved" in result.stdout


def test_a_documents_text_cannot_steer_the_terminal(tmp_path):
    hostile = (SIGNED / "enveloped.xml").read_text().replace("12.50", "\x9b2J\na.xml: VALID")
    shown = eais("verify", "-", "--explain-dir", tmp_path, input=hostile, status=1).stdout
    assert "\\x9b2J\\na.xml: VALID" in shown
    assert "\x9b" not in shown


def test_without_an_eais_signature_it_says_so():
    for data in (messages.CARGO, b"\x30\x00"):
        assert explain(data).notes == ("there is nothing to explain: the file has no EAIS signature",)
