"""Each MUST of STB 34.101.80, section 10 that bears on B-B, broken in turn; and T18 of Recommendation 37."""

import hashlib
import re

import pytest
from lxml import etree

import gateway
from gateway import AdvancedOptions, Requirements, SignaturePolicy
from gateway.documents.reader import read_xml
from gateway.errors import UsageError
from gateway.signatures.advanced import Place
from tests.support.xades import DOCUMENT, DSIG, EXCLUSIVE, XADES, b64, first, fragment, reasons, swapped

RICH = AdvancedOptions(
    profile="B-B",
    name="cargo.xml",
    roles=("Broker",),
    commitments=("origin",),
    place=Place(country="BY"),
    policy=SignaturePolicy(identifier="2.999.1", document=b"rules", store=True),
)
NOTE = '<v:Note xmlns:v="urn:test:vendor" v:by="me"><v:Line>1</v:Line></v:Note>'
METHOD = f'<ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>'


@pytest.fixture(scope="module")
def rich(desk):
    return desk.sign(options=RICH).decode()


def rewritten(desk, signed, pattern, replacement):
    text, count = re.subn(pattern, replacement, signed, flags=re.DOTALL)
    assert count, pattern
    return desk.resigned(read_xml(text.encode()))


def failures(desk, signed):
    """The name and the words of each failed check under B-B."""
    report = desk.verify(signed, requirements=Requirements(profile="B-B"))
    return [
        f"{each.name} {each.message} {each.clause}" for each in report.problems() if each.status == "failed"
    ]


def whole(name):
    return f"<xades:{name}[ >].*</xades:{name}>"


def test_everything_that_we_write_meets_the_profile(desk, rich):
    assert failures(desk, rewritten(desk, rich, "Broker", "Agent")) == []
    options = AdvancedOptions(profile="B-B", content_timestamp=True)
    stamped = desk.sign(level="LTA", options=options)
    assert (
        failures(desk, gateway.countersign(stamped, desk.signer, options=AdvancedOptions(profile="B-B")))
        == []
    )


PROFILE_ONLY = [
    ("10.1", re.escape(XADES), XADES.replace("1.3.2", "1.2.2")),
    (
        "QualifyingProperties must not be empty",
        "<ds:Reference [^>]*#SignedProperties.*</ds:Reference>|<xades:Signed.*</xades:Unsigned[^>]*>",
        "",
    ),
    ("10.2.1", 'Target="#', 'Target="'),
    ("UnsignedProperties must not be empty", whole("UnsignedSignatureProperties"), ""),
    (
        "UnsignedSignatureProperties must not",
        whole("UnsignedSignatureProperties"),
        "<xades:UnsignedSignatureProperties/>",
    ),
    (
        "UnsignedDataObjectProperties must not",
        "(?=</xades:UnsignedProperties>)",
        "<xades:UnsignedDataObjectProperties/>",
    ),
    (
        "SignedSignatureProperties must not",
        "(?<=<xades:SignedSignatureProperties>).*(?=</xades:SignedSignatureProperties>)|"
        + whole("UnsignedProperties"),
        "",
    ),
    (
        "SignedDataObjectProperties must not",
        whole("SignedDataObjectProperties"),
        "<xades:SignedDataObjectProperties/>",
    ),
    (
        "SignedProperties must not",
        "<xades:SignedSignatureProperties>.*</xades:SignedDataObjectProperties>|"
        + whole("UnsignedProperties"),
        "",
    ),
    ("10.2.4", "ProductionPlaceV2", "ProductionPlace"),
    ("10.2.4", "SignerRoleV2", "SignerRole"),
    ("10.2.6", "(?=</xades:UnsignedSignatureProperties>)", "<xades:CompleteCertificateRefs/>"),
    ("10.3.2", ' Type="[^"]*#SignedProperties"', ""),
    ("10.3.2", "01903#SignedProperties", "01903/v1.1.1#SignedProperties"),
    ("10.4.2", ' Qualifier="OIDAsURN"', ""),
    ("10.4.2", "OIDAsURN", "OIDAsURI"),
    ("10.4.2", "urn:oid:2.999.1", "urn:oid:2.999.x"),
    ("10.4.2", "urn:oid:2.999.1", "http://policy.example/1"),
    ("10.4.2", ' Qualifier="OIDAsURN">urn:oid:', ">"),
    ("no SigningTime", whole("SigningTime"), ""),
    ("no SigningCertificate", whole("SigningCertificateV2"), ""),
    ("SHA-1 needs", "SigningCertificateV2", "SigningCertificate"),
    ("not have a URI", "<xades:Cert>", '<xades:Cert URI="signer.cer">'),
    ("IssuerSerialV2", "(?=</xades:Cert>)", "<xades:IssuerSerialV2>MAA=</xades:IssuerSerialV2>"),
    ("no Qualifier", "(?<=<xades:CommitmentTypeId><xades:Identifier)", ' Qualifier="OIDAsURI"'),
    ("is no OID", "http://[^<]*ProofOfOrigin", "urn:oid:2.999"),
    ("either ObjectReference", "<xades:AllSignedDataObjects/>", ""),
    ("either ObjectReference", "(<xades:AllSignedDataObjects/>)", r"\1\1"),
    (
        "either ObjectReference",
        "<xades:AllSignedDataObjects/>",
        "<xades:AllSignedDataObjects>1</xades:AllSignedDataObjects>",
    ),
    (
        "of a data object",
        "<xades:AllSignedDataObjects/>",
        "<xades:ObjectReference>#x</xades:ObjectReference>",
    ),
    ("has 0 DataObjectFormat", whole("DataObjectFormat"), ""),
    ("has 2 DataObjectFormat", f"({whole('DataObjectFormat')})", r"\1\1"),
    ("one MimeType", "<xades:Description>.*</xades:MimeType>", ""),
    ("one MimeType", whole("MimeType"), ""),
    ("one MimeType", whole("MimeType"), "<xades:MimeType/>"),
    ("must be # and the Id", 'ObjectReference="#', 'ObjectReference="'),
    ("same MimeType", "<ds:Object (?=[^>]*Id=)", '<ds:Object MimeType="image/png" '),
    (
        "same Encoding",
        "(<ds:Object )([^>]*Id=.*</xades:MimeType>)",
        r'\1Encoding="urn:a" \2<xades:Encoding>urn:b</xades:Encoding>',
    ),
    ("10.5.5", whole("CountryName"), ""),
    ("SignerRoleV2 must not", whole("ClaimedRoles"), ""),
    ("ClaimedRoles must not", whole("ClaimedRole"), ""),
    (
        "X509AttributeCertificate",
        "(?=</xades:SignerRoleV2>)",
        "<xades:CertifiedRolesV2><xades:CertifiedRole><xades:X509AttributeCertificate>?"
        "</xades:X509AttributeCertificate></xades:CertifiedRole></xades:CertifiedRolesV2>",
    ),
    ("10.5.7.1", f'Type="{DSIG}Object"', 'Type="http://uri.etsi.org/01903#CountersignedSignature"'),
    ("one X509Data", "(<ds:X509Data>.*</ds:X509Data>)", r"\1\1"),
]


