import json
from datetime import UTC, datetime, timedelta

import pytest

from gateway.customs import envelope
from gateway.documents.reader import read_xml
from gateway.journal import queries
from gateway.journal.records import Part
from gateway.pipeline import operator
from gateway.pipeline.steps import signing as steps
from gateway.sandbox import x509
from gateway.sandbox.loopback import Response
from gateway.sandbox.starter import demo_declaration
from gateway.schema.json.mapping import xml_to_json
from gateway.signatures.eais.completing import signature_value
from gateway.signing import sign
from tests.support.albums import write_tree
from tests.support.outside import openssl
from tests.support.pipeline import files, outbound, verified_ids
from tests.support.sandbox import COMPANY_INN, MCD_ID, declarant, make_ca, power, representative, services

ID = "7C9E6679-7425-40DE-944B-E07FC1F90AE7"
DOCUMENT = demo_declaration(ID)


def outcome(message):
    return message.state, message.reason


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_a_document_is_signed_wrapped_and_delivered(site, packaging):
    pipeline = site.open(routes=[outbound(packaging=packaging, message_type="CMN.11023")])
    message = site.send(DOCUMENT)
    (path,) = files(site.out)
    assert verified_ids(pipeline.resources.verifier, [path]) == [ID]
    opened = envelope.unwrap(read_xml(path.read_bytes()))
    assert (opened.envelope_id, opened.message_type) == (message.envelope_id, "CMN.11023")
    assert (opened.receiver_customs, message.principal) == ("10000000", COMPANY_INN)
    assert queries.content(site.journal, message, Part.ORIGINAL) == DOCUMENT
    assert queries.content(site.journal, message, Part.SIGNED) == path.read_bytes()
    report = json.loads(queries.content(site.journal, message, Part.REPORT))
    assert report["verification"]["signatures"][0]["packaging"] == packaging
    assert [each.kind for each in queries.history(site.journal, message)] == [
        "received",
        "ready",
        "delivered",
    ]
    assert not message.integrity_only


@pytest.mark.parametrize(
    ("match", "options", "fits"),
    [
        ({"document_type": "DemoDeclaration"}, {}, True),
        ({"document_type": ["Other", "DemoDeclaration:1.0"]}, {}, True),
        ({"document_type": "DemoDeclaration:2.0"}, {}, False),
        ({"customs_code": "100*"}, {}, True),
        ({"customs_code": "100*"}, {"customs_code": "20000000"}, False),
        ({"message_type": "*"}, {}, False),
        ({"message_type": "CMN.11024"}, {"message_type": "CMN.11024"}, True),
        ({"principal": COMPANY_INN}, {}, True),
        ({"principal": COMPANY_INN, "customs_code": "2*"}, {}, False),
        ({"client": "erp"}, {"client": "erp"}, True),
        ({"client": "erp"}, {}, False),
        ({"document_type": []}, {}, False),
    ],
)
def test_the_first_route_that_fits_is_taken(site, match, options, fits):
    site.open(routes=[outbound("special", match=match), outbound("rest")])
    assert site.send(DOCUMENT, **options).route == ("special" if fits else "rest")


def test_a_message_without_a_route_is_held_until_there_is_one(site):
    site.open(routes=[outbound(match={"customs_code": "2*"})])
    message = site.send(DOCUMENT)
    assert outcome(message) == ("held", "no_route")
    assert "customs_code 10000000" in message.note
    site.open()
    operator.retry(site.journal, [message.id])
    assert site.after_work(message).state == "delivered"


@pytest.mark.parametrize(
    ("data", "reason", "words"),
    [
        (b"", "unreadable", "empty"),
        (DOCUMENT[:-30], "unreadable", "not well-formed"),
        (DOCUMENT.decode().encode("cp1251"), "unreadable", "windows-1251"),
        (DOCUMENT.replace(b"0901210001", b"9"), "invalid_document", "TNVEDCode"),
        (b"<Unknown/>", "invalid_document", "no schema"),
        (b"{", "unreadable", "JSON"),
    ],
)
def test_a_bad_document_is_rejected_with_its_cause(site, data, reason, words):
    message = site.send(data)
    assert outcome(message) == ("rejected", reason)
    assert words in message.note
    assert not files(site.out)


def test_json_is_the_same_document_as_its_xml(site):
    as_json = xml_to_json(DOCUMENT, site.open().resources.catalogue)
    assert outcome(site.send(as_json.replace(b"0901210001", b"9"))) == ("rejected", "invalid_document")
    first = site.send(as_json.decode().encode("utf-16"), "a.json")
    assert first.state == "delivered"
    assert site.send(DOCUMENT).duplicate_of == first.id


def test_a_submitted_envelope_keeps_its_headers(site):
    own = [
        envelope.routing_header(ID, "erp", ["x"], datetime.now(UTC)),
        envelope.build("urn:x", "Extra", ("A", "1")),
    ]
    assert site.send(envelope.wrap(DOCUMENT, own), message_type="CMN.1").envelope_id == ID
    opened = envelope.unwrap(read_xml(files(site.out)[0].read_bytes()))
    assert (opened.sender, opened.header("urn:x")[0].text, opened.message_type) == ("erp", "1", "CMN.1")


