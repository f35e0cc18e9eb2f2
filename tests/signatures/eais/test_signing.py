import base64
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import cms
from lxml import etree

import gateway
from gateway import limits
from tests.support.command import eais
from tests.support.gost import DSIG, PARAMETER_SETS, openssl_accepts, openssl_signer
from tests.support.messages import CARGO, FIRST_GOODS, PACKAGINGS, POWER, container, value_of
from tests.support.outside import SAMPLES, openssl
from tests.support.sandbox import declarant, signer_files, trust_arguments
from transforms import eais_transform


@pytest.mark.parametrize(("algorithm", "parameter_set"), PARAMETER_SETS)
def test_openssl_accepts_every_curve_and_packaging(algorithm, parameter_set, tmp_path):
    signer = gateway.load_signer(*openssl_signer(tmp_path, algorithm, parameter_set))
    for options in (*PACKAGINGS.values(), {"text": True}):
        signed = gateway.sign(CARGO, signer, **options)
        openssl_accepts(signed, tmp_path)
        assert gateway.Verifier().verify(signed).signatures[0].intact


def test_our_signed_info_is_that_of_the_independent_sample(signer):
    sample = etree.parse(SAMPLES / "signed" / "power-of-attorney.xml").getroot()
    ours = etree.fromstring(gateway.sign(sample[3][0], signer))
    assert eais_transform(ours[0][3]) == eais_transform(
        sample[0][3]
    )  # the reference to Object, digest and all


def test_the_cms_has_the_shape_of_real_messages(signer):
    signed = cms.ContentInfo.load(value_of(gateway.sign(CARGO, signer)), strict=True)["content"]
    (info,) = signed["signer_infos"]
    assert signed["encap_content_info"]["content"].native is None
    assert not signed["certificates"].native
    assert info["signature_algorithm"]["algorithm"].dotted == "1.2.643.7.1.1.1.1"
    arcs = [each["type"].dotted.removeprefix("1.2.840.113549.1.9.") for each in info["signed_attrs"]]
    assert arcs == ["3", "5", "4", "16.2.47"]


@pytest.mark.parametrize("name", ["declaration-1.xml", "declaration-20.xml"])
@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_declarations_sign_and_verify_through_the_command(ca, signer, name, packaging, tmp_path):
    key, cert = signer_files(signer, tmp_path)
    source, signed, covered = (
        SAMPLES / "declarations" / name,
        tmp_path / "signed.xml",
        tmp_path / "covered.xml",
    )
    eais("sign", source, "--key", key, "--cert", cert, "--packaging", packaging, "-o", signed)
    eais("verify", signed, *trust_arguments(ca), "--extract", covered)
    assert covered.read_bytes() == eais_transform(etree.parse(source).getroot())


PAYLOADS = [
    b"<a/>",
    b"<a> </a>",
    b'<a xmlns=""><b/></a>',
    b'<p:a xmlns:p="urn:p"><b><c/></b></p:a>',
    b'<a xmlns:q="urn:q" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="q:T">q:name</a>',
    b'<a t="&#9;&#10;&#13;&quot;">&#13;\n&#x1F4E6;]]&gt;<![CDATA[<&>]]><!--note--><?p q?></a>',
    b'<a xmlns:d="http://www.w3.org/2000/09/xmldsig#"><d:KeyInfo Id="KeyInfo"/><d:Object/></a>',
    b'<d:KeyName xmlns:d="http://www.w3.org/2000/09/xmldsig#">x</d:KeyName>',
    "<Груз>чай</Груз>".encode(),
]


@pytest.mark.parametrize("payload", PAYLOADS)
@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_the_payload_keeps_its_meaning(signer, verifier, payload, packaging):
    original = etree.fromstring(payload)
    before = etree.tostring(original)
    signed = gateway.sign(original, signer, packaging=packaging)
    assert etree.tostring(original) == before
    root = etree.fromstring(signed)
    if packaging == "enveloping":
        root = etree.fromstring(etree.tostring(root.find(DSIG + "Object")[0], encoding="utf-8"))
    else:
        root.remove(root[-1])
    assert etree.tostring(root, method="c14n") == etree.tostring(original, method="c14n")
    report = verifier.verify(signed)
    assert report.verdict == "valid"
    assert report.signatures[0].covered[0].content == eais_transform(original)