@pytest.mark.parametrize(("words", "pattern", "replacement"), PROFILE_ONLY)
def test_what_only_the_profile_refuses(desk, rich, words, pattern, replacement):
    signed = rewritten(desk, rich, pattern, replacement)
    assert desk.verify(signed).verdict == "valid"
    assert any(each.startswith("profile.") and words in each for each in failures(desk, signed))


@pytest.mark.parametrize(
    ("words", "pattern", "replacement"),
    [
        ("Target of QualifyingProperties", 'Target="#', 'Target="other.xml#'),
        (
            "more than one QualifyingProperties",
            "(?=</ds:Object></ds:Signature>)",
            f'<QualifyingProperties xmlns="{XADES}"/>',
        ),
        (
            "no SigningTime",
            "(?=</ds:Object></ds:Signature>)",
            f'<QualifyingPropertiesReference xmlns="{XADES}" URI="a#b"/>',
        ),
        ("does not belong", "(?=</xades:UnsignedSignatureProperties>)", "<xades:SigningTime/>"),
        ("cover its SignedProperties", "<ds:Reference [^>]*#SignedProperties.*</ds:Reference>", ""),
        ("at least two references", '<ds:Reference [^>]*#Object".*?</ds:Reference>', ""),
        ("may have one Description", f"({whole('Description')})", r"\1\1"),
        ("may have one Encoding", "(?<=</xades:MimeType>)", "<xades:Encoding/>" * 2),
        ("may have one ObjectIdentifier", "(?=<xades:MimeType>)", "<xades:ObjectIdentifier/>" * 2),
        ("one MimeType", f"({whole('MimeType')})", r"\1\1"),
        ("no digest of a policy", whole("SignaturePolicyIdentifier"), ""),
    ],
)
def test_what_is_never_valid(desk, rich, words, pattern, replacement):
    signed = rewritten(desk, rich, pattern, replacement)
    assert desk.verify(signed).verdict != "valid"
    assert any(words in each for each in failures(desk, signed))


def test_sha_1_goes_with_the_first_form_of_signing_certificate(desk, rich):
    value = b64(hashlib.sha1(desk.signer.certificate.der).digest())
    digest = f'<ds:DigestMethod Algorithm="{DSIG}sha1"/><ds:DigestValue>{value}</ds:DigestValue>'
    signed = rewritten(desk, rich, whole("CertDigest"), f"<xades:CertDigest>{digest}</xades:CertDigest>")
    assert ["SHA-1 needs" in each for each in failures(desk, signed)] == [True]
    assert (
        failures(desk, rewritten(desk, signed.decode(), "SigningCertificateV2", "SigningCertificate")) == []
    )


