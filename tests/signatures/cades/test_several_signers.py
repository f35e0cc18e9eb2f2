"""Co-signatures and countersignatures."""

from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway import limits, signing
from gateway.crypto import der
from gateway.errors import LimitError, RejectedError, UsageError
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import encode_attribute
from tests.support.cades import CONTENT, edited, first_signer, outcomes, with_unsigned
from tests.support.outside import openssl


def names(signatures):
    return [each.signer.name for each in signatures]


def test_five_of_each_and_nested_ones_keep_their_order_up_to_lta(world):
    people = [world.ca.issue(f"Test Signer {number}") for number in range(1, 6)]
    signed = world.sign()
    for person in people:
        signed = signing.countersign(signing.cosign(signed, person), person, signature=1)
    signed = signing.countersign(signed, people[0], signature="1.3")
    signed = world.extend(signing.countersign(signed, people[1], signature="1.3.1"), "LTA")
    report = world.offline(at=people[0].certificate.not_after + timedelta(days=30)).verify(signed)
    assert report.verdict == "valid", list(report.problems())
    first, *others = report.signatures
    assert (
        names(others) == names(first.countersignatures) == [each.certificate.subject.short for each in people]
    )
    assert names(first.countersignatures[2].countersignatures[0].countersignatures) == ["Test Signer 2"]
    arguments = (
        "-verify",
        "-cades",
        "-binary",
        "-inform",
        "DER",
        "-purpose",
        "any",
        "-CAfile",
        world.ca.root_path,
    )
    assert openssl("cms", *arguments, input=signed).stdout == CONTENT


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(st.sampled_from(["cosign", "countersign", "extend"]), st.sampled_from(["T", "LT", "LTA"])),
        min_size=2,
        max_size=4,
    )
)
def test_no_addition_breaks_an_archive_stamp(world, steps):
    signed = world.sign("LTA", packaging="detached")
    for action, level in steps:
        signer = () if action == "extend" else (world.signer,)
        signed = getattr(signing, action)(signed, *signer, content=CONTENT, **world.at(level))
    report = world.verify(signed, content=CONTENT)
    assert report.verdict == "valid", list(report.problems())
    renewals = sum(level == "LTA" and action != "cosign" for action, level in steps)
    assert [each.intact for each in report.signatures[0].timestamps] == [True] * (2 + renewals)


def test_an_archived_countersignature_cannot_be_added_to(world):
    signed = world.extend(signing.countersign(world.sign(), world.signer), "LTA")
    with pytest.raises(RejectedError, match="under an archive stamp"):
        signing.countersign(signed, world.signer, signature="1.1")


def test_a_countersignature_holds_only_for_its_own_signature(world):
    counter = first_signer(signing.countersign(world.sign(), world.signer)).unsigned[0].node.raw
    report = world.verify(with_unsigned(world.sign(content=b"other"), counter))
    assert (report.verdict, report.signatures[0].intact) == ("invalid", True)
    assert outcomes(report.signatures[0].countersignatures[0], "failed") == {"message_digest_mismatch"}


def test_a_malformed_countersignature_is_reported(world):
    report = world.verify(with_unsigned(world.sign(), encode_attribute(oids.COUNTERSIGNATURE, der.NULL)))
    assert (report.verdict, report.signatures[0].countersignatures[0].intact) == ("invalid", False)


def test_nesting_ends_at_its_limit(world):
    signed, number = world.sign(), "1"
    for _ in range(limits.SIGNATURE_NESTING):
        signed, number = signing.countersign(signed, world.signer, signature=number), number + ".1"
    assert world.verify(signed).verdict == "valid"
    with pytest.raises(LimitError, match="nest deeper"):
        signing.countersign(signed, world.signer, signature=number)


def test_countersignatures_count_as_signatures(world, monkeypatch):
    signed = signing.countersign(world.sign(), world.signer)
    monkeypatch.setattr(limits, "SIGNATURES", 3)
    with pytest.raises(LimitError, match="more signatures"):
        world.verify(edited(signed, signers=(first_signer(signed),) * 2))


@pytest.mark.parametrize("number", ["0", "2", "1.1", "1.", "-1", "one", "9" * 5000])
def test_a_wrong_number_is_refused(world, number):
    with pytest.raises(UsageError, match="no signature"):
        signing.countersign(world.sign(), world.signer, signature=number)


def test_nobody_is_added_to_other_content_or_to_an_eais_message(world):
    with pytest.raises(RejectedError, match="is broken"):
        signing.cosign(world.sign(packaging="detached"), world.signer, content=b"other")
    with pytest.raises(UsageError, match="as enveloped"):
        signing.cosign(signing.sign(b"<a/>", world.signer), world.signer)
