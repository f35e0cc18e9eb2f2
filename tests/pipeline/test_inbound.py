import base64
import copy
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from gateway.customs import envelope
from gateway.documents.reader import read_xml
from gateway.documents.source import without_declaration
from gateway.journal import queries
from gateway.journal.records import Direction
from gateway.pipeline import operator
from gateway.sandbox.customs import SandboxCustoms
from gateway.sandbox.loopback import LoopbackServer
from gateway.sandbox.starter import demo_declaration
from gateway.schema.catalogue import Catalogue
from gateway.signing import sign
from tests.support.albums import album, write_tree, xsd, zipped
from tests.support.outside import SAMPLES, corpus
from tests.support.pipeline import files, inbound, outbound
from tests.support.sandbox import COMPANY_INN, declarant

ID = "7C9E6679-7425-40DE-944B-E07FC1F90AE7"
DOCUMENT = demo_declaration(ID)
FORGED = without_declaration(DOCUMENT.replace(b"250.5", b"666"))
PART = {"packaging": "enveloped", "xpath": "//d:Goods", "namespaces": {"d": read_xml(DOCUMENT).nsmap[None]}}


def receive(site, data, **options):
    message = site.send(data, direction=Direction.INBOUND, **options)
    return message.state, message.reason


def customs_of(site, catalogue=None, **options):
    resources = site.pipeline.resources
    return SandboxCustoms(
        declarant(site.ca, "Test Customs"), resources.verifier, catalogue or resources.catalogue, **options
    )


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_a_signed_document_is_delivered_byte_for_byte(site, packaging):
    signed = sign(DOCUMENT, site.signer, packaging=packaging)
    assert site.send(signed).direction == "inbound"
    assert [each.read_bytes() for each in files(site.inbox)] == [signed]
    assert receive(site, envelope.wrap(signed, ())) == ("duplicate", None)


def test_an_inbox_never_signs(site):
    assert receive(site, DOCUMENT) == ("rejected", "invalid_signature")
    assert not files(site.out)


def test_only_the_valid_samples_that_openssl_signed_are_delivered(site):
    signed = SAMPLES / "signed"
    anything = '<xs:element name="Cargo"/>'
    write_tree(site.folder / "xsd", {"a.xsd": xsd("urn:example:cargo", anything), "b.xsd": xsd("", anything)})
    trust = {
        "anchors": signed / "pki/root.pem",
        "certs": signed / "pki/ca.pem",
        "crls": [*signed.glob("pki/*.crl")],
    }
    site.open(trust=trust, routes=[inbound(accept_partial=True)], inbound={"window_minutes": 1e8})
    refused = ("invalid_signature", "indeterminate_signature")
    for name, expected in json.loads((signed / "expected.json").read_text()).items():
        data = (signed / name).read_bytes()
        if expected["verdict"] != "valid":
            assert receive(site, data, client=name)[1] in refused, name
        elif site.pipeline.resources.verifier.verify(data).verdict == "valid":  # while its CRLs last
            assert receive(site, data, client=name)[1] not in refused, name


def test_a_compressed_body_is_delivered_unpacked_without_its_other_entries(site):
    archive = zipped({"a.xml": sign(DOCUMENT, site.signer), "b.xml": FORGED})
    message = envelope.wrap(b"<Compressed>%s</Compressed>" % base64.encodebytes(archive), ())
    assert site.send(message).state == "delivered"
    delivered = files(site.inbox)[0].read_bytes()
    assert b"Compressed" not in delivered
    assert site.pipeline.resources.verifier.verify(delivered).verdict == "valid"


def test_a_partial_signature_needs_the_routes_consent(site):
    signed = sign(DOCUMENT, site.signer, **PART)
    assert receive(site, signed) == ("rejected", "partial_signature")
    site.open(routes=[inbound(accept_partial=True)])
    assert receive(site, signed, again=True) == ("delivered", None)


@pytest.mark.parametrize("match", [{"customs_code": "1*"}, {"principal": "*"}, {"document_type": "Demo*"}])
def test_an_unsigned_part_chooses_no_route(site, match):
    site.open(routes=[inbound(accept_partial=True, match=match)])
    assert receive(site, sign(DOCUMENT, site.signer, **PART)) == ("held", "no_route")
    assert receive(site, sign(DOCUMENT, site.signer)) == ("delivered", None)