def test_a_container_signs_each_document_and_then_the_whole(site):
    theirs = sign(demo_declaration(), declarant(site.ca, "Test Carrier"))
    folder = write_tree(
        site.folder / "set", {"1.xml": DOCUMENT, "2.xml": theirs, "3.xml": demo_declaration()}
    )
    for known in (0, 1):
        summary = site.open().submit([folder], container=True)
        assert (summary.total, summary.delivered, summary.known) == (1, 1, known)
    assert queries.page(site.journal)[0].customs_code == "10000000"
    (path,) = files(site.out)
    report = site.pipeline.resources.verifier.verify(path.read_bytes())
    assert report.verdict == "valid"
    assert ["Carrier" in each.signer.name for each in report.signatures] == [False, False, True, False]


@pytest.mark.parametrize("trust", [{}, None])
def test_a_container_with_a_broken_signature_inside_is_rejected(site, trust):
    folder = write_tree(
        site.folder / "set", {"1.xml": sign(DOCUMENT, site.signer).replace(b"250.5", b"250.6")}
    )
    assert (
        site.open(trust=site.table["trust"] if trust is None else trust)
        .submit([folder], container=True)
        .rejected
    )
    assert not files(site.out)


@pytest.mark.parametrize(
    ("signed_days_ago", "fault", "state"),
    [
        (60, None, "delivered"),
        (10, None, "rejected"),
        (60, "altered", "rejected"),
        (60, "revoked", "rejected"),
        (60, "suspended", "queued"),
    ],
)
def test_a_container_may_enclose_a_document_whose_certificate_has_since_expired(
    site, monkeypatch, signed_days_ago, fault, state
):
    now, day = datetime.now(UTC), timedelta(days=1)
    carrier = declarant(site.ca, "Test Carrier", not_before=now - 400 * day, not_after=now - 30 * day)
    then = now - signed_days_ago * day
    with monkeypatch.context() as patch:
        patch.setattr(
            "gateway.signing.signature_value", lambda octets, *_: signature_value(octets, carrier, then, None)
        )
        theirs = sign(DOCUMENT, carrier, force=True)
    if fault == "revoked":
        site.ca.revoke(carrier.certificate, when=then - day)
    if fault == "suspended":  # by a list that ran out before the signing; the current one is too late to tell
        hold = x509.Revocation(carrier.certificate.serial, then - 3 * day, "certificate_hold")
        crl = x509.write_crl(site.ca.issuing, [hold], then - 3 * day, then - 2 * day)
        site.table["trust"]["crls"] = [
            str(write_tree(site.folder / "old", {"hold.crl": crl})),
            *map(str, site.ca.crl_paths),
        ]
    theirs = theirs.replace(b"250.5", b"250.6") if fault == "altered" else theirs
    site.open().submit([write_tree(site.folder / "set", {"1.xml": theirs})], container=True)
    assert queries.page(site.journal)[0].state == state
    assert len(files(site.out)) == (state == "delivered")
    for path in files(site.out):
        report = site.pipeline.resources.verifier.verify(path.read_bytes())
        assert [each.verdict for each in report.signatures] == ["valid", "indeterminate"]
        stored = queries.content(site.journal, queries.page(site.journal)[0], Part.REPORT)
        assert json.loads(stored)["verification"]["verdict"] == report.verdict == "indeterminate"
    assert site.send(theirs).state != "delivered"  # by itself, as an inbound message


def test_without_anchors_only_our_own_signature_is_excused(site):
    site.open(trust={})
    message = site.send(DOCUMENT)
    assert (message.state, message.integrity_only) == ("delivered", True)
    theirs = sign(demo_declaration(), site.signer)
    assert outcome(site.send(theirs)) == ("held", "indeterminate_signature")
    assert (
        site.pipeline.submit([write_tree(site.folder / "set", {"1.xml": theirs})], container=True).held == 1
    )
    assert (len(files(site.out)), files(site.inbox)) == (1, [])


def test_without_anchors_a_faulty_signature_is_still_caught(site, monkeypatch):
    monkeypatch.setattr(
        steps, "sign", lambda *given, **keys: sign(*given, **keys).replace(b"250.5", b"250.6")
    )
    site.open(trust={})
    assert outcome(site.send(DOCUMENT)) == ("rejected", "invalid_signature")


def test_an_expired_or_revoked_signer_delivers_nothing(site):
    expired = declarant(site.ca, not_after=datetime.now(UTC) - timedelta(days=1))
    site.open(trust={}, signers={"main": site.keys_of(expired)})
    message = site.send(DOCUMENT)
    assert outcome(message) == ("held", "cannot_sign")
    assert "expired" in message.note
    site.ca.revoke(site.signer.certificate, when=datetime.now(UTC) - timedelta(hours=1))
    site.open()
    assert outcome(site.send(DOCUMENT, again=True)) == ("rejected", "invalid_signature")
    assert not files(site.out)


