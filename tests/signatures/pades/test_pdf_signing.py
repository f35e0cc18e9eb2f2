"""Levels, several signers and profiles."""

from datetime import timedelta

import pytest

from gateway import AdvancedOptions, Place, VisibleStamp, limits, signing
from gateway.errors import InputError, RejectedError, UsageError
from gateway.signatures.pades import extending
from tests.support.cades import outcomes, world_in
from tests.support.pdf import byte_ranges, make_pdf, page, revised, sign_pdf, text

LEVELS = ("B", "T", "LT", "LTA")


def failures(report):
    return {check.name: check.message for check in report.problems()}


@pytest.mark.parametrize("algorithm", ["gost256", "gost512", "rsa", "ecdsa", "bign128"])
def test_each_kind_of_key_reaches_each_level_and_outlives_its_certificate(tmp_path, algorithm):
    with world_in(tmp_path, algorithm=algorithm) as world:
        files = [sign_pdf(world, level) for level in LEVELS]
        for level, signed in zip(LEVELS, files, strict=True):
            report = world.verify(signed, f"B-{level}")
            assert (report.verdict, report.partial) == ("valid", False), failures(report)
            assert (report.signatures[0].format, report.signatures[0].level) == ("pades", level)
            assert signed.startswith(make_pdf())
    expired = world.offline(at=world.signer.certificate.not_after + timedelta(days=365))
    assert [expired.verify(each).verdict for each in files] == ["indeterminate"] * 2 + ["valid"] * 2


def test_two_signatures_are_extended_step_by_step(world):
    signed = signing.cosign(sign_pdf(world), world.ca.issue("Second Signer"))
    for level in LEVELS[1:]:
        before, signed = signed, world.extend(signed, level)
        report = world.verify(signed, f"B-{level}")
        assert signed.startswith(before)
        assert (report.verdict, report.partial) == ("valid", False), failures(report)
        assert [(each.signer.name, each.level, each.time_source) for each in report.signatures] == [
            ("Test Signer", level, "timestamp"),
            ("Second Signer", level, "timestamp"),
        ]
    renewed = world.offline().verify(world.extend(signed, "LTA"))
    assert [each.verdict for each in renewed.signatures[0].timestamps] == ["valid"] * 3


def test_each_signature_gives_the_pdf_that_its_signer_saw(world):
    first = sign_pdf(world)
    second = sign_pdf(world, "LT", first)
    covered = [each.covered[0] for each in world.verify(second).signatures]
    assert [each.content for each in covered] == [first, second[: byte_ranges(second)[1][2]]]
    assert f"the first {len(first)} of its {len(second)} octets" in covered[0].description


def test_a_revoked_signer_is_invalid(world):
    signer = world.ca.issue("Revoked Signer")
    signed = sign_pdf(world, signer=signer)
    world.ca.revoke(signer.certificate, when=signer.certificate.not_before)
    assert world.verify(signed).verdict == "invalid"


def test_a_time_stamp_that_outgrows_its_room_is_fetched_again(world, monkeypatch):
    monkeypatch.setattr(extending, "TOKEN_ROOM", 100)
    assert world.verify(world.extend(sign_pdf(world), "T"), "B-T").verdict == "valid"


def test_a_name_in_windows_1251_keeps_its_octets(world):
    name = b"/" + "Шрифт".encode("cp1251") + b"#C0"
    signed = sign_pdf(world, data=sign_pdf(world, data=make_pdf({3: page(font=name)})))
    assert signed.count(name) == 3
    assert world.verify(signed).verdict == "valid"


@pytest.mark.parametrize("profile", ["sdeir-core", "sdeir-level1"])
def test_p_sdeir_is_produced_and_graded(world, profile):
    options = AdvancedOptions(profile=profile, commitments=("receipt",), place=Place(locality="Тверь"))
    signed = sign_pdf(world, "T", options=options)
    (signature,) = world.verify(signed, profile).signatures
    assert signature.verdict == "valid", failures(signature)
    assert "profile.P-SDEIR" in [each.name for each in signature.checks if each.status == "passed"]
    assert b"/SubFilter /adbe.pkcs7.detached" in signed
    shown = dict(signature.attributes)
    assert (shown["reason"], shown["place"]) == (
        "[CommitmentType=proof_of_receipt] Proof of Receipt",
        "Тверь",
    )
    assert "profile.SubFilter" in failures(world.verify(signed, "B-B"))


def test_what_is_not_p_sdeir_is_named(world):
    options = AdvancedOptions(roles=("Director",), commitments=("origin",), visible_stamp=VisibleStamp())
    fault = failures(world.verify(sign_pdf(world, options=options), "sdeir-core"))["profile.P-SDEIR"]
    assert all(each in fault for each in ("SubFilter", "visible stamp", "role", "CommitmentType"))
    core = sign_pdf(world, options=AdvancedOptions(profile="sdeir-core"))
    assert "profile.T11" in failures(world.verify(core, "sdeir-level1"))
    with pytest.raises(UsageError, match="no countersignature, policy or role"):
        sign_pdf(world, options=AdvancedOptions(profile="sdeir-core", roles=("Director",)))


def test_proof_of_creation_certifies_the_document(world):
    options = AdvancedOptions(profile="sdeir-core", commitments=("creation",))
    certified = sign_pdf(world, options=options)
    assert b"/DocMDP" in certified
    assert world.verify(certified, "sdeir-core").verdict == "valid"
    assert world.verify(sign_pdf(world, "LTA", certified)).verdict == "valid"
    with pytest.raises(RejectedError, match="Signature1 would no longer hold"):
        sign_pdf(world, data=certified, options=AdvancedOptions(visible_stamp=VisibleStamp()))
    with pytest.raises(UsageError, match="only its first signature"):
        sign_pdf(world, data=sign_pdf(world), options=options)


def test_nothing_is_added_to_a_broken_signature(world):
    changed = revised(sign_pdf(world), {4: text(b"900 roubles")})
    for add in (lambda: sign_pdf(world, data=changed), lambda: world.extend(changed, "T")):
        with pytest.raises(RejectedError, match="page 1 was changed"):
            add()


def test_what_a_pdf_cannot_have_is_refused(world):
    with pytest.raises(InputError, match="not a PDF"):
        sign_pdf(world, data=b"<a/>")
    with pytest.raises(UsageError, match="use cades"):
        sign_pdf(world, packaging="detached")
    with pytest.raises(UsageError, match="no countersignatures"):
        signing.countersign(sign_pdf(world), world.signer)
    with pytest.raises(UsageError, match="needs the pades format"):
        world.sign(options=AdvancedOptions(visible_stamp=VisibleStamp()))
    assert outcomes(world.verify(make_pdf()), "failed") == {"no_signature"}


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("PDF_REVISIONS", 2),
        ("PDF_SIGNATURES", 1),
        ("PDF_OBJECTS", 5),
        ("PDF_VALIDATION_ITEMS", 1),
        ("PDF_STEPS", 200),
    ],
)
def test_each_limit_holds(world, monkeypatch, limit, value):
    signed = sign_pdf(world, "LTA")
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=rf"(limit of|more than) {value}\b"):
        world.verify(signed)