def test_the_signed_customs_code_outranks_the_header(site):
    header = envelope.declaring_header("CMN.1", customs=("20000000", "1"))
    signed = sign(DOCUMENT, site.signer).replace(b">10000000<", b">1<!-- -->0000000<")
    message = site.send(envelope.wrap(signed, [header]))
    assert (message.state, message.customs_code, message.message_type) == ("delivered", "10000000", "CMN.1")


def test_an_unsigned_xsi_nil_cannot_make_a_document_valid(site):
    write_tree(
        site.folder / "xsd", {"n.xsd": xsd("urn:n", '<xs:element name="N" type="xs:int" nillable="true"/>')}
    )
    nil = b'<N xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true" '
    signed = sign(b'<N xmlns="urn:n"/>', site.signer).replace(b"<N ", nil)
    assert receive(site, signed) == ("rejected", "invalid_document")


def wrappings(signer):
    enveloping = without_declaration(sign(DOCUMENT, signer))
    enveloped = without_declaration(sign(DOCUMENT, signer, packaging="enveloped"))
    signature = enveloped[enveloped.index(b"<Signature") : enveloped.index(b"</DemoDeclaration>")]
    end = b"</DemoDeclaration>"
    yield envelope.wrap(FORGED, [read_xml(enveloping)])
    yield envelope.wrap(enveloping, [read_xml(FORGED)])
    yield envelope.wrap(enveloping, [read_xml(b"<a>%s</a>" % FORGED)])
    yield envelope.wrap(enveloping, [read_xml(enveloping)])
    yield envelope.wrap(FORGED + enveloping, ())
    yield envelope.wrap(enveloping, ()).replace(b"<env:Body>", b"<env:Body>%s</env:Body><env:Body>" % FORGED)
    yield FORGED.replace(end, enveloping + end)
    yield FORGED.replace(end, signature + end)
    yield FORGED.replace(b"</Goods>", enveloped + b"</Goods>")
    yield enveloped.replace(signature, signature * 2)
    yield enveloped.replace(b"</Signature>", b"<Object>%s</Object></Signature>" % FORGED)
    yield enveloped.replace(b"</SignatureValue>", FORGED + b"</SignatureValue>")
    yield enveloping.replace(b"<Object", b'<Object Id="Object">%s</Object><Object' % FORGED)
    yield enveloping.replace(b"</Signature>", b'<Object Id="Other">%s</Object></Signature>' % FORGED)
    yield b"<Wrapper>%s%s</Wrapper>" % (FORGED, enveloping)


@pytest.mark.parametrize("direction", [Direction.INBOUND, None])
def test_moved_duplicated_or_wrapped_elements_reach_no_destination(site, direction):
    site.open(routes=[outbound(), inbound(accept_partial=True)])
    for number, data in enumerate(wrappings(site.signer)):
        assert site.send(data, direction=direction).state == "rejected", number
    assert files(site.inbox) == files(site.out) == []


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_a_rearranged_message_is_delivered_only_with_its_signed_document_alone(site, packaging):
    header = envelope.routing_header(ID, "a", ["b"], datetime.now(UTC))
    original = envelope.wrap(sign(DOCUMENT, site.signer, packaging=packaging), [header])
    size = len(list(read_xml(original).iter()))

    def bodies(root):
        return [envelope.to_bytes(each).split() for each in root.iter("{*}DemoDeclaration", "{*}Body")]

    @settings(max_examples=60)
    @given(st.integers(1, size - 1), st.integers(0, size - 1), st.booleans(), st.booleans())
    def check(source, target, keep, first):
        root = read_xml(original)
        moved, parent = (list(root.iter())[each] for each in (source, target))
        moved = copy.deepcopy(moved) if keep or parent in moved.iter() else moved
        parent.insert(0 if first else len(parent), moved)
        if receive(site, etree.tostring(root), client=str((source, target, keep, first)))[0] == "delivered":
            assert bodies(root) == bodies(read_xml(original))

    check()


