"""Properties and key forms that we read and never write."""

import hashlib
from datetime import UTC, datetime

import pytest
from lxml import etree

from gateway import AdvancedOptions, SignaturePolicy
from gateway.crypto.stb.curves import find_curve
from gateway.documents.reader import read_xml
from gateway.signatures.xmldsig.markup import BASE64
from tests.support.sandbox import declarant
from tests.support.xades import (
    DOCUMENT,
    SHA256,
    b64,
    exclusive,
    first,
    fragment,
    reasons,
    reference,
    stamp,
    swapped,
    template,
)

FILES = {"a.txt": b"first", "b.txt": b"second"}


def digest(data):
    value = b64(hashlib.sha256(data).digest())
    return f'<ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue>{value}</ds:DigestValue>'


def with_unsigned(signed, markup):
    root = read_xml(signed)
    first(root, "UnsignedSignatureProperties").append(fragment(markup))
    return etree.tostring(root)


def certificate_refs(certificate):
    cert = f"<xades:Cert><xades:CertDigest>{digest(certificate.der)}</xades:CertDigest></xades:Cert>"
    return f'<xades141:CompleteCertificateRefsV2 Id="refs">{cert}</xades141:CompleteCertificateRefsV2>'


def test_a_manifest_that_xmlsec_signed(desk):
    for name, data in FILES.items():
        (desk.folder / name).write_bytes(data)
    manifest = f'<ds:Object><ds:Manifest Id="m">{"".join(map(reference, FILES))}</ds:Manifest></ds:Object>'
    signed = desk.xmlsec_signed(template(reference("#m"), objects=manifest))
    (found,) = desk.verify(signed, content=FILES).signatures
    assert (found.verdict, found.packaging) == ("valid", "detached")
    assert [each.description for each in found.covered] == [f"the detached data {name}" for name in FILES]
    assert desk.verify(signed, content={**FILES, "b.txt": b"other"}).verdict == "invalid"
    assert desk.verify(signed, content={"a.txt": b"first"}).verdict == "indeterminate"
    assert desk.verify(signed, content=b"first").verdict == "indeterminate"


def with_renewed_digests(desk, *values):
    root = read_xml(desk.sign(b"x", "detached"))
    root.append(
        fragment(f'<ds:Object><ds:Manifest Id="m">{"".join(map(reference, FILES))}</ds:Manifest></ds:Object>')
    )
    first(root, "Reference").set("URI", "#m")
    signed = desk.extend(desk.resigned(root, FILES), "T", content=FILES)
    listed = "".join(
        f'<xades141:RecomputedDigestValue Order="{order}">{b64(hashlib.sha512(data).digest())}'
        "</xades141:RecomputedDigestValue>"
        for order, data in values
    )
    method = '<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha512"/>'
    return with_unsigned(signed, f"<xades141:RenewedDigests>{method}{listed}</xades141:RenewedDigests>")


@pytest.mark.parametrize(
    ("order", "data", "problems"),
    [
        (2, b"second", set()),
        (1, b"second", {"renewed_digest_mismatch"}),
        (3, b"first", {"malformed_attribute"}),
    ],
)
def test_renewed_digests(desk, order, data, problems):
    assert reasons(desk.verify(with_renewed_digests(desk, (order, data)), content=FILES)) == problems


def test_absent_data_does_not_hide_a_wrong_renewed_digest(desk):
    signed = with_renewed_digests(desk, (1, b"first"), (2, b"other"))
    assert reasons(desk.verify(signed, content={"b.txt": b"second"}), "failed") == {"renewed_digest_mismatch"}


def test_a_stored_policy_must_have_the_signed_digest(desk):
    policy = SignaturePolicy(identifier="urn:test:policy", document=b"rules", store=True)
    signed = desk.sign(options=AdvancedOptions(policy=policy))
    assert reasons(desk.verify(signed)) == set()
    assert reasons(desk.verify(swapped(signed, f">{b64(b'rules')}<", f">{b64(b'other')}<"))) == {
        "policy_digest_mismatch"
    }


def test_references_against_the_values(desk):
    stranger = declarant(desk.ca, algorithm="ecdsa").certificate
    stamped = desk.sign(level="T")
    assert not reasons(
        desk.verify(with_unsigned(stamped, certificate_refs(desk.ca.issuing.certificate))), "warning"
    )
    unresolved = with_unsigned(stamped, certificate_refs(stranger))
    assert reasons(desk.verify(unresolved), "warning") == {"reference_unresolved"}
    assert reasons(desk.verify(with_unsigned(unresolved, "<xades:CertificateValues/>"))) == {
        "reference_unresolved"
    }


