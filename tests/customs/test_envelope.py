import base64
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.customs import container, envelope
from gateway.documents.reader import read_xml
from gateway.errors import InputError, UsageError
from gateway.schema.catalogue import Catalogue
from gateway.schema.namespaces import SOAP
from gateway.schema.validation import validate
from tests.support.albums import DEMO, album, zipped
from tests.support.outside import SAMPLES
from transforms import eais_transform

NOW = datetime(2026, 1, 1, tzinfo=UTC)
ID = "7C9E6679-7425-40DE-944B-E07FC1F90AE7"


def test_a_third_partys_envelope_is_read():
    opened = envelope.unwrap(read_xml((SAMPLES / "signed" / "envelope-container.xml").read_bytes()))
    assert (opened.envelope_id, opened.message_type, opened.receiver_customs) == (ID, "CMN.11023", "10000000")
    assert opened.initial_envelope_id is None
    assert container.is_signed(opened.payload)


def test_our_envelope_is_valid():
    headers = [
        envelope.routing_header(ID, "a", ["b", "c"], NOW, ID),
        envelope.application_header("5.23.0"),
        envelope.declaring_header("CMN.11023", "1", ("10000000", "19200")),
    ]
    assert validate(read_xml(envelope.wrap(DEMO.encode(), headers)), Catalogue()).problems == ()


def test_a_document_without_a_namespace_stays_so():
    assert (
        envelope.unwrap(read_xml(envelope.wrap(b'<?xml version="1.0"?>\n<a><b/></a>', ()))).payload.tag == "a"
    )


@given(st.text(min_size=1))
def test_a_header_value_stays_text(sender):
    try:
        header = envelope.routing_header(ID, sender, ["r"], NOW)
    except InputError:
        assert not sender.isprintable()
    else:
        assert envelope.unwrap(read_xml(envelope.wrap(b"<a/>", [header]))).sender == (sender.strip() or None)


def test_a_comment_does_not_cut_a_field_short():
    assert envelope.field_text(read_xml(b"<a> 10<!-- -->20 </a>")) == "1020"


def packed(content):
    return f"<Compressed>{base64.b64encode(zipped({'a.xml': content})).decode()}</Compressed>"


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ("<Body/>", "it holds 0"),
        ("<Body><a/><a/></Body>", "it holds 2"),
        ("<Body><a/></Body><Body><a/></Body>", "one Header and one Body"),
        ("<Body><a/></Body><Header/>", "one Header and one Body"),
        ("<Body>text<a/></Body>", "stray text"),
        ("<Body>&#160;<a/></Body>", "stray text"),
        ("<Body><Envelope/></Body>", "inside another"),
        ("<Body><Compressed>?</Compressed></Body>", "not base64"),
        ("<Body><Compressed><a/></Compressed></Body>", "nothing else"),
        pytest.param(f"<Body>{packed(packed('<a/>'))}</Body>", "inside another", id="twice"),
        pytest.param(f"<Body>{packed(' ' * 20_000_000)}</Body>", "limit", id="expansion"),
    ],
)
def test_an_unclear_envelope_is_refused(inside, message):
    with pytest.raises(InputError, match=message):
        envelope.unwrap(read_xml(f'<Envelope xmlns="{SOAP}">{inside}</Envelope>'.encode()))


def test_a_container_is_valid_by_the_real_album():
    documents = [read_xml(path.read_bytes()) for path in sorted((SAMPLES / "declarations").glob("*.xml"))]
    built = container.build_container(documents, album())
    assert validate(read_xml(built), album()).problems == ()
    assert [*map(eais_transform, container.members(read_xml(built)))] == [*map(eais_transform, documents)]
    assert (
        container.build_container(documents, album())
        == built
        != container.build_container(documents[:1], album())
    )


def test_a_container_needs_its_schema():
    with pytest.raises(UsageError, match="ED_Container"):
        container.build_container([read_xml(b"<a/>")], Catalogue())
