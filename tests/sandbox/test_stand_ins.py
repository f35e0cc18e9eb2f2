from gateway.documents.reader import read_xml
from gateway.sandbox import ca
from gateway.sandbox.stand_ins import STAND_INS, stand_in_declaration
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from tests.support.albums import write_tree, xsd
from tests.support.outside import SAMPLES
from tests.support.pipeline import files
from tests.support.sandbox import declarant, make_ca

OFFICIAL = "urn:customs.ru:Information:CustomsDocuments:ESADout_CU:5.23.0"


def messages(data, *paths):
    return [each.message for each in validate(read_xml(data), Catalogue(paths)).problems]


def test_they_are_known_only_where_they_are_named():
    assert messages(stand_in_declaration(), STAND_INS) == []
    assert "is a stand-in of the sandbox" in messages(stand_in_declaration())[0]


def test_an_album_displaces_them(tmp_path):
    write_tree(tmp_path, {"a.xsd": xsd(OFFICIAL, '<xs:element name="ESADout_CU"/>')})
    assert "is a stand-in of the sandbox" in messages(stand_in_declaration(), STAND_INS, tmp_path)[0]
    assert Catalogue([STAND_INS, tmp_path]).named("ESADout_CU").namespace == OFFICIAL


def test_no_real_document_is_valid_against_them():
    real = (SAMPLES / "declarations" / "declaration-1.xml").read_bytes()
    assert "no version of it is installed" in messages(real, STAND_INS)[0]


def test_only_a_sandboxs_key_signs_them(site, monkeypatch):
    monkeypatch.setattr(ca, "SANDBOX_UNIT", "Qualified certificates")
    other = declarant(make_ca(site.folder / "other"))
    site.open(schemas=[STAND_INS], trust={}, signers={"main": site.keys_of(other)})
    assert "only a sandbox's key" in site.send(stand_in_declaration()).note
    assert not files(site.out)
    site.open(schemas=[STAND_INS])
    assert site.send(stand_in_declaration()).state == "delivered"
