import json

import pytest
from lxml import etree

from gateway.customs.bare_document import bare_document
from gateway.customs.envelope import wrap
from gateway.documents.reader import read_xml
from gateway.errors import InputError
from gateway.signing import sign
from tests.support.albums import DEMO
from tests.support.command import eais
from tests.support.outside import SAMPLES
from tests.support.sandbox import declarant, make_ca
from transforms.markup import SIGNATURE


def test_convert_reads_a_message_and_says_that_it_did_not_verify(tmp_path):
    signer, bare = declarant(make_ca(tmp_path)), eais("convert", "-", input=DEMO)
    assert not bare.stderr
    enveloped = sign(DEMO.encode(), signer, packaging="enveloped")
    for message in (enveloped, wrap(sign(enveloped, signer), ())):
        result = eais("convert", "-", input=message.decode())
        assert json.loads(result.stdout) == json.loads(bare.stdout)
        assert "not verified" in result.stderr


def test_a_container_keeps_its_documents():
    root = read_xml((SAMPLES / "signed/envelope-container.xml").read_bytes())
    count = len(list(root.iter("{*}DocBody")))
    document = bare_document(root)
    assert etree.QName(document).localname == "ED_Container"
    assert [len(each) for each in document.iter("{*}DocBody")] == [1] * count != []
    assert not list(document.iter(SIGNATURE))


def test_a_signature_without_a_document():
    with pytest.raises(InputError, match="exactly one XML document"):
        bare_document(etree.Element(SIGNATURE))
