"""From B to LTA, and what each level is good for."""

from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import cms

from gateway import signing
from gateway.crypto.algorithms import STREEBOG_256
from gateway.crypto.hashes import hash_of
from gateway.errors import RejectedError, ServiceError, UsageError
from gateway.signatures import cades
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cms.signed_data import read_signed_data
from gateway.signatures.cms.signer_info import encode_attribute
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.content import Contents
from gateway.verifier import Verifier
from tests.support.cades import (
    CONTENT,
    edited,
    first_signer,
    outcomes,
    with_unsigned,
    without_unsigned,
    world_in,
)
from tests.support.outside import openssl

YEAR = timedelta(days=365)


def later(span):
    return datetime.now(UTC) + span


def stamps_of(signed):
    return cades.examine(signed, Contents(), ()).signatures[0].stamps


@pytest.mark.parametrize("algorithm", ["gost256", "gost512", "rsa", "ecdsa", "bign128", "bign192", "bign256"])
def test_each_algorithm_goes_from_b_to_lta_and_outlives_its_certificate(tmp_path, algorithm):
    with world_in(tmp_path, algorithm=algorithm) as world:
        steps = {"B": world.sign()}
        for level in ("T", "LT", "LTA"):
            steps[level] = world.extend(list(steps.values())[-1], level)
        for level, signed in steps.items():
            report = world.verify(signed, f"B-{level}")
            assert (report.verdict, report.signatures[0].level) == ("valid", level), list(report.problems())
            assert report.signatures[0].covered[0].content == CONTENT
    expired = world.offline(at=world.signer.certificate.not_after + YEAR)
    verdicts = [expired.verify(signed).verdict for signed in steps.values()]
    assert verdicts == ["indeterminate", "indeterminate", "valid", "valid"]
    if not algorithm.startswith("bign"):
        for signed in steps.values():
            arguments = "-verify", "-cades", "-binary", "-inform", "DER", "-purpose", "any"
            assert openssl("cms", *arguments, "-CAfile", world.ca.root_path, input=signed).stdout == CONTENT


def test_crls_serve_as_well_as_ocsp(world):
    verifier = Verifier(trust=world.ca.root_path, crl_urls=world.server.crl_urls)
    signed = signing.sign(CONTENT, world.signer, format="cades", level="LT", tsa=world.tsa, verifier=verifier)
    assert [each.name for each in cms.ContentInfo.load(signed)["content"]["crls"]] == ["crl", "crl"]
    assert world.offline(at=later(3 * YEAR)).verify(signed).verdict == "valid"


def test_openssl_accepts_the_signature_time_stamp(world, tmp_path):
    signer = first_signer(world.sign("T"))
    (tmp_path / "token").write_bytes(signer.unsigned_values(kinds.SIGNATURE_STAMP.oid)[0].raw)
    (tmp_path / "value").write_bytes(signer.signature)
    files = "-in", tmp_path / "token", "-data", tmp_path / "value", "-CAfile", world.ca.root_path
    assert b"OK" in openssl("ts", "-verify", "-token_in", *files).stdout


def test_extending_to_the_same_level_changes_nothing_below_lta(world):
    for level in ("T", "LT"):
        signed = world.sign(level)
        assert signing.extend(signed, level, verifier=world.offline()) == signed


def test_each_archive_stamp_protects_those_before_it_and_no_others(world):
    signed = world.extend(world.sign("LTA", options=signing.AdvancedOptions(content_timestamp=True)), "LTA")
    token = TimeStamper(world.tsa).stamp(STREEBOG_256, hash_of(STREEBOG_256, first_signer(signed).signature))
    signed = with_unsigned(signed, encode_attribute(kinds.SIGNATURE_STAMP.oid, token))
    assert [each.protected_by for each in stamps_of(signed)] == [(2, 3), (2, 3), (3,), (), ()]
    assert world.offline().verify(signed).verdict == "valid"


@pytest.mark.parametrize("loss", ["certificates", "revocations", "stamp"])
def test_an_archive_stamp_notices_what_was_taken_out(world, loss):
    signed = world.sign("LTA")
    if loss == "stamp":
        signed = without_unsigned(signed, kinds.SIGNATURE_STAMP.oid)
    else:
        kept = [
            each for each in getattr(read_signed_data(signed), loss) if each == world.signer.certificate.der
        ]
        signed = edited(signed, **{loss: tuple(kept)})
    report = world.verify(signed)
    archive = report.signatures[0].timestamps[-1]
    assert (report.verdict, archive.intact) == ("invalid", False)
    assert outcomes(archive, "failed") == {"hash_index_mismatch"}
    assert not any(each.protected_by for each in stamps_of(signed))