@pytest.mark.parametrize("hours", [3, -3])
def test_a_signing_time_far_from_arrival_is_held(site, hours):
    site.open(inbound={"window_minutes": 120})
    site.clock.skip(hours=hours)
    message = site.send(sign(DOCUMENT, site.signer))
    for force, state in ((False, "held"), (True, "delivered")):
        assert (message.state, message.reason) == ("held", "outside_time_window")
        operator.retry(site.journal, [message.id], force=force)
        message = site.after_work(message)
        assert message.state == state


def test_a_route_can_name_its_signers_and_policies(site):
    signed = sign(DOCUMENT, site.signer)
    for keys, reason in (
        ({"signed_by": "1111111111"}, "unexpected_signer"),
        ({"policies": "1.2.3"}, "invalid_signature"),
        ({"signed_by": COMPANY_INN}, None),
    ):
        site.open(routes=[inbound(**keys)])
        assert receive(site, signed, again=True)[1] == reason


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"signed_by": "00" + COMPANY_INN}, None),
        ({"signed_by": "001111111111"}, "unexpected_signer"),
        ({"match": {"principal": "00" + COMPANY_INN}}, None),
        ({"match": {"principal": "001111111111"}}, "no_route"),
    ],
)
def test_a_route_may_give_a_company_behind_two_zeros(site, keys, reason):
    site.open(routes=[inbound(**keys)])
    assert receive(site, sign(DOCUMENT, site.signer))[1] == reason


def test_an_answer_is_tied_to_its_message(either):
    site, answers = either, either.folder / "answers"
    site.open()
    with LoopbackServer() as server:
        url = server.mount("customs", customs_of(site, answers=answers))
        site.open(destinations={**site.table["destinations"], "out": {"kind": "http", "url": url}})
        sent = site.send(DOCUMENT, client="erp")
    answer = site.send(files(answers)[0].read_bytes())
    assert (answer.state, answer.answers, answer.message_type) == ("delivered", sent.id, "CMN.00002")
    assert queries.message(site.journal, sent.id).result_code == answer.result_code == "00.00000.00"
    assert queries.history(site.journal, sent)[-1].kind == "answered"


def test_an_answer_cannot_be_steered_to_another_message(site):
    first, second = site.send(DOCUMENT), site.send(demo_declaration())
    answer = customs_of(site).answer((site.out / first.file_name).read_bytes())
    assert site.send(answer, client="stranger").answers is None
    steered = answer.replace(first.envelope_id.encode(), second.envelope_id.encode())
    assert receive(site, steered) == ("held", "answer_mismatch")
    assert {queries.message(site.journal, each.id).result_code for each in (first, second)} == {None}


def test_the_sandbox_customs_gives_each_fault_its_code(site):
    site.open()
    revoked = declarant(site.ca)
    site.ca.revoke(revoked.certificate, when=datetime(2020, 1, 1, tzinfo=UTC))
    customs = SandboxCustoms(site.signer, site.open().resources.verifier, Catalogue())
    good = sign(DOCUMENT, site.signer)
    header = envelope.routing_header(ID, "a", ["b"], datetime.now(UTC))
    for body, code in (
        (DOCUMENT, "01.00051.01"),
        (good.replace(b"250.5", b"1"), "01.00051.01"),
        (sign(DOCUMENT, revoked), "01.00052.04"),
        (sign(DOCUMENT.replace(b"250.5", b"x"), site.signer), "01.00071.01"),
        (sign(DOCUMENT.replace(b":1.0", b":9.0"), site.signer), "01.00071.03"),
        (good, "00.00000.00"),
        (good, "00.00000.00"),
        (sign(demo_declaration(), site.signer), "02.00000.99"),
    ):
        assert read_xml(customs.answer(envelope.wrap(body, [header]))).findtext(".//{*}ResultCode") == code


def test_with_an_album_the_answer_is_its_result_document(site):
    site.open(schemas=[corpus("album-5.23.0")])
    sent = site.send((SAMPLES / "declarations" / "declaration-1.xml").read_bytes())
    assert sent.principal == COMPANY_INN
    answer = site.send(customs_of(site, album()).answer(files(site.out)[0].read_bytes()))
    assert (answer.document_type, answer.answers, answer.result_code) == ("Result", sent.id, "00.00000.00")
