"""xmlsec1 and signxml accept what we sign, and we accept what they sign."""

import importlib.util
from pathlib import Path

import pytest
import signxml
from lxml import etree
from signxml.xades import XAdESSignatureConfiguration, XAdESSigner, XAdESVerifier

import gateway
from gateway import AdvancedOptions, Place, SignaturePolicy
from gateway.documents.reader import read_xml
from tests.support.sandbox import declarant, signer_files
from tests.support.xades import DOCUMENT, DSIG, XADES, XADES_141, b64, reference, swapped, template
from transforms.c14n.methods import C14N_METHODS

PACKAGINGS = ("enveloped", "enveloping", "detached")
EVERYTHING = AdvancedOptions(
    commitments=("approval", "1.2.3.4"),
    roles=("Declarant", "Брокер <&>"),
    place=Place(country="BY", locality="Минск", address="1 Test Street"),
    policy=SignaturePolicy(identifier="1.2.3", document=b"rules", uri="urn:test:policy", store=True),
    content_timestamp=True,
)


def signxml_verify(desk, data):
    config = XAdESSignatureConfiguration(expect_references=2)
    options = {"ca_pem_file": str(desk.ca.root_path), "uri_resolver": lambda _: DOCUMENT}
    return XAdESVerifier().verify(data, expect_config=config, **options)


@pytest.mark.parametrize("packaging", PACKAGINGS)
@pytest.mark.parametrize(("algorithm", "digest"), [("rsa", None), ("rsa", "sha512"), ("ecdsa", None)])
def test_xmlsec_accepts_ours(desk, packaging, algorithm, digest):
    (desk.folder / "content").write_bytes(DOCUMENT)
    signer = desk.signer if algorithm == "rsa" else declarant(desk.ca, algorithm=algorithm)
    signed = desk.sign(DOCUMENT, packaging, "LTA", signer, options=AdvancedOptions(digest=digest))
    assert desk.xmlsec_accepts(signed)
    assert not desk.xmlsec_accepts(swapped(signed, "<xades:SigningTime>2", "<xades:SigningTime>3"))


def test_xmlsec_accepts_parts_binary_data_co_signers_and_countersigners(desk):
    part = desk.sign(DOCUMENT, "enveloped", xpath="//c:Goods", namespaces={"c": "urn:test:cargo"})
    assert desk.xmlsec_accepts(part)
    assert desk.xmlsec_accepts(desk.sign(bytes(range(256))))
    for signed in (part, desk.sign(DOCUMENT, "enveloped"), desk.sign()):
        signed = gateway.countersign(gateway.cosign(signed, desk.signer), desk.signer)
        assert all(desk.xmlsec_accepts(signed, number) for number in (1, 2, 3))


@pytest.mark.parametrize("packaging", PACKAGINGS)
@pytest.mark.parametrize("kind", ["rsa", "pss", "ecdsa"])
def test_signxml_accepts_ours(desk, packaging, kind):
    signer = declarant(desk.ca, algorithm="ecdsa") if kind == "ecdsa" else desk.signer
    options = AdvancedOptions(pss=kind == "pss", roles=("Declarant",))
    signed = desk.sign(DOCUMENT, packaging, "LTA", signer, options=options)
    assert len(signxml_verify(desk, signed)) == 2
    with pytest.raises(signxml.InvalidSignature):
        signxml_verify(desk, swapped(signed, ">Declarant<", ">Director<"))


def test_everything_that_we_write_fits_the_etsi_schemas(desk):
    package = Path(importlib.util.find_spec("signxml").origin).parent
    locations = {
        DSIG: "schemas/xmldsig-core-schema.xsd",
        XADES: "xades/schemas/XAdES01903v132-201601.xsd",
        XADES_141: "xades/schemas/XAdES01903v141-201601.xsd",
    }
    imports = "".join(
        f'<import namespace="{uri}" schemaLocation="{package / at}"/>' for uri, at in locations.items()
    )
    schema = etree.XMLSchema(
        etree.XML(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>')
    )
    signed = desk.sign(level="LTA", options=EVERYTHING)
    signed = desk.extend(gateway.countersign(signed, desk.signer), "LTA")
    schema.assertValid(read_xml(signed))
    assert not schema.validate(read_xml(signed.replace(b"xades:City", b"xades:Town")))
    assert desk.verify(signed).verdict == "valid"


@pytest.mark.parametrize("method", [signxml.methods.enveloped, signxml.methods.enveloping])
def test_what_signxml_signs_is_valid_and_can_be_archived(desk, method):
    key, certificate = signer_files(desk.signer, desk.folder)
    signer = XAdESSigner(method=method, claimed_roles=["Declarant"])
    signed = etree.tostring(
        signer.sign(read_xml(DOCUMENT), key=key.read_bytes(), cert=certificate.read_text())
    )
    report = desk.verify(desk.extend(gateway.countersign(signed, desk.signer), "LTA"))
    assert (report.verdict, report.signatures[0].level) == ("valid", "LTA")
    assert ("claimed role", "Declarant") in report.signatures[0].attributes


@pytest.mark.parametrize("method", C14N_METHODS)
def test_every_canonicalization_as_xmlsec_signs_it(desk, method):
    signature = template(reference("#xpointer(id('a'))", method), method=method)
    document = (
        f'<r xmlns="urn:r" xmlns:u="urn:u" xml:lang="ru"><b><a Id="a">x<!--c--><i/></a></b>{signature}</r>'
    )
    signed = desk.xmlsec_signed(document)
    assert desk.verify(signed).verdict == "valid"
    for old in ("<!--c-->", "<!-- note -->"):
        intact = desk.verify(swapped(signed, old, "<!--d-->")).signatures[0].intact
        assert intact is not C14N_METHODS[method].comments


def test_base64_and_xpath_as_xmlsec_signs_them(desk):
    xpath = (
        '<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">'
        "<ds:XPath>ancestor-or-self::a and not(ancestor-or-self::skip)</ds:XPath></ds:Transform>"
    )
    objects = f'<ds:Object Id="o">{b64(b"binary")}</ds:Object>'
    signature = template(reference("", xpath), reference("#o", DSIG + "base64"), objects=objects)
    (found,) = desk.verify(desk.xmlsec_signed(f"<r><a>1<skip>2</skip></a><b/>{signature}</r>")).signatures
    assert (found.verdict, found.format) == ("valid", "xmldsig")
    assert [(each.path, each.content) for each in found.covered] == [
        ("/r/a", b"<a>1</a>"),
        ("/r/Signature/Object", b"binary"),
    ]
    assert found.covered[0].uncovered == ("the name, attributes and own text of /r", "/r/a/skip", "/r/b")
