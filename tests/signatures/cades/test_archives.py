"""The archive stamp against the standard's text, and what earns a level."""

import hashlib
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import cms, core, tsp

from gateway import signing
from gateway.crypto import der
from gateway.crypto.algorithms import SHA256, SHA512
from gateway.crypto.identifiers import write_digest
from gateway.signatures.cades.archive import add_archive_stamp
from gateway.signatures.cades.container import open_container
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import encode_attribute
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.content import Contents
from tests.support.cades import CONTENT, edited, first_signer, outcomes, with_unsigned

ARCHIVE, INDEX = "0.4.0.1733.2.4", "0.4.0.19122.1.5"
FIELDS = "version", "sid", "digest_algorithm", "signed_attrs", "signature_algorithm", "signature"


def sha256(data):
    return hashlib.sha256(data).digest()


@pytest.mark.parametrize("packaging", ["enveloping", "detached"])
def test_our_archive_stamps_follow_9_5(world, packaging):
    """With asn1crypto and hashlib alone."""
    signed = world.sign(signer=world.ca.issue("Test RSA", algorithm="rsa"), packaging=packaging)
    signed = signing.countersign(signed, world.signer, content=CONTENT)
    for _ in range(2):
        signed = world.extend(signed, "LTA", content=CONTENT)
    data = cms.ContentInfo.load(signed)["content"]
    (signer,) = data["signer_infos"]
    pairs = [(each["type"], value) for each in signer["unsigned_attrs"] for value in each["values"]]
    places = [at for at, (kind, _) in enumerate(pairs) if kind.dotted == ARCHIVE]
    assert len(places) == 2
    for at in places:
        token = cms.ContentInfo.load(pairs[at][1].dump())["content"]
        (attribute,) = token["signer_infos"][0]["unsigned_attrs"]
        (index,) = (each.dump() for each in attribute["values"])
        algorithm, *lists = (list(each.values()) for each in core.Sequence.load(index).native.values())
        assert (attribute["type"].dotted, algorithm[0]) == (INDEX, "2.16.840.1.101.3.4.2.1")
        for listed, name in zip(lists, ("certificates", "crls"), strict=False):
            present = {sha256(each.dump()) for each in data[name]}
            # A renewal may add validation data, which the earlier stamp cannot list.
            assert set(listed) == present if at == places[-1] else set() < set(listed) <= present
        assert sorted(lists[2]) == sorted(sha256(kind.dump() + value.dump()) for kind, value in pairs[:at])
        kind = data["encap_content_info"]["content_type"].dump()
        stamped = kind + sha256(CONTENT) + b"".join(signer[name].dump() for name in FIELDS) + index
        info = tsp.TSTInfo.load(token["encap_content_info"]["content"].contents)
        assert info["message_imprint"]["hashed_message"].native == sha256(stamped)


@pytest.mark.parametrize("fault", [None, "stale", "forged", "partial"])
def test_lt_needs_data_that_serves_offline(world, fault):
    issued = datetime.now(UTC) - timedelta(days=900 if fault == "stale" else 0)
    signed, own, root = world.sign("T"), world.ca.crl("ca", now=issued), world.ca.crl("root")
    if fault == "forged":
        own = own[:-1] + bytes([own[-1] ^ 1])
    signed = edited(signed, revocations=(own,) if fault == "partial" else (own, root))
    (found,) = world.verify(signed).signatures
    assert (found.verdict, found.level) == ("valid", "T" if fault else "LT")
    assert world.offline().verify(signed).verdict == ("indeterminate" if fault else "valid")
    assert world.verify(signed, "B-LT").verdict == ("invalid" if fault else "valid")


def test_an_archive_stamp_without_validation_data_is_not_lta(world):
    signed = world.sign("T")
    container = open_container(signed, Contents(), ())
    signer = add_archive_stamp(container, first_signer(signed), SHA256, TimeStamper(world.tsa))
    (found,) = world.verify(edited(signed, signers=(signer,))).signatures
    assert (found.verdict, found.level, len(found.timestamps)) == ("valid", "T", 2)


def test_the_index_and_its_stamp_must_share_a_digest(world):
    signed = world.sign("LT")
    container, signer = open_container(signed, Contents(), ()), first_signer(signed)
    index = der.sequence(write_digest(SHA512), *[der.sequence()] * 3)
    stamped = der.oid(oids.DATA) + sha256(CONTENT) + b"".join(each.raw for each in signer.fields) + index
    token = with_unsigned(
        TimeStamper(world.tsa).stamp(SHA256, sha256(stamped)), encode_attribute(INDEX, index)
    )
    mixed = signer.with_unsigned(encode_attribute(ARCHIVE, token))
    alike = add_archive_stamp(container, signer, SHA256, TimeStamper(world.tsa))
    for each, warnings in ((mixed, {"malformed_attribute"}), (alike, set())):
        stamp = world.verify(edited(signed, signers=(each,))).signatures[0].timestamps[-1]
        assert (stamp.verdict, outcomes(stamp, "warning")) == ("valid", warnings)


def test_a_copy_of_a_signature_is_named(world):
    signed = world.sign()
    report = world.verify(edited(signed, signers=(first_signer(signed),) * 2))
    assert [outcomes(each, "warning") for each in report.signatures] == [set(), {"duplicate_signature"}]
