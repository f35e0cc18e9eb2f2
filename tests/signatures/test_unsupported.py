"""Signed formats that are refused by name."""

import io
import zipfile

import pytest

import gateway
from gateway.errors import InputError
from tests.support.changes import flipped
from tests.support.command import eais

ODT = "application/vnd.oasis.opendocument.text"
COMPOUND = bytes.fromhex("D0CF11E0A1B11AE1") + bytes(500)


def archive(*names, mimetype=None):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in ([("mimetype", mimetype)] if mimetype else []) + [
            (each, "<a/>") for each in names
        ]:
            packed.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


FILES = [
    ("ASiC", archive("a.pdf", "META-INF/signatures0.xml", mimetype="application/vnd.etsi.asic-e+zip")),
    ("ASiC", archive("[Content_Types].xml", mimetype="application/vnd.etsi.asic-s+zip")),
    ("ASiC", archive("a.pdf", "META-INF/signature.p7s")),
    ("ASiC", archive("a.pdf", "META-INF/timestamp.tst")),
    ("signed Microsoft Office", archive("[Content_Types].xml", "_xmlsignatures/sig1.xml")),
    ("signed Microsoft Office", COMPOUND + "_xmlsignatures\0".encode("utf-16-le")),
    ("signed OpenDocument", archive("META-INF/documentsignatures.xml", mimetype=ODT)),
    ("signed OpenDocument", archive("META-INF/signatures.xml", mimetype=ODT)),
    ("no signature inside", archive("[Content_Types].xml", "word/document.xml")),
    ("no signature inside", archive("content.xml", mimetype=ODT)),
    (
        "DigiDoc",
        b'<SignedDoc format="DIGIDOC-XML" xmlns="http://www.sk.ee/DigiDoc/v1.3.0#">'
        b'<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/></SignedDoc>',
    ),
    ("neither XML nor a CMS", COMPOUND),
]


@pytest.mark.parametrize(("name", "data"), FILES, ids=[name for name, _ in FILES])
def test_each_is_named_and_no_damage_gives_another_kind_of_error(name, data):
    verifier = gateway.Verifier()
    with pytest.raises(InputError, match=name):
        verifier.verify(data)
    for changed in flipped(data, data, 40) if name != "DigiDoc" else ():
        with pytest.raises(InputError):
            verifier.verify(changed)


def test_the_command(tmp_path):
    (tmp_path / "a.asice").write_bytes(FILES[0][1])
    assert "ASiC container" in eais("verify", tmp_path / "a.asice", status=2).stderr