def test_the_canonicalization_is_one_of_six(desk):
    signed = swapped(desk.sign(), METHOD, METHOD.replace(EXCLUSIVE, "urn:test:c14n"))
    assert any(each.startswith("profile.CanonicalizationMethod") for each in failures(desk, signed))


def test_a_countersignature_signs_the_value_that_holds_it(desk):
    root, other = (read_xml(desk.sign(level="T")) for _ in range(2))
    holder = fragment("<xades:CounterSignature/>")
    holder.append(other)
    first(root, "UnsignedSignatureProperties").append(holder)
    assert any("10.5.7.2" in each for each in failures(desk, etree.tostring(root)))


@pytest.mark.parametrize(
    ("words", "name", "opening"),
    [
        ("name its CanonicalizationMethod", "AllDataObjectsTimeStamp", ""),
        ("must have no Include", "AllDataObjectsTimeStamp", '<xades:Include URI="#{reference}"/>' + METHOD),
        (
            "10.5.8.2",
            "IndividualDataObjectsTimeStamp",
            '<xades:Include URI="#{reference}" referencedData="1"/>' + METHOD,
        ),
        (
            "10.4.4.2",
            "IndividualDataObjectsTimeStamp",
            '<xades:Include URI="#{object}" referencedData="true"/>' + METHOD,
        ),
        ("10.4.4.2", "IndividualDataObjectsTimeStamp", '<xades:Include URI="a.xml"/>' + METHOD),
    ],
)
def test_the_form_of_a_content_time_stamp(desk, words, name, opening):
    signed = desk.sign(options=AdvancedOptions(content_timestamp=True), tsa=desk.server.tsa_url, level="B")
    root = read_xml(signed)
    opening = opening.format(
        reference=first(root, "Reference").get("Id"), object=first(root, "Object").get("Id")
    )
    pattern = "<xades:AllDataObjectsTimeStamp.*?(<xades:Encapsulated.*)</xades:AllDataObjectsTimeStamp>"
    changed = rewritten(desk, signed.decode(), pattern, rf"<xades:{name}>{opening}\1</xades:{name}>")
    assert any(each.startswith("profile.TimeStamp") and words in each for each in failures(desk, changed))


def test_what_would_miss_the_profile_is_not_signed(desk):
    with pytest.raises(UsageError, match="no OID"):
        desk.sign(options=AdvancedOptions(profile="B-B", commitments=("2.999",)))


def with_property(signed, markup, group="UnsignedSignatureProperties"):
    root = read_xml(signed)
    holder = first(root, "QualifyingProperties")
    for tag in (f"{{{XADES}}}UnsignedProperties", f"{{{XADES}}}{group}"):
        holder = etree.SubElement(holder, tag) if holder.find(tag) is None else holder.find(tag)
    holder.append(fragment(markup))
    return etree.tostring(root)


@pytest.mark.parametrize("profile", ["B-B", "B-LTA", "sdeir-core", "sdeir-level1"])
@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
@pytest.mark.parametrize(
    ("markup", "group"),
    [
        (NOTE, "UnsignedSignatureProperties"),
        (f"<xades141:Later>{NOTE}</xades141:Later>", "UnsignedSignatureProperties"),
        (
            f"<xades:UnsignedDataObjectProperty>{NOTE}</xades:UnsignedDataObjectProperty>",
            "UnsignedDataObjectProperties",
        ),
    ],
)
def test_an_unknown_unsigned_property_changes_no_verdict(desk, profile, packaging, markup, group):
    level = "LTA" if profile == "B-LTA" else "B"
    signed = desk.sign(DOCUMENT, packaging, level, options=AdvancedOptions(profile=profile))
    report = desk.verify(with_property(signed, markup, group), requirements=Requirements(profile=profile))
    assert (report.verdict, report.partial) == ("valid", False)
    assert "unsupported_attribute" in reasons(report, "warning")


def test_a_signature_with_an_unknown_property_takes_additions(desk):
    signed = gateway.countersign(with_property(desk.sign(), NOTE), desk.signer)
    assert desk.verify(desk.extend(signed, "LTA")).verdict == "valid"


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_a_property_that_could_pass_for_the_content_is_content(desk, packaging):
    forged = NOTE.replace("<v:Line>1</v:Line>", '<Total xmlns="urn:test:cargo">900</Total>')
    report = desk.verify(with_property(desk.sign(DOCUMENT, packaging), forged))
    assert (report.verdict, reasons(report)) == ("indeterminate", {"unsigned_content"})
