"""Grading against the baseline profiles and Recommendation 37, and signing to them."""

from dataclasses import replace

import pytest

from gateway import signing
from gateway.errors import UsageError
from gateway.signatures.advanced import AdvancedOptions, Place
from gateway.verifier import Requirements, Verifier
from tests.support.cades import CONTENT, edited, first_signer, with_unsigned
from tests.support.outside import corpus

CORE, LEVEL_1 = "sdeir-core", "sdeir-level1"


def grades(signature, status=None):
    checks = (each for each in signature.checks if each.name.startswith("profile."))
    return [each.name.removeprefix("profile.") for each in checks if status in (None, each.status)]


def failures(world, signed, profile, **options):
    return grades(world.verify(signed, profile, **options).signatures[0], "failed")


@pytest.mark.parametrize(
    ("level", "profile", "failed"),
    [
        ("B", "B-T", ["SignatureTimeStamp"]),
        ("T", "B-LT", ["validation_data"]),
        ("LT", "B-LTA", ["ArchiveTimeStamp"]),
        ("LTA", "b-b", []),
    ],
)
def test_a_baseline_profile_names_what_is_missing(world, level, profile, failed):
    report = world.verify(world.sign(level), profile)
    assert grades(report.signatures[0], "failed") == failed
    assert report.verdict == ("invalid" if failed else "valid")


@pytest.mark.parametrize(
    ("name", "profile", "failed"),
    [
        ("cades-extended-bes.pkcs7", "B-B", ["SigningTime"]),
        ("Signature-C-A-XL-1.p7m", "B-LT", ["forbidden"]),
        ("Signature-CBp-B-1.p7m", CORE, ["T1", "T3", "C-SDEIR"]),
        ("CAdESDoubleLTA.p7m", "B-T", []),
    ],
)
def test_real_files(name, profile, failed):
    report = Verifier().verify(
        corpus(f"cades/{name}").read_bytes(), requirements=Requirements(profile=profile)
    )
    assert grades(report.signatures[0], "failed")[: len(failed) or None] == failed


@pytest.mark.parametrize("profile", [CORE, LEVEL_1])
def test_signing_to_recommendation_37_meets_every_requirement(world, profile):
    options = AdvancedOptions(
        profile=profile, roles=("Broker",), commitments=("origin",), place=Place(country="BY")
    )
    signed = world.sign("T", options=replace(options, name="a.txt", mime_type="text/plain"))
    signed = signing.cosign(signed, world.signer, options=options, verifier=world.online())
    for number in ("1", "1", "1.2"):
        signed = signing.countersign(
            signed, world.signer, signature=number, options=options, verifier=world.online()
        )
    report = world.verify(signed, profile)
    assert report.verdict == "valid", list(report.problems())
    assert grades(report.signatures[0]) == [*(f"T{number}" for number in range(1, 19)), "C-SDEIR"]
    assert {"T2", "T4", "T6"} < set(grades(report.signatures[0], "skipped"))
    assert dict(report.signatures[1].attributes)["content type"] == "text/plain"
    assert b"Content-Type: text/plain\r\nContent-Description: a.txt" in signed


def test_each_requirement_can_fail(world):
    core = world.sign("T", options=AdvancedOptions(profile=CORE))
    strict = world.sign(options=AdvancedOptions(profile=LEVEL_1))
    assert failures(world, core, LEVEL_1) == ["T11"]
    assert failures(world, edited(core, content=None), CORE, content=CONTENT) == ["T1", "C-SDEIR"]
    assert failures(world, with_unsigned(core, first_signer(core).unsigned[0].node.raw), CORE) == ["T7"]
    assert failures(world, edited(core, revocations=(world.ca.crl(),)), CORE) == ["C-SDEIR"]
    issuer_only = (world.signer.certificate.der, world.ca.issuing.certificate.der)
    assert failures(world, edited(strict, certificates=issuer_only), LEVEL_1) == ["T10"]
    verifier = world.online(certs=[world.signer.certificate.der])
    bare = verifier.verify(edited(strict, certificates=()), requirements=Requirements(profile=CORE))
    assert grades(bare.signatures[0], "failed") == ["T8"]
    odd = world.sign("T", options=AdvancedOptions(name="a", commitments=("2.999",), content_timestamp=True))
    assert failures(world, odd, LEVEL_1) == ["T11", "T16", "T17", "C-SDEIR"]


@pytest.mark.parametrize(
    ("level", "arguments", "message"),
    [
        ("B", {"packaging": "detached", "options": AdvancedOptions(profile=CORE)}, "T1"),
        ("T", {"options": AdvancedOptions(profile=CORE, content_timestamp=True)}, "content-time-stamp"),
        ("T", {"options": AdvancedOptions(profile="B-LTA")}, "ArchiveTimeStamp"),
    ],
)
def test_what_would_miss_its_profile_is_not_signed(world, level, arguments, message):
    with pytest.raises(UsageError, match=message):
        world.sign(level, **arguments)


def test_level_1_needs_the_whole_chain(world):
    alone, options = replace(world.signer, chain=()), AdvancedOptions(profile=LEVEL_1)
    with pytest.raises(UsageError, match="no root"):
        signing.sign(CONTENT, alone, format="cades", options=options)
    assert world.verify(world.sign(signer=alone, options=options), LEVEL_1).verdict == "valid"


def test_a_baseline_profile_sets_the_level(world):
    options = AdvancedOptions(profile="B-LTA")
    signed = signing.sign(
        CONTENT, world.signer, format="cades", tsa=world.tsa, verifier=world.online(), options=options
    )
    assert world.verify(signed, "B-LTA").signatures[0].level == "LTA"


def test_an_eais_signature_meets_no_profile(world):
    assert failures(world, signing.sign(b"<a/>", world.signer), "B-B") == ["format"]