def test_an_archive_stamp_cannot_be_moved_to_another_signature(world):
    stamp = first_signer(world.sign("LTA")).unsigned[-1].node.raw
    archive = world.verify(with_unsigned(world.sign("LT"), stamp)).signatures[0].timestamps[-1]
    assert "imprint_mismatch" in outcomes(archive, "failed")


def test_an_archive_stamp_outlives_the_compromise_of_the_first_authority(own_world, tmp_path):
    with world_in(tmp_path / "second") as second:
        anchors = [own_world.ca.root_path, second.ca.root_path]
        plain = own_world.sign("LT")
        archived = signing.extend(plain, "LTA", tsa=second.tsa, verifier=Verifier(trust=anchors, fetch=True))
    own_world.ca.revoke(
        own_world.ca.time_stamper().certificate, when=later(timedelta(days=1)), reason="key_compromise"
    )
    moment = later(timedelta(days=2))
    crls = [own_world.ca.crl(issuer, now=moment) for issuer in ("root", "ca")]
    verifier = Verifier(trust=anchors, crls=crls, at=moment)
    found = [verifier.verify(each).signatures[0] for each in (plain, archived)]
    assert [(each.timestamps[0].verdict, each.time_source, each.level) for each in found] == [
        ("invalid", "claimed", "B"),
        ("valid", "timestamp", "LTA"),
    ]
    assert found[1].verdict == "valid"


def test_a_revocation_after_the_stamp_does_no_harm(own_world):
    signed = own_world.sign("T")
    own_world.ca.revoke(own_world.signer.certificate, when=later(timedelta(hours=1)))
    own_world.server.clock = lambda: later(timedelta(hours=2))
    report = own_world.online(at=later(timedelta(hours=2))).verify(signed)
    assert (report.verdict, outcomes(report.signatures[0], "warning")) == ("valid", {"revoked_later"})


@pytest.mark.parametrize("level", ["T", "LT", "LTA"])
def test_a_revoked_or_broken_signature_is_not_extended(world, level):
    signer = world.ca.issue("Test Leaver")
    signed = world.sign(signer=signer)
    with pytest.raises(RejectedError, match="is broken"):
        world.extend(edited(signed, content=b"other"), level)
    world.ca.revoke(signer.certificate, when=later(-timedelta(minutes=1)))
    with pytest.raises(RejectedError, match="was revoked"):
        world.extend(signed, level)


def test_an_expired_signature_gets_no_first_stamp(world):
    signer = world.ca.issue("Test Late", not_before=later(-2 * YEAR), not_after=later(-YEAR))
    with pytest.raises(RejectedError, match="not in force"):
        world.extend(world.sign(signer=signer, force=True), "T")


def test_what_a_level_needs_is_named(world):
    signed = world.sign("T")
    with pytest.raises(UsageError, match="--trust"):
        signing.extend(signed, "LT")
    with pytest.raises(UsageError, match="--tsa"):
        signing.extend(signed, "LTA", verifier=world.online())
    with pytest.raises(UsageError, match="turned off"):
        signing.extend(signed, "LT", verifier=world.online(revocation=False))
    with pytest.raises(RejectedError, match="not known whether"):
        signing.extend(signed, "LT", verifier=world.offline())
    with pytest.raises(UsageError, match="--content"):
        world.extend(world.sign(packaging="detached"), "T")


def test_an_outage_is_worth_retrying_and_an_untrusted_authority_is_not(world, tmp_path):
    with world_in(tmp_path) as other:
        signed = other.sign("T")
        with pytest.raises(RejectedError, match="archive-time-stamp"):
            signing.extend(signed, "LTA", tsa=world.tsa, verifier=other.online())
        silent = other.server.url + "/nothing"
        with pytest.raises(ServiceError):
            signing.extend(signed, "LT", verifier=other.offline(ocsp_urls=[silent]))


def test_an_archive_stamp_of_an_older_kind_is_named_and_left_alone(world):
    stamp = first_signer(signed := world.sign("T")).unsigned[0].values[0].raw
    signed = with_unsigned(signed, encode_attribute("1.2.840.113549.1.9.16.2.48", stamp))
    (signature,) = world.verify(signed).signatures
    assert signature.level == "T"
    assert any(
        "archive-time-stamp-v2" in each.message and each.status == "warning" for each in signature.checks
    )
    with pytest.raises(RejectedError, match="archive-time-stamp-v2"):
        signing.cosign(signed, world.signer)