def test_missing_revocation_data_delivers_nothing(site):
    site.open(trust={**site.table["trust"], "crls": []})
    assert outcome(site.send(DOCUMENT)) == ("queued", "indeterminate_signature")
    assert not files(site.out)


@pytest.mark.parametrize(
    ("demand", "state"),
    [
        ({"policies": "1.2.643.100.113.1"}, "delivered"),
        ({"policies": "1.2.643.100.113.2"}, "rejected"),
        ({"extended_key_usages": "1.2.643.3.215.4"}, "rejected"),
    ],
)
def test_a_route_can_demand_oids(site, demand, state):
    site.open(routes=[outbound(**demand)])
    assert site.send(DOCUMENT).state == state


@pytest.mark.parametrize("anchored", [True, False])
def test_powers_are_checked_and_a_dead_authority_loses_nothing(site, anchored):
    with services(site.ca, powers=[power(powers=("DECLARE",))]) as server:
        attorney = {"mcd_id": MCD_ID, "inn_principal": COMPANY_INN, "tsa": server.tsa_url}
        site.table.update(authority={"url": server.authority_url}, retry={"attempts": 3})
        site.table.update(
            signers={"main": site.keys_of(representative(site.ca))}, **({} if anchored else {"trust": {}})
        )
        for route in (outbound(powers="PAY", **attorney), outbound(powers="DECLARE")):
            site.open(routes=[route])
            assert outcome(site.send(demo_declaration())) == ("rejected", "invalid_signature")
        site.table["routes"] = [outbound(powers="DECLARE", **attorney)]
        site.open(authority={"url": server.mount("down", lambda _: Response(503))})
        message = site.send(DOCUMENT)
        for state in ("queued", "queued", "held"):
            assert outcome(site.after_work(message)) == (state, "indeterminate_signature")
            site.clock.skip(seconds=200)
        assert not files(site.out)
        site.open()
        operator.retry(site.journal, [message.id])
        assert site.after_work(message).state == "delivered"
    assert MCD_ID.encode() in files(site.out)[0].read_bytes()


def test_a_route_that_stamps_does_not_deliver_with_a_stamp_that_proves_nothing(site, tmp_path):
    with services(make_ca(tmp_path / "stranger")) as server:
        site.open(routes=[outbound(tsa=server.tsa_url)])
        assert outcome(site.send(DOCUMENT)) == ("held", "indeterminate_signature")
    assert not files(site.out)


def test_a_client_is_limited_to_its_signers(site):
    assert outcome(site.send(DOCUMENT, client="a", signers=())) == ("rejected", "signer_not_allowed")
    assert site.send(DOCUMENT, client="a", signers=("main",), again=True).state == "delivered"


def test_a_fault_of_ours_holds_one_message_and_no_other(site, monkeypatch):
    faults = [ZeroDivisionError()]

    def flaky(*given, **keys):
        if faults:
            raise faults.pop()
        return sign(*given, **keys)

    monkeypatch.setattr(steps, "sign", flaky)
    summary = site.open().submit([site.batch(3)[0]])
    assert (summary.held, summary.delivered) == (1, 2)


def test_an_attachment_is_signed_as_cades_that_openssl_accepts(site):
    site.open(
        routes=[outbound("files", format="cades", match={"file_name": ["*.pdf", "*.docx"]}), outbound()]
    )
    content = b"PK\x03\x04 an office document"
    folder = write_tree(site.folder / "set", {"Счёт №1.DOCX": content, "a.xml": DOCUMENT, "b.bin": b"\x01"})
    summary = site.pipeline.submit([folder])
    assert (summary.delivered, summary.rejected, len(files(site.out))) == (2, 1, 1)
    (path,) = site.out.glob("*.Счёт_1.DOCX.p7s")
    trust = ("-CAfile", site.ca.ca_path, "-partial_chain", "-purpose", "any")
    assert openssl("cms", "-verify", "-binary", "-inform", "DER", "-in", path, *trust).stdout == content


@pytest.mark.parametrize("given", [" ", "\udcff", "a\nb", "x" * 251])
def test_an_option_cannot_make_the_envelope_invalid(site, given):
    assert site.send(demo_declaration(), message_type=given).reason == "invalid_envelope"


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
@pytest.mark.parametrize("encoding", ["UTF-16", "windows-1251"])
def test_the_files_encoding_and_prolog_stay_out_of_the_envelope(site, packaging, encoding):
    text = demo_declaration().decode().replace('UTF-8"?>', f'{encoding}"?><?xml-stylesheet href="a"?>')
    site.open(routes=[outbound(packaging=packaging)])
    assert site.send(f"{text}<!--end-->".encode(encoding)).state == "delivered"
    sent = files(site.out)[0].read_text(encoding="utf-8")
    assert ("Кофе жареный" in sent, "stylesheet" in sent, "<!--" in sent) == (True, False, False)
