"""Archive stamps against the standard's text, the stamps of older editions, and what earns a level."""

import base64
import hashlib

import pytest
from asn1crypto import cms, tsp
from lxml import etree

import gateway
from gateway import Requirements, limits
from gateway.documents.reader import read_xml
from gateway.errors import LimitError
from tests.support.xades import (
    DOCUMENT,
    DSIG,
    EXCLUSIVE,
    SHA256,
    XADES,
    b64,
    exclusive,
    first,
    fragment,
    reasons,
    reference,
    stamp,
    template,
)

V122 = "http://uri.etsi.org/01903/v1.2.2#"
WHOLE = "data properties SignedInfo SignatureValue KeyInfo"


def imprint_in(holder):
    token = cms.ContentInfo.load(base64.b64decode(first(holder, "EncapsulatedTimeStamp").text))
    info = token["content"]["encap_content_info"]["content"]
    return tsp.TSTInfo.load(info.contents)["message_imprint"]["hashed_message"].native


def graded(desk, data, profile):
    (found,) = desk.verify(data, requirements=Requirements(profile=profile)).signatures
    return found.level, [each.name for each in found.checks if each.status == "failed"]


@pytest.mark.parametrize("packaging", ["detached", "enveloping", "enveloped"])
def test_our_archive_stamps_follow_10_8_2(desk, packaging):
    """With lxml and hashlib alone."""
    content = {"content": DOCUMENT} if packaging == "detached" else {}
    root = etree.fromstring(desk.extend(desk.sign(DOCUMENT, packaging, "LTA"), "LTA", **content))
    objects = exclusive(first(root, "Object")) if packaging == "enveloping" else b""
    data = {
        "detached": DOCUMENT,
        "enveloping": objects,
        "enveloped": etree.tostring(etree.fromstring(DOCUMENT), method="c14n"),
    }[packaging]
    own = [first(root, name) for name in ("SignedProperties", "SignedInfo", "SignatureValue", "KeyInfo")]
    unsigned, archives = (
        list(first(root, "UnsignedSignatureProperties")),
        root.findall(".//{*}ArchiveTimeStamp"),
    )
    assert len(archives) == 2
    for each in archives:
        octets = data + exclusive(*own, *unsigned[: unsigned.index(each)]) + objects
        assert imprint_in(each) == hashlib.sha256(octets).digest()


def old_signature(desk):
    """XAdES 1.2.2, with an Id on all that a stamp may include, and room for unsigned properties."""
    root = read_xml(desk.sign().replace(XADES.encode(), V122.encode()))
    for name in ("SignedInfo", "KeyInfo"):
        first(root, name).set("Id", name)
    root = read_xml(desk.resigned(root))
    unsigned = etree.SubElement(first(root, "QualifyingProperties"), f"{{{V122}}}UnsignedProperties")
    etree.SubElement(unsigned, f"{{{V122}}}UnsignedSignatureProperties")
    return root


def with_old_stamp(desk, root, name, covered):
    references = dict(zip(("data", "properties"), root.iter("{*}Reference"), strict=True))
    targets = {"data": "Object", "properties": "SignedProperties"}
    includes = "".join(
        f'<xades:Include URI="#{references[word].get("Id")}" referencedData="true"/>'
        if word in references
        else f'<xades:Include URI="#{first(root, word).get("Id")}"/>'
        for word in covered.split()
    )
    data = exclusive(*(first(root, targets.get(word, word)) for word in covered.split()))
    markup = etree.tostring(stamp(desk, f"xades:{name}", data, includes)).replace(
        XADES.encode(), V122.encode()
    )
    first(root, "UnsignedSignatureProperties").append(added := read_xml(markup))
    added.set("Id", name)
    return read_xml(etree.tostring(root))


@pytest.mark.parametrize(("covered", "intact"), [("SignatureValue", True), ("SignedInfo", False)])
def test_a_signature_stamp_of_1_2_2_must_include_the_value(desk, covered, intact):
    root = with_old_stamp(desk, old_signature(desk), "SignatureTimeStamp", covered)
    (found,) = desk.verify(root).signatures
    assert (found.intact, found.timestamps[0].intact) == (True, intact)
    assert (found.verdict, found.time_source) == (
        ("valid", "timestamp") if intact else ("invalid", "claimed")
    )


@pytest.mark.parametrize(
    ("covered", "is_whole"),
    [
        (f"{WHOLE} SignatureTimeStamp", True),
        (WHOLE, False),
        ("properties SignedInfo SignatureValue KeyInfo SignatureTimeStamp", False),
        ("SignatureValue", False),  # a signature stamp's token fits, so anybody can write this one
    ],
)
def test_an_archive_stamp_of_1_2_2_counts_only_if_it_includes_everything(desk, covered, is_whole):
    root = with_old_stamp(desk, old_signature(desk), "SignatureTimeStamp", "SignatureValue")
    root = with_old_stamp(desk, root, "ArchiveTimeStamp", covered)
    kept = desk.extend(etree.tostring(root), "LT")
    old = ["profile.QualifyingProperties", "profile.TimeStamp"]  # the profiles allow nothing of 1.2.2
    expected = ("LTA", old) if is_whole else ("LT", [*old, "profile.ArchiveTimeStamp"])
    assert graded(desk, kept, "B-LTA") == expected
    assert reasons(desk.verify(kept), "warning") == (set() if is_whole else {"malformed_attribute"})


