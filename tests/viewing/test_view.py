import hashlib
import json

import lxml.html
import pytest

from gateway import Verifier
from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.signing import prepare, sign
from gateway.validator import Validator
from gateway.viewing.pages import view_fragment, view_page
from gateway.viewing.viewer import Viewer
from tests.support.albums import DEMO, album, catalogue_of
from tests.support.command import eais
from tests.support.outside import SAMPLES
from tests.support.pipeline import Site
from tests.support.sandbox import declarant

SIGNED = SAMPLES / "signed"
PKI = SIGNED / "pki"
CRLS = [PKI / "root.crl", PKI / "ca.crl"]
TRUST = ["--trust", PKI / "root.pem", "--certs", PKI / "ca.pem", "--crl", CRLS[0], "--crl", CRLS[1]]
VIEWER = Viewer(Catalogue())
GOODS = "//*[local-name()='Goods']"


@pytest.fixture(scope="module")
def signer(tmp_path_factory):
    return declarant(Site(tmp_path_factory.mktemp("site")).ca)


def page(view):
    return lxml.html.fromstring(view_page(view, "name.xml").decode()).body


def values(view):
    return [each.text_content() for each in page(view).find_class("value")]


def verified(data, **detached):
    return VIEWER.signed(Verifier().verify(data, content=detached), detached)


EVERYTHING = [each.text for each in lxml.etree.fromstring(DEMO).iter() if not len(each)]


def test_every_value_is_shown_and_goods_are_a_table():
    view = VIEWER.draft(DEMO.encode())
    assert values(view) == EVERYTHING
    assert [each.text_content() for each in page(view).iterfind(".//td")] == EVERYTHING[-4:]


def test_labels_are_the_albums():
    from gateway.schema.json.example import example

    view = Viewer(album()).draft(example(album().named("ESADout_CU"), album(), full=True))
    assert "Код товара по ТН ВЭД ЕАЭС" in [each.text for each in page(view).iterfind(".//th")]


def test_text_stays_text_and_keeps_its_order():
    text = "&lt;script>alert(1)&lt;/script>\u202e100"
    view = VIEWER.draft(DEMO.replace("Чай чёрный", text).encode())
    assert "<script>alert(1)</script>[U+202E]100" in values(view)
    assert not page(view).findall(".//script")


def test_an_error_stands_at_its_field():
    data = DEMO.replace("0902300001", "tea").replace("<INN>9900000000</INN>", "").encode()
    body = page(VIEWER.draft(data, Validator(Catalogue()).review(data)))
    places = [body.get_element_by_id(each.get("href")[1:]).getparent() for each in body.iterfind(".//a")]
    assert [each.find_class("value")[0].text for each in places] == ["ООО «Пример»", "tea"]


def test_an_attachment_is_not_printed_out(tmp_path):
    content = '<xs:sequence><xs:element name="File" type="xs:base64Binary"/></xs:sequence>'
    data = f'<Doc xmlns="urn:test:1.0"><File>{"QUJD" * 100}</File></Doc>'.encode()
    assert values(Viewer(catalogue_of(tmp_path, content)).draft(data)) == ["An attached file of 300 bytes"]


@pytest.mark.parametrize(
    "options",
    [{}, {"packaging": "enveloped"}, {"format": "xades"}, {"format": "cades", "packaging": "enveloping"}],
)
def test_a_signed_file_is_shown_only_while_intact(signer, options):
    signed = sign(DEMO.encode(), signer, **options)
    assert values(verified(signed)) == EVERYTHING
    broken = verified(signed.replace(b"0902300001", b"0902300009"))
    assert values(broken) == []
    assert "✗ Invalid" in page(broken).find_class("banner")[0].text_content()


def test_detached_content_is_shown_only_if_it_was_signed(signer):
    signature = sign(DEMO.encode(), signer, format="cades", packaging="detached")
    assert values(verified(signature, a=DEMO.encode())) == EVERYTHING
    assert values(verified(signature, a=DEMO.replace("12.50", "1").encode())) == []


def test_of_a_partly_signed_document_only_the_part_is_shown(signer):
    view = verified(sign(DEMO.encode(), signer, packaging="enveloped", xpath=GOODS))
    assert values(view) == EVERYTHING[-4:]
    assert view.sheets[0].has_schema
    assert "The file holds more" in page(view).text_content()


def test_a_containers_documents_are_shown_once_without_the_envelope():
    view = verified((SIGNED / "envelope-container.xml").read_bytes())
    names = [each.root.name for each in view.sheets]
    root = lxml.etree.parse(SIGNED / "envelope-container.xml")
    assert (names[0], len(names)) == ("ED_Container", 1 + len(root.findall(".//{*}DocBody")))
    assert root.findtext(".//{*}EnvelopeID") not in page(view).text_content()
    assert "ContainerDoc" not in page(view).text_content()  # it would be a table of empty rows


def test_what_will_be_signed_is_tied_to_the_octets(signer):
    first, other = (
        prepare(each.encode(), signer.certificate.der) for each in (DEMO, DEMO.replace("12.5", "7"))
    )
    assert values(VIEWER.to_be_signed(first.draft, first.octets)) == EVERYTHING
    assert "Чай чёрный" in view_fragment(VIEWER.to_be_signed(DEMO.encode(), DEMO.encode()))
    for draft in (other.draft, first.draft.replace(b"12.50", b"70"), b"%PDF-"):
        with pytest.raises(InputError, match="do not belong"):
            VIEWER.to_be_signed(draft, first.octets)


@pytest.mark.parametrize(
    ("name", "status", "verdict"),
    [("enveloped", 0, "✓ Valid"), ("enveloped-part", 0, "a part only"), ("revoked", 1, "✗ Invalid")],
)
def test_the_command_gives_the_verdict(name, status, verdict):
    written = eais("view", SIGNED / f"{name}.xml", *TRUST, status=status).stdout
    assert verdict in lxml.html.fromstring(written).find_class("banner")[0].text_content()


def test_the_protocol_has_every_file(tmp_path):
    file, out = SIGNED / "power-of-attorney.xml", tmp_path / "protocol.html"
    result = eais("verify", file, tmp_path / "absent.xml", *TRUST, "--json", "--protocol", out, status=2)
    (signature,) = json.loads(result.stdout.splitlines()[0])["signatures"]
    first, second = (each.text_content() for each in lxml.html.parse(out).iterfind(".//article"))
    facts = [each[key] for each in signature["chain"] for key in ("subject", "serial", "sha256")]
    facts += [hashlib.sha256(file.read_bytes()).hexdigest(), *signature["power_of_attorney"].values()]
    assert [each for each in (*facts, "? Indeterminate") if each not in first] == []
    assert "could not be made" in second


@pytest.mark.parametrize("command", [("view", "-o"), ("verify", "--protocol")])
def test_a_page_never_replaces_its_file(tmp_path, command):
    (file := tmp_path / "a.xml").write_text(DEMO)
    assert "would overwrite" in eais(command[0], file, command[1], file, status=2).stderr
    assert file.read_text() == DEMO


def test_a_field_is_not_hidden_by_bearing_the_name_of_a_containers_holder(signer):
    document = b"<Note><A><DocBody>900</DocBody></A><B><DocBody><Sum>7</Sum></DocBody></B></Note>"
    made = prepare(document, signer.certificate.der)
    assert values(VIEWER.to_be_signed(made.draft, made.octets)) == ["900", "7"]