@pytest.mark.parametrize(
    ("name", "covered", "includes", "intact"),
    [
        ("SigAndRefsTimeStampV2", "value stamp refs", "", True),
        ("SigAndRefsTimeStampV2", "value refs", '<xades:Include URI="#refs"/>', True),
        ("SigAndRefsTimeStampV2", "stamp refs", "", False),
        ("RefsOnlyTimeStampV2", "refs", "", True),
        ("RefsOnlyTimeStampV2", "stamp refs", "", True),
        ("RefsOnlyTimeStampV2", "refs", '<xades:Include URI="#absent"/>', False),
        ("RefsOnlyTimeStampV2", "refs", '<xades:Include URI="other.xml#refs"/>', None),
        ("ArchiveTimeStamp", "data properties info value key stamp refs data", "", True),
        (
            "ArchiveTimeStamp",
            "data properties info value key refs data",
            '<xades:Include URI="#refs"/>',
            True,
        ),
        ("ArchiveTimeStamp", "data properties info value key refs data", "", False),
    ],
)
def test_what_each_stamp_covers(desk, name, covered, includes, intact):
    root = read_xml(with_unsigned(desk.sign(level="T"), certificate_refs(desk.ca.issuing.certificate)))
    names = {
        "value": "SignatureValue",
        "stamp": "SignatureTimeStamp",
        "refs": "CompleteCertificateRefsV2",
        "data": "Object",
        "properties": "SignedProperties",
        "info": "SignedInfo",
        "key": "KeyInfo",
    }
    data = exclusive(*(first(root, names[word]) for word in covered.split()))
    first(root, "UnsignedSignatureProperties").append(stamp(desk, f"xades141:{name}", data, includes))
    assert desk.verify(etree.tostring(root)).signatures[0].timestamps[-1].intact is intact


def test_an_individual_data_objects_time_stamp(desk):
    root = read_xml(desk.sign(DOCUMENT, "detached"))
    include = f'<xades:Include URI="#{first(root, "Reference").get("Id")}" referencedData="true"/>'
    first(root, "SignedDataObjectProperties").append(
        stamp(desk, "xades:IndividualDataObjectsTimeStamp", DOCUMENT, include)
    )
    (found,) = desk.verify(desk.resigned(root, DOCUMENT), content=DOCUMENT).signatures
    assert (found.verdict, found.timestamps[0].intact, found.time_source) == ("valid", True, "claimed")


@pytest.mark.parametrize(
    ("markup", "status", "words"),
    [
        ("<xades141:Novelty/>", "warning", "Novelty"),
        (
            "<xades:CertificateValues><xades:OtherCertificate/></xades:CertificateValues>",
            "warning",
            "OtherCertificate",
        ),
        (
            "<xades:SignatureTimeStamp><xades:XMLTimeStamp/></xades:SignatureTimeStamp>",
            "indeterminate",
            "XMLTimeStamp",
        ),
        ("<xades:SignatureTimeStamp/>", "failed", "no token"),
        ("<xades:SigningTime>2020-01-01T00:00:00Z</xades:SigningTime>", "failed", "does not belong"),
        ("<xades:CounterSignature/>", "failed", "one Signature"),
        ("<xades141:SignaturePolicyStore/>", "failed", "no digest of a policy"),
    ],
)
def test_nothing_passes_silently(desk, markup, status, words):
    (found,) = desk.verify(with_unsigned(desk.sign(level="T"), markup)).signatures
    assert [each.status for each in found.checks if words in each.message] == [status]


def test_certified_roles_are_named_as_unchecked(desk):
    root = read_xml(desk.sign())
    roles = "<xades:SignerRoleV2><xades:CertifiedRolesV2/></xades:SignerRoleV2>"
    first(root, "SignedSignatureProperties").append(fragment(roles))
    assert reasons(desk.verify(desk.resigned(root)), "warning") == {"unsupported_attribute"}


def test_signing_times(desk):
    root = read_xml(desk.sign())
    for written in ("2024-03-01T15:00:00+03:00", " 2024-03-01T12:00:00.0000000Z ", "2024-03-01T12:00:00"):
        first(root, "SigningTime").text = written
        assert desk.verify(desk.resigned(root)).signatures[0].claimed_time == datetime(
            2024, 3, 1, 12, tzinfo=UTC
        )
    for written in ("", "2024-03-01", "2024-13-01T00:00:00Z", "0001-01-01T00:00:00+14:00"):
        first(root, "SigningTime").text = written
        assert reasons(desk.verify(desk.resigned(root))) == {"malformed_attribute"}


def test_a_certificate_that_is_left_out_is_found_among_those_supplied(desk):
    root = read_xml(desk.sign())
    root.remove(first(root, "KeyInfo"))
    assert desk.verify(root).signatures[0].intact is None
    assert desk.verifier(certs=[desk.ca.ca_path, desk.signer.certificate.der]).verify(root).verdict == "valid"


def plain(desk, signer, method, key_info=None):
    """A plain XMLDSig signature with this SignatureMethod, by a signer whom xmlsec1 cannot stand in for."""
    root = read_xml(template(reference("#o"), objects='<ds:Object Id="o">1</ds:Object>').encode())
    root[0].replace(first(root, "SignatureMethod"), fragment(method))
    certificate = (
        f"<ds:X509Data><ds:X509Certificate>{b64(signer.certificate.der)}</ds:X509Certificate></ds:X509Data>"
    )
    root.replace(root[2], fragment(f"<ds:KeyInfo>{key_info or certificate}</ds:KeyInfo>"))
    root[0].remove(root[0][0])
    return desk.verify(type(desk)(desk.ca, desk.server, signer, desk.folder).resigned(root))