def test_a_tree_that_lxml_writes_with_other_namespaces_still_verifies(signer, verifier):
    root = etree.Element("{urn:b}a")
    root.append(etree.Element("{urn:a}x", {"{urn:b}k": "1"}))  # both end up with the prefix ns0
    assert verifier.verify(gateway.sign(root, signer)).verdict == "valid"


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
@pytest.mark.parametrize("prolog", ["", "<?xml-stylesheet x='<b>'?>\r\n<!-- <c/> -->"])
@pytest.mark.parametrize("epilog", ["\r\n", "<!-- </я> /> --><?p </я>?>\n"])
@pytest.mark.parametrize(
    "root", ["<я\n/>", "<я k='/>'/>", "<я\tk = '&#x41;'>&#1025;<b/><![CDATA[</]]></я\n>"]
)
def test_the_payload_is_joined_as_it_was_written(signer, verifier, packaging, encoding, prolog, root, epilog):
    document = f"<?xml version='1.0' encoding='{encoding}'?>{prolog}{root}{epilog}".encode(encoding)
    signed = gateway.sign(document, signer, packaging=packaging)
    report = verifier.verify(signed)
    assert report.verdict == "valid"
    assert report.signatures[0].covered[0].content == eais_transform(etree.fromstring(document))
    if "&#" in root and epilog.isspace():
        assert b"k = '&#x41;'>&#1025;<b/><![CDATA[</]]>" in signed


def test_an_enveloped_signature_keeps_what_stands_beside_the_root(signer):
    signed = gateway.sign(b"<?one?><!--two--><a/><!--three-->", signer, packaging="enveloped")
    assert signed.index(b"<?one") < signed.index(b"<!--two--><a>") < signed.index(b"</a><!--three-->")


@pytest.mark.parametrize("text", ["plain", " \n", "a\r\nb <c> & ]]> ё"])
def test_text(signer, verifier, text):
    report = verifier.verify(gateway.sign(text.encode(), signer, text=True))
    assert (report.verdict, report.signatures[0].covered[0].content) == ("valid", text.encode())


def test_any_number_of_co_signers(ca, verifier, tmp_path):
    signed = CARGO
    for number, algorithm in enumerate(["gost256", "gost512", "gost2001"] * 2):
        options = FIRST_GOODS if number % 2 else PACKAGINGS["enveloped"]
        signed = gateway.sign(signed, declarant(ca, f"Signer {number}", algorithm=algorithm), **options)
    report = verifier.verify(signed)
    assert report.verdict == "valid"
    assert [each.signer.name for each in report.signatures] == [f"Signer {number}" for number in range(6)]
    assert [each.covered[0].extent for each in report.signatures] == ["document", "part"] * 3
    openssl_accepts(signed, tmp_path)


def test_the_power_of_attorney_follows_the_certificate(signer):
    key_info = etree.fromstring(gateway.sign(CARGO, signer, **POWER)).find(DSIG + "KeyInfo")
    assert [(each.tag, each.text) for each in key_info[1:]] == [
        (DSIG + "MCDId", POWER["mcd_id"]),
        (DSIG + "INNPrincipal", POWER["inn_principal"]),
    ]


def test_base64_is_written_without_white_space(signer):
    root = etree.fromstring(gateway.sign(CARGO, signer))
    for element in root.iter(DSIG + "SignatureValue", DSIG + "DigestValue", DSIG + "X509Certificate"):
        assert base64.b64decode(element.text, validate=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"packaging": "detached"}, "no detached"),
        ({"packaging": "sideways"}, "must be one of"),
        ({"xpath": "/*"}, "only an enveloped"),
        ({**FIRST_GOODS, "xpath": "/g:Nothing"}, "match"),
        ({**FIRST_GOODS, "xpath": "//@*"}, "element"),
        ({**FIRST_GOODS, "namespaces": {'g="x" h': "urn:x"}}, "cannot be bound"),
        ({"mcd_id": POWER["mcd_id"]}, "(?i)inn"),
        ({**POWER, "mcd_id": "<a/>"}, "UUID"),
        ({"level": "T"}, "--tsa"),
        ({"text": True, "packaging": "enveloped"}, "enveloping"),
    ],
)
def test_a_wrong_request_is_explained(signer, options, cause):
    with pytest.raises(gateway.GatewayError, match=cause):
        gateway.sign(CARGO, signer, **options)