@pytest.mark.parametrize(("covered", "intact"), [("data", True), ("KeyInfo", False)])
def test_a_content_stamp_of_1_2_2_must_include_the_data(desk, covered, intact):
    root = with_old_stamp(desk, old_signature(desk), "AllDataObjectsTimeStamp", covered)
    first(root, "SignedDataObjectProperties").append(first(root, "AllDataObjectsTimeStamp"))
    (found,) = desk.verify(desk.resigned(read_xml(etree.tostring(root)))).signatures
    assert (found.intact, found.timestamps[0].intact) == (True, intact)


@pytest.mark.parametrize(("twice", "verdict"), [(False, "valid"), (True, "invalid")])
def test_an_archive_stamp_of_1_3_2_takes_a_referenced_object_once(desk, twice, verdict):
    root = read_xml(desk.sign(level="LT"))
    names = "Object", "SignedProperties", "SignedInfo", "SignatureValue", "KeyInfo"
    own, unsigned = [first(root, name) for name in names], first(root, "UnsignedSignatureProperties")
    unsigned.append(stamp(desk, "xades:ArchiveTimeStamp", exclusive(*own, *unsigned, *own[:twice])))
    (found,) = desk.verify(etree.tostring(root)).signatures
    assert (found.verdict, found.level) == (verdict, "LTA")


def test_an_element_of_no_namespace_earns_no_level(desk):
    root = read_xml(desk.sign(level="LT"))
    etree.SubElement(first(root, "UnsignedSignatureProperties"), "ArchiveTimeStamp")
    assert graded(desk, root, "B-LTA") == ("LT", ["profile.ArchiveTimeStamp"])


def test_a_format_must_describe_the_data_object(desk):
    root = read_xml(desk.sign())
    first(root, "DataObjectFormat").set("ObjectReference", "#nothing")
    assert graded(desk, desk.resigned(root), "B-B") == ("B", ["profile.DataObjectFormat"])


def test_a_baseline_signature_has_its_certificate_in_key_info(desk):
    root = read_xml(desk.sign(level="T"))
    data = first(root, "X509Data")
    values = fragment(
        "<xades:CertificateValues><xades:EncapsulatedX509Certificate>"
        f"{data[0].text}</xades:EncapsulatedX509Certificate></xades:CertificateValues>"
    )
    data.remove(data[0])
    first(root, "UnsignedSignatureProperties").append(values)
    assert graded(desk, root, "B-T") == ("T", ["profile.KeyInfo"])


@pytest.mark.parametrize(("count", "words"), [(5000, "unsigned properties"), (2000, "cover more")])
def test_many_tiny_properties_under_a_stamp_are_refused(desk, monkeypatch, count, words):
    monkeypatch.setattr(limits, "DIGESTED_BYTES", limits.MIB)
    root = read_xml(desk.sign(level="LTA"))
    for _ in range(count):
        first(root, "SignatureTimeStamp").addprevious(etree.Element(f"{{{XADES}}}Novelty"))
    with pytest.raises(LimitError, match=words):
        desk.verify(root)


@pytest.mark.parametrize("method", ["http://www.w3.org/TR/2001/REC-xml-c14n-20010315", EXCLUSIVE])
def test_xades_that_xmlsec_signed_is_archived_and_still_holds_for_it(desk, method):
    value = b64(hashlib.sha256(desk.signer.certificate.der).digest())
    properties = f"""<ds:Object><QualifyingProperties xmlns="{XADES}" Target="#s">
        <SignedProperties Id="p"><SignedSignatureProperties><SigningCertificateV2><Cert><CertDigest>
        <ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue>{value}</ds:DigestValue>
        </CertDigest></Cert></SigningCertificateV2></SignedSignatureProperties></SignedProperties>
        </QualifyingProperties></ds:Object>"""
    references = reference("", DSIG + "enveloped-signature"), reference("#p")
    signature = template(*references, objects=properties, method=method).replace(">", ' Id="s">', 1)
    signed = desk.xmlsec_signed(
        f'<?xml version="1.0" encoding="windows-1251"?><?a b?><A xmlns:u="urn:u" xml:lang="ru" t="&#9;">'
        f"<B>&#1063;&#13;<!--c--></B>\n{signature}\n</A>"
    )
    countered = gateway.countersign(signed, desk.ca.issue("Test Second"))
    archived = desk.extend(desk.extend(countered, "LTA"), "LTA")
    (found,) = gateway.Verifier(trust=desk.ca.root_path).verify(archived).signatures
    assert (found.verdict, found.level, len(found.countersignatures)) == ("valid", "LTA", 1)
    chain = "--trusted-pem", desk.ca.root_path, "--untrusted-pem", desk.ca.ca_path  # KeyInfo has no CA
    assert desk.xmlsec("--verify", archived, *chain).returncode == 0
    assert desk.xmlsec_accepts(archived, 2)