def test_pss_with_parameters(desk):
    more = "http://www.w3.org/2007/05/xmldsig-more#"
    parameters = f'<RSAPSSParams xmlns="{more}"><SaltLength>20</SaltLength></RSAPSSParams>'
    report = plain(
        desk, desk.signer, f'<ds:SignatureMethod Algorithm="{more}rsa-pss">{parameters}</ds:SignatureMethod>'
    )
    assert (report.verdict, report.signatures[0].algorithm) == ("valid", "RSA-PSS with SHA-256")


def test_bign_with_a_digest_named_apart(desk):
    signer = declarant(desk.ca, algorithm="bign128")
    signed = desk.sign(signer=signer, options=AdvancedOptions(digest="sha256"))
    assert b"bign-with-hspec" in signed
    assert desk.verify(signed).verdict == "valid"


def test_bare_keys_of_other_kinds(desk):
    bign, gost = (declarant(desk.ca, algorithm=each) for each in ("bign128", "gost256"))
    curve, key = find_curve(128), gost.certificate.public_key
    a, b, base = (b64(each.to_bytes(32, "little")) for each in (curve.a, curve.b, curve.base_y))
    explicit = (
        '<ds:KeyValue><BignKeyValue xmlns="http://www.w3.org/2009/xmldsig11#"><DomainParameters><ExplicitParams>'
        f"<FieldParams><P>{curve.p}</P></FieldParams><CurveParams><A>{a}</A><B>{b}</B></CurveParams>"
        f"<BasePoint>{base}</BasePoint><Order>{curve.q}</Order></ExplicitParams></DomainParameters>"
        f"<PublicKey>{b64(bign.certificate.public_key.octets)}</PublicKey></BignKeyValue></ds:KeyValue>"
    )
    named = (
        '<ds:KeyValue><GOSTR34102012-256-KeyValue xmlns="urn:ietf:params:xml:ns:cpxmlsec">'
        f'<NamedCurve URI="urn:oid:{key.curve_oid}"/><PublicKey>{b64(key.spki[-64:])}</PublicKey>'
        "</GOSTR34102012-256-KeyValue></ds:KeyValue>"
    )
    encoded = (
        f'<DEREncodedKeyValue xmlns="http://www.w3.org/2009/xmldsig11#">{b64(key.spki)}</DEREncodedKeyValue>'
    )
    for signer, key_info in ((bign, explicit), (gost, named), (gost, encoded)):
        uri = signer.certificate.public_key.scheme.uris[0]
        report = plain(desk, signer, f'<ds:SignatureMethod Algorithm="{uri}"/>', key_info)
        assert (report.verdict, report.signatures[0].intact) == ("indeterminate", True)


@pytest.mark.parametrize("name", ["SigningCertificate", "SigningCertificateV2"])
@pytest.mark.parametrize(
    ("listed", "problems"),
    [("issuing", set()), ("issuing root", set()), ("own", set()), ("root", {"reference_mismatch"})],
)
def test_listed_certificates_limit_the_path(desk, name, listed, problems):
    owners = {"own": desk.signer, "issuing": desk.ca.issuing, "root": desk.ca.root}
    root = read_xml(desk.sign())
    holder = first(root, "SigningCertificateV2")
    holder.tag = holder.tag.replace("SigningCertificateV2", name)
    for each in listed.split():
        holder.append(first(fragment(certificate_refs(owners[each].certificate)), "Cert"))
    report = desk.verify(desk.resigned(root))
    assert (reasons(report), report.verdict) == (problems, "indeterminate" if problems else "valid")


@pytest.mark.parametrize(
    ("time", "problems"), [("9999-12-31T23:59:59Z", {"time_in_future"}), ("0001-01-01T00:00:00Z", set())]
)
def test_a_content_stamp_beside_a_claim_at_the_end_of_the_calendar(desk, time, problems):
    root = read_xml(desk.sign(b"x", "detached"))
    first(root, "SigningTime").text = time
    first(root, "SignedDataObjectProperties").append(stamp(desk, "xades:AllDataObjectsTimeStamp", b"x"))
    assert reasons(desk.verify(desk.resigned(root, b"x"), content=b"x")) == problems


@pytest.mark.parametrize(
    ("encoding", "warnings"), [(BASE64, set()), ("urn:test:hex", {"malformed_attribute"})]
)
def test_an_object_must_have_the_signed_encoding(desk, encoding, warnings):
    root = read_xml(desk.sign(b"not XML"))
    first(root, "DataObjectFormat").append(fragment(f"<xades:Encoding>{encoding}</xades:Encoding>"))
    assert reasons(desk.verify(desk.resigned(root)), "warning") == warnings