def test_an_enveloped_signature_over_signed_documents_is_refused_with_advice(signer):
    inner = gateway.sign(CARGO, signer)
    for document in (inner, container(inner)):
        with pytest.raises(gateway.RejectedError, match="as enveloping"):
            gateway.sign(document, signer, packaging="enveloped")


def test_nothing_is_signed_that_could_not_be_read_back(signer, verifier):
    depth = limits.DOCUMENT_DEPTH - 2
    assert verifier.verify(gateway.sign(b"<a>" * depth + b"</a>" * depth, signer)).verdict == "valid"
    with pytest.raises(gateway.LimitError):
        gateway.sign(b"<a>" * (depth + 1) + b"</a>" * (depth + 1), signer)
    with pytest.raises(gateway.InputError, match=r"U\+0001"):
        gateway.sign(b"text \x01", signer, text=True)


def test_a_key_that_does_not_match_its_certificate_is_refused(tmp_path):
    key, _ = openssl_signer(tmp_path, stem="one")
    _, cert = openssl_signer(tmp_path, stem="other")
    result = eais("sign", "-", "--key", key, "--cert", cert, input=CARGO.decode(), status=2)
    assert "does not match" in result.stderr
    assert not result.stdout


def test_only_gost_keys_sign_by_these_rules(ca):
    with pytest.raises(gateway.CredentialError, match="only GOST"):
        gateway.sign(CARGO, declarant(ca, algorithm="ecdsa"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"not_after": datetime.now(UTC) - timedelta(days=1)}, "expired on"),
        ({"not_before": datetime.now(UTC) + timedelta(days=1)}, "not valid until"),
        ({"key_usage": ["key_agreement"]}, "not meant for signing"),
        ({"extended_key_usage": ["time_stamping"]}, "not meant for signing"),
    ],
)
def test_an_unfit_certificate_signs_only_by_force(ca, verifier, options, cause):
    unfit = declarant(ca, **options)
    with pytest.raises(gateway.CredentialError, match=cause):
        gateway.sign(CARGO, unfit)
    (signature,) = verifier.verify(gateway.sign(CARGO, unfit, force=True)).signatures
    assert (signature.intact, signature.verdict) == (True, "invalid")


def test_openssl_checks_our_signing_certificate_attribute(tmp_path):
    key, cert = openssl_signer(tmp_path)
    signed = gateway.sign(CARGO, gateway.load_signer(key, cert))
    (tmp_path / "content").write_bytes(eais_transform(etree.fromstring(signed)[0]))
    arguments = ("-content", tmp_path / "content", "-certfile", cert, "-CAfile", cert, "-purpose", "any")
    result = openssl(
        "cms", "-verify", "-cades", "-binary", "-inform", "DER", *arguments, input=value_of(signed)
    )
    assert b"CAdES Verification successful" in result.stderr


def test_the_schema_is_checked_only_on_request(signer, tmp_path):
    key, cert = signer_files(signer, tmp_path)
    (album := tmp_path / "album").mkdir()
    (album / "a.xsd").write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:a">'
        '<element name="a" type="int"/></schema>'
    )
    arguments = ("sign", "-", "--key", key, "--cert", cert)
    eais(*arguments, input='<a xmlns="urn:a">x</a>')
    eais(*arguments, "--schemas", album, input='<a xmlns="urn:a">1</a>')
    assert (
        "not signed" in eais(*arguments, "--schemas", album, input='<a xmlns="urn:a">x</a>', status=1).stderr
    )
