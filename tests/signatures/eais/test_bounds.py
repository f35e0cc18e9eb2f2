"""A small message cannot buy a large amount of work, or of memory that stays."""

import gc
import json
import threading
import weakref

import pytest
from lxml import etree

import gateway
from gateway import limits
from gateway.crypto import ber, der
from gateway.documents.reader import read_xml
from gateway.errors import ServiceError
from gateway.pki.objects.certificate import read_certificate
from gateway.pki.objects.crl import read_crl
from gateway.pki.objects.extensions import profile_of
from gateway.pki.objects.signed import signature_of
from tests.support import pki
from tests.support.messages import CARGO, POWER, bare, container, reasons, signature_in, with_value
from tests.support.sandbox import representative, trust_options


@pytest.fixture(scope="module")
def signature(signer):
    return signature_in(gateway.sign(CARGO, signer, packaging="enveloped"))


def test_asn1_members_are_counted_over_a_whole_value(signer, verifier, monkeypatch):
    signed = gateway.sign(CARGO, signer)
    monkeypatch.setattr(limits, "ASN1_MEMBERS", 1000)
    part = b"\x30\x80" + der.NULL * 900 + b"\0\0"
    with pytest.raises(gateway.LimitError, match="limit of 1000"):
        verifier.verify(with_value(signed, b"\x30\x80" + part * 2 + b"\0\0"))


def test_only_the_entries_of_a_crl_may_be_many():
    ca = pki.new_root()
    count = limits.RECORD_MEMBERS + 1
    content, *rest = ber.parse(ca.crl(0, 1, pki.entry(ca, 0))).children
    fields = [each.raw for each in content.children]

    def with_field(index, field):
        changed = der.sequence(*fields[:index], field, *fields[index + 1 :])
        return der.sequence(changed, *(each.raw for each in rest))

    long = read_crl(with_field(5, der.sequence(content.children[5].content * count)))
    assert sum(1 for _ in long.entries()) == count
    with pytest.raises(gateway.LimitError):
        read_crl(with_field(1, b"\x30\x80" + der.NULL * count + b"\0\0"))


def test_large_certificates_push_each_other_out_of_the_caches():
    ca, seen = pki.new_root(), []
    for _ in range(100):
        certificate = read_certificate(ca.issue("Large", pki.unknown("1.2.3", bytes(60_000))).der)
        assert profile_of(certificate) is profile_of(certificate)
        assert signature_of(certificate) is signature_of(certificate)
        seen.append(weakref.ref(certificate))
    gc.collect()
    assert (seen[0](), seen[-1]()) == (None, certificate)


def test_names_do_not_pile_up_in_a_thread(monkeypatch):
    monkeypatch.setattr(limits, "INTERNED_BYTES", 10_000)
    sizes = []

    def read_many():
        for number in range(10):
            root = read_xml(b"<a>%s</a>" % b"".join(b"<n%d.%d/>" % (number, at) for at in range(2000)))
            sizes.append((len(root), etree.memory_debugger.dict_size()))
        with pytest.raises(gateway.InputError, match="not well-formed"):
            read_xml(b"<a>")
        sizes.append(sizes[0])

    (thread := threading.Thread(target=read_many)).start()
    thread.join()
    assert sizes == [(2000, sizes[0][1])] * 11


@pytest.mark.parametrize(
    "start",
    [
        b'<a xmlns="urn:%s">' % (b"x" * 5000),
        b"<a %s>" % b" ".join(b'xmlns:p%d="u:a"' % n for n in range(300)),
    ],
    ids=["long", "many"],
)
def test_the_namespaces_around_a_signature_are_bounded(verifier, signature, start):
    with pytest.raises(gateway.LimitError, match="namespace"):
        verifier.verify(start + signature + b"</a>")


@pytest.mark.parametrize(
    "start",
    [b"<KeyInfo %s " % b" ".join(b'a%d=""' % n for n in range(100)), b"x<!---->" * 1000 + b"<KeyInfo "],
    ids=["attributes", "texts"],
)
def test_a_cluttered_signature_is_refused_in_one_line(signer, verifier, start):
    report = verifier.verify(gateway.sign(CARGO, signer).replace(b"<KeyInfo ", start))
    (problem,) = (each for each in report.problems() if each.reason == "schema_violation")
    assert "far more" in problem.message


def test_a_report_does_not_grow_with_the_square_of_the_message(verifier, signature):
    name = b"n" * 1000
    deep = b"<%s>" % name * 50 + signature * 100 + b"</%s>" % name * 50
    report = verifier.verify(b"<a>%s%s</a>" % (deep, signature * 10))
    (covered,) = report.signatures[-1].covered
    assert (len(covered.uncovered), covered.uncovered[-1]) == (21, "80 more signatures")
    assert covered.uncovered[0].endswith("/Signature[1]")
    assert len(json.dumps(report.to_dict())) < 3_000_000


def test_an_authority_that_is_down_is_waited_for_once_in_a_message(ca):
    asked = []

    class Down:
        def ask(self, query):
            asked.append(query)
            raise ServiceError("no answer")

    signed = bare(gateway.sign(CARGO, representative(ca), **POWER))
    verifier = gateway.Verifier(**trust_options(ca), authority=Down())
    for messages in (1, 2):
        report = verifier.verify(container(signed, signed, signed))
        assert [reasons(each) for each in report.signatures] == [{"authority_unavailable"}] * 3
        assert len(asked) == messages
