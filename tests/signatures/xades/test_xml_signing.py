"""Levels, co-signatures, countersignatures, profiles and payloads."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import gateway
from gateway import AdvancedOptions, Place, Requirements, SignaturePolicy
from gateway.documents.reader import read_xml
from gateway.errors import InputError, RejectedError, UsageError
from tests.support.command import eais
from tests.support.sandbox import declarant, make_ca, services, signer_files, trust_arguments
from tests.support.xades import (
    DOCUMENT,
    DSIG,
    Desk,
    first,
    flattened,
    reasons,
    reference,
    swapped,
    template,
)

PACKAGINGS = ("enveloped", "enveloping", "detached")


def content_for(packaging):
    return DOCUMENT if packaging == "detached" else None


def c14n(data):
    return etree.tostring(read_xml(data).getroottree(), method="c14n", with_comments=False)


@pytest.mark.parametrize("packaging", PACKAGINGS)
@pytest.mark.parametrize("algorithm", ["gost256", "gost512", "bign128", "bign256"])
def test_from_b_to_lta_and_on_past_expiry(tmp_path, algorithm, packaging):
    ca, content = make_ca(tmp_path, algorithm=algorithm), content_for(packaging)
    with services(ca) as server:
        desk = Desk(ca, server, declarant(ca, not_after=datetime.now(UTC) + timedelta(days=2)), tmp_path)
        signed = desk.sign(DOCUMENT, packaging)
        later = gateway.Verifier(trust=ca.root_path, at=datetime.now(UTC) + timedelta(days=200))
        for level in ("B", "T", "LT", "LTA", "LTA"):
            signed = signed if level == "B" else desk.extend(signed, level, content=content)
            report = desk.verify(signed, content=content, requirements=Requirements(profile=f"B-{level}"))
            (found,) = report.signatures
            assert (report.verdict, found.level, found.packaging) == ("valid", level, packaging)
            offline = later.verify(signed, content=content).verdict
            assert offline == ("valid" if level.startswith("LT") else "indeterminate")
    assert [each.kind for each in found.timestamps] == ["SignatureTimeStamp", *["ArchiveTimeStamp"] * 2]


def test_lt_keeps_ocsp_responses(desk):
    online = gateway.Verifier(trust=desk.ca.root_path, ocsp_urls=desk.server.ocsp_url)
    signed = desk.sign(level="LTA", verifier=online)
    assert b"EncapsulatedOCSPValue" in signed
    later = gateway.Verifier(trust=desk.ca.root_path, at=datetime.now(UTC) + timedelta(days=30))
    assert later.verify(signed).verdict == "valid"


def test_a_stamp_of_another_authority_brings_its_own_validation_data(desk, tmp_path):
    other = make_ca(tmp_path)
    anchors = [desk.ca.root_path, other.root_path]
    with services(other) as server:
        both = desk.verifier(trust=anchors, certs=[other.ca_path], crls=other.crl_paths)
        signed = desk.extend(desk.sign(level="LT"), "LTA", tsa=server.tsa_url, verifier=both)
    assert gateway.Verifier(trust=anchors).verify(signed).verdict == "valid"


def test_extending_to_a_level_that_is_reached_changes_nothing(desk):
    signed = desk.sign(level="LT")
    assert desk.extend(signed, "T") == desk.extend(signed, "LT") == signed


def test_an_archive_stamp_guards_the_unsigned_properties(desk):
    root = read_xml(desk.sign(level="LTA"))
    first(root, "RevocationValues").set("Id", "added")
    (found,) = desk.verify(root).signatures
    assert (found.verdict, found.intact) == ("invalid", True)
    assert [each.intact for each in found.timestamps] == [True, False]


def test_a_revoked_signer_is_not_taken_to_lt(desk):
    signer = declarant(desk.ca, algorithm="ecdsa")
    desk.ca.revoke(signer.certificate, when=datetime.now(UTC) - timedelta(minutes=1))
    with pytest.raises(RejectedError, match="revoked"):
        desk.sign(level="LT", signer=signer)


@pytest.mark.parametrize("packaging", PACKAGINGS)
def test_five_co_signers_leave_an_archived_signature_valid(desk, packaging):
    content, signed = content_for(packaging), desk.sign(DOCUMENT, packaging, "LTA")
    for number in range(5):
        signed = gateway.cosign(
            signed, declarant(desk.ca, f"Co {number}", algorithm="gost256"), content=content
        )
    report = desk.verify(signed, content=content)
    assert [each.signer.name for each in report.signatures[1:]] == [f"Co {number}" for number in range(5)]
    assert (report.verdict, reasons(report, "warning")) == ("valid", set())
    report = desk.verify(desk.extend(signed, "LTA", content=content), content=content)
    assert (report.verdict, {each.level for each in report.signatures}) == ("valid", {"LTA"})
    changed = signed if content else swapped(signed, ">100<", ">900<")
    report = desk.verify(changed, content=content and content + b" ")
    assert [each.intact for each in report.signatures] == [False] * 6


def test_five_countersignatures_and_nested_ones_leave_the_archive_stamp_valid(desk):
    signed = desk.sign(DOCUMENT, "enveloped", "LTA")
    for position in ("1", "1", "1", "1", "1", "1.2", "1.2.1"):
        signed = gateway.countersign(signed, desk.signer, signature=position)
    for data in (signed, desk.extend(signed, "LTA")):
        report = desk.verify(data)
        counters = report.signatures[0].countersignatures
        assert (report.verdict, len(report.signatures), len(counters)) == ("valid", 1, 5)
        assert len(counters[1].countersignatures[0].countersignatures) == 1
    assert all(each.timestamps for each in flattened(report.signatures))


def test_a_sealed_countersignature_is_signed_from_beside(desk):
    sealed = desk.extend(gateway.countersign(desk.sign(), desk.signer), "LTA")
    report = desk.verify(gateway.countersign(sealed, desk.signer, signature="1.1"))
    old, new = report.signatures[0].countersignatures
    assert report.verdict == "valid"
    assert [each.path for each in new.covered] == [
        "/Signature/SignatureValue",
        f"{old.location}/SignatureValue",
    ]
    assert (old.time_source, new.time_source) == ("timestamp", "claimed")


def test_a_value_without_an_id_is_countersigned_unchanged(desk):
    root = read_xml(desk.sign())
    del first(root, "SignatureValue").attrib["Id"]
    signed = gateway.countersign(desk.extend(etree.tostring(root), "T"), desk.signer)
    assert desk.verify(signed).verdict == "valid"
    assert desk.xmlsec_accepts(signed, 2)


def test_a_signature_that_covers_its_neighbours_is_not_broken_by_a_new_one(desk):
    foreign = desk.xmlsec_signed(f"<a>1{template(reference('', DSIG + 'enveloped-signature'))}</a>")
    for attempt in (lambda: gateway.cosign(foreign, desk.signer), lambda: desk.sign(foreign, "enveloped")):
        with pytest.raises(RejectedError, match="would not hold beside a new one"):
            attempt()
    with pytest.raises(RejectedError, match="not XAdES"):
        desk.extend(foreign, "T")


def test_every_signed_property_is_reported(desk):
    options = AdvancedOptions(
        commitments=("approval", "1.2.3.4"),
        roles=("Брокер <&>",),
        place=Place(country="BY", locality="Минск", address="1 Test Street"),
        policy=SignaturePolicy(identifier="1.2.3", document=b"rules", uri="urn:test:policy", store=True),
        mime_type="application/xml",
        name="cargo.xml",
        content_timestamp=True,
    )
    (found,) = desk.verify(desk.sign(level="T", options=options)).signatures
    assert found.verdict == "valid"
    assert [each.kind for each in found.timestamps] == ["AllDataObjectsTimeStamp", "SignatureTimeStamp"]
    assert set(found.attributes) == {
        ("place", "Минск, 1 Test Street, BY"),
        ("claimed role", "Брокер <&>"),
        ("content name", "cargo.xml"),
        ("content type", "application/xml"),
        ("commitment", "approval"),
        ("commitment", "1.2.3.4"),
        ("policy", "1.2.3"),
        ("policy URI", "urn:test:policy"),
    }


@pytest.mark.parametrize("profile", ["sdeir-core", "sdeir-level1"])
def test_recommendation_37(desk, profile):
    options, wanted = AdvancedOptions(profile=profile), Requirements(profile=profile)
    signed = gateway.cosign(
        desk.sign(options=options), desk.signer, options=options, verifier=desk.verifier()
    )
    signed = gateway.countersign(signed, desk.signer, options=options, verifier=desk.verifier())
    assert desk.verify(signed, requirements=wanted).verdict == "valid"
    assert (
        desk.verify(desk.sign(DOCUMENT, "detached"), content=DOCUMENT, requirements=wanted).verdict
        == "invalid"
    )
    with pytest.raises(UsageError, match="T3"):
        desk.sign(DOCUMENT, "enveloped", xpath="/*/*[1]", options=options)


PAYLOADS = [
    b"<plain><child a='1'/></plain>",
    b'<a xmlns="urn:a"><b xmlns=""><c/></b><d><e/></d></a>',
    b'<p:a xmlns:p="urn:p" xmlns:t="urn:t" type="t:T"/>',
    b'<p:a xmlns:p="urn:p" xmlns="urn:t" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="T"/>',
    b'<ds:a xmlns:ds="urn:other" xmlns:xades="urn:other:2" xades:b="1"><ds:Signature/></ds:a>',
    b'<?xml-stylesheet href="a.xsl"?><!--c--><a xml:lang="ru" b="&#10;&#9;">&#13;<![CDATA[<]]><?p q?></a>',
    '<?xml version="1.0" encoding="windows-1251"?><Груз id="1"><Т id="1">Чай</Т></Груз>'.encode("cp1251"),
    "<a>Чай</a>".encode("utf-16"),
]


@pytest.mark.parametrize("packaging", ["enveloped", "enveloping"])
@pytest.mark.parametrize("payload", PAYLOADS)
def test_the_payload_keeps_its_meaning(desk, payload, packaging):
    signed = desk.sign(payload, packaging)
    report = desk.verify(signed)
    (covered,) = report.signatures[0].covered
    assert (report.verdict, covered.extent, covered.uncovered) == ("valid", "document", ())
    assert c14n(covered.content) == c14n(payload)
    assert desk.xmlsec_accepts(signed, 2 if packaging == "enveloped" and b"ds:a" in payload else 1)


@pytest.mark.parametrize("packaging", ["enveloped", "enveloping"])
def test_a_namespace_that_only_a_value_uses_is_signed(desk, packaging):
    changed = swapped(desk.sign(PAYLOADS[2], packaging), '"urn:t"', '"urn:u"')
    assert desk.verify(changed).verdict == "invalid"


@settings(max_examples=25)
@given(st.binary().filter(lambda data: b"<" not in data))
def test_any_octets_come_back_from_an_enveloping_signature(desk, data):
    report = desk.verify(desk.sign(data))
    assert (report.verdict, report.signatures[0].covered[0].content) == ("valid", data)


def test_a_signed_document_stays_valid_inside_another(desk):
    eais_signed = gateway.sign(DOCUMENT, declarant(desk.ca, algorithm="gost256"))
    for inner, kind in ((eais_signed, "eais"), (desk.sign(), "xades")):
        report = desk.verify(desk.extend(desk.sign(inner), "LTA"))
        assert report.verdict == "valid"
        assert [each.format for each in report.signatures] == ["xades", kind]
        with pytest.raises(RejectedError, match="sign it as enveloping"):
            desk.sign(inner, "enveloped")


def test_xml_that_would_suffer_goes_in_as_octets(desk):
    for payload in (desk.sign(DOCUMENT, "enveloped"), b'<a><b Id="1"/><c Id="1"/></a>'):
        report = desk.verify(desk.sign(payload))
        assert (report.verdict, report.signatures[0].covered[0].content) == ("valid", payload)


@pytest.mark.parametrize(
    ("document", "options", "error", "words"),
    [
        (b"<a>", {}, InputError, "not well-formed"),
        (b"text", {"packaging": "enveloped"}, InputError, "not XML"),
        (b'<a Id="1"><b Id="1"/></a>', {"packaging": "enveloped"}, RejectedError, "more than one element"),
        (DOCUMENT, {"xpath": "/*"}, UsageError, "only an enveloped"),
        (DOCUMENT, {"packaging": "enveloped", "xpath": "//none"}, InputError, "matches nothing"),
        (DOCUMENT, {"packaging": "enveloped", "xpath": "/*/*[last()]"}, InputError, "something else"),
        (DOCUMENT, {"packaging": "enveloped", "xpath": "/*/*[last() - 1]"}, InputError, "something else"),
        (DOCUMENT, {"options": AdvancedOptions(commitments=("love",))}, UsageError, "a commitment is"),
    ],
)
def test_a_mistake_is_named(desk, document, options, error, words):
    with pytest.raises(error, match=words):
        desk.sign(document, **options)


def test_the_commands(desk, tmp_path):
    key, certificate = signer_files(desk.signer, tmp_path)
    own, trust = ("--key", key, "--cert", certificate), trust_arguments(desk.ca)
    (tmp_path / "счёт 1.pdf").write_bytes(b"%PDF")
    content, tsa = ("--content", "счёт 1.pdf"), ("--tsa", desk.server.tsa_url)
    eais(
        "sign",
        "счёт 1.pdf",
        *own,
        "--format",
        "xades",
        "--packaging",
        "detached",
        "-o",
        "a.xml",
        cwd=tmp_path,
    )
    eais("countersign", "a.xml", *own, *content, "-o", "b.xml", cwd=tmp_path)
    eais("extend", "b.xml", "--level", "LTA", *tsa, *trust, *content, "-o", "c.xml", cwd=tmp_path)
    result = eais("verify", "c.xml", "--trust", desk.ca.root_path, *content, "--json", cwd=tmp_path)
    (found,) = json.loads(result.stdout)["signatures"]
    assert (found["level"], len(found["countersignatures"])) == ("LTA", 1)
    assert "never fetched" in eais("verify", "c.xml", *trust, status=3, cwd=tmp_path).stdout
