"""Supplied CRLs and OCSP responses, and the rules of time. Times are in days."""

from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.crypto import ber, der
from gateway.pki.objects.crl import read_crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import Purpose
from tests.support import pki
from tests.support.pki import Flag, ask, check_named, day, entry, new_root, outcome, trusting, unknown, usage

CA = new_root("Test CA")
SIGNER = CA.issue(end=100)
TSA = CA.issue("Test TSA", pki.TIME_STAMPING, end=100)
RESPONDER = CA.issue("Test Responder", pki.OCSP_SIGNING)
MINUTE = 1 / 1440
STALE, UNKNOWN = "indeterminate revocation_stale", "indeterminate revocation_unknown"


def by_crls(*crls, certs=(), party=SIGNER, **question):
    return outcome(ask(trusting(CA, certs=certs, crls=crls), party, **question))


def by_ocsp(*responses, crls=(), **question):
    return outcome(ask(trusting(CA, crls=crls, ocsp_responses=responses), SIGNER, **question))


@pytest.mark.parametrize("kind", ["crl", "ocsp"])
@pytest.mark.parametrize(
    ("span", "at", "now", "claimed", "proven"),
    [
        ((5, 15), 10, 10, "valid", "valid"),
        ((5, 15), 10, 15, "valid", "valid"),
        ((5, 15), 10, 15 + MINUTE, STALE, "valid"),
        ((5, 15), 10, 5000, STALE, "valid"),
        ((5, 9), 10, 10, STALE, STALE),
        ((20, 30), 10, 25, "valid", "valid"),
        ((20, 30), 10, 20 - 4 * MINUTE, "valid", "valid"),
        ((20, 30), 10, 20 - 6 * MINUTE, STALE, STALE),
        ((95, 105), 10, 5000, "valid", "valid"),  # current when the certificate expired
        ((101, 110), 10, 105, STALE, STALE),  # issued after it expired
    ],
)
def test_which_data_is_fresh_enough(kind, span, at, now, claimed, proven):
    judge, data = (by_crls, CA.crl(*span)) if kind == "crl" else (by_ocsp, CA.ocsp(SIGNER, *span))
    assert judge(data, at=at, now=now) == claimed
    assert judge(data, at=at, now=now, proven=True) == proven


@pytest.mark.parametrize(("since", "expected"), [(50, "valid"), (100.5, STALE)])
def test_a_crl_that_keeps_expired_certificates_speaks_for_them(since, expected):
    crl = CA.crl(101, 110, extensions=[unknown("2.5.29.60", der.generalized_time(day(since)))])
    assert by_crls(crl, at=10, now=105) == expected


@pytest.mark.parametrize(
    ("on", "claimed", "proven"),
    [
        (9, "invalid revoked", "invalid revoked"),
        (10, "invalid revoked", "invalid revoked"),
        (10 + MINUTE, "indeterminate revoked_after_claimed_time", "valid revoked_later"),
    ],
)
def test_revoked_before_and_after(on, claimed, proven):
    for judge, data in (
        (by_crls, CA.crl(20, 30, entry(SIGNER, on))),
        (by_ocsp, CA.ocsp(SIGNER, 20, 30, revoked=on)),
    ):
        assert judge(data, at=10, now=25) == claimed
        assert judge(data, at=10, now=25, proven=True) == proven


def test_an_invalidity_date_moves_the_revocation_back():
    crl = CA.crl(20, 30, entry(SIGNER, 15, Flag.key_compromise, x509.InvalidityDate(day(8))))
    assert by_crls(crl, at=10, now=25, proven=True) == "invalid revoked"
    assert by_crls(crl, at=7, now=25, proven=True) == "valid revoked_later"


def test_revoked_outranks_good_whatever_the_source_or_age():
    listed = CA.crl(2, 3, entry(SIGNER, 1))
    assert by_crls(CA.crl(5, 15), listed) == by_crls(listed, CA.crl(5, 15)) == "invalid revoked"
    assert by_ocsp(CA.ocsp(SIGNER, 5, 15), crls=[listed]) == "invalid revoked"
    assert by_ocsp(CA.ocsp(SIGNER, 5, 15, revoked=1), crls=[CA.crl(6, 15)]) == "invalid revoked"
    assert by_crls(listed, evidence=Evidence(crls=(CA.crl(5, 15),))) == "invalid revoked"


@pytest.mark.parametrize(("at", "expected"), [(3, "valid"), (6, "invalid revoked"), (9, "valid")])
def test_a_suspension_ends_with_a_later_crl(at, expected):
    crls = CA.crl(5, 50, entry(SIGNER, 5, Flag.certificate_hold)), CA.crl(8, 50)
    assert by_crls(*crls, at=at, now=20) == expected
    assert by_crls(crls[0], at=9, now=20) == "invalid revoked"


@pytest.mark.parametrize("proven", [False, True])
def test_a_suspension_does_not_end_because_its_list_ran_out(proven):
    hold = entry(SIGNER, 5, Flag.certificate_hold)
    older, later = CA.crl(1, 50, number=1), CA.crl(12, 50)
    question = {"at": 10, "now": 20, "proven": proven}
    for suspension in CA.crl(5, 6, hold), delta(5, 6, hold, base=1, number=2):
        assert by_crls(older, suspension, **question) == "invalid revoked"
        assert by_ocsp(CA.ocsp(SIGNER, 1, 50), crls=[suspension], **question) == "invalid revoked"
        assert by_crls(older, suspension, later, **question) == "valid"
    assert by_crls(CA.crl(5, 6, hold), **question) == STALE


def has_only_expired(judgement):
    assert outcome(judgement).startswith("indeterminate")
    return any(each.reason == "expired_since" for each in judgement.checks)


@pytest.mark.parametrize("proven", [False, True])
@pytest.mark.parametrize(
    ("crls", "now", "expected"),
    [
        ([CA.crl(101, 110)], 105, True),
        ([CA.crl(1, 2), CA.crl(101, 110)], 500, True),
        ([], 105, False),  # the CA's list might name it
        ([CA.crl(1, 2)], 105, False),
        ([CA.crl(1, 2)], 50, False),
        ([CA.crl(5, 6, entry(SIGNER, 5, Flag.certificate_hold)), CA.crl(101, 110)], 105, False),
        (
            [CA.crl(101, 110), CA.crl(102, 110, entry(SIGNER, 5), extensions=[(unknown("2.999"), True)])],
            105,
            False,
        ),
    ],
)
def test_when_expiry_alone_leaves_the_status_unknown(crls, now, proven, expected):
    assert has_only_expired(ask(trusting(CA, crls=crls), SIGNER, now=now, proven=proven)) is expected


def test_expiry_explains_nothing_about_a_ca_that_is_still_in_force():
    for end, own_crls in ((pki.FOR_EVER, 1), (102, 0)):  # one that has expired issues no more
        issuing = CA.issue_ca("Issuing CA", end=end)
        signer, crls = issuing.issue(end=100), [issuing.crl(101, 110)] * own_crls
        for of_root, expected in (([CA.crl(103, 110)], True), ([], False)):
            judgement = ask(trusting(CA, certs=[issuing], crls=crls + of_root), signer, now=105)
            assert has_only_expired(judgement) is expected


def test_a_delta_without_its_base_ends_no_suspension():
    hold = delta(5, 50, entry(SIGNER, 5, Flag.certificate_hold), base=3, number=4)
    assert by_crls(CA.crl(1, 50, number=1), hold, delta(7, 50, base=3, number=5)) == "invalid revoked"


def test_any_time_in_the_year_9999_means_for_ever():
    last = (datetime(9999, 12, 31, 20, 59, 59, tzinfo=UTC) - day(0)) / timedelta(days=1)
    assert by_crls(CA.crl(0, last), party=CA.issue(end=last)) == "valid"


@pytest.mark.parametrize(
    ("reason", "expected"),
    [
        (Flag.superseded, "valid revoked_later"),
        (Flag.cessation_of_operation, "valid revoked_later"),
        (Flag.key_compromise, "invalid revoked"),
        (None, "invalid revoked"),
        (Flag.privilege_withdrawn, "indeterminate revoked_after_claimed_time"),
    ],
)
def test_a_time_stamping_authority_revoked_later(reason, expected):
    question = {"party": TSA, "purpose": Purpose.TIMESTAMPING, "at": 10, "now": 25}
    crl = CA.crl(20, 30, entry(TSA, 15, reason))
    assert by_crls(crl, **question) == expected
    assert by_crls(crl, **question, proven=True) == "valid revoked_later"


@pytest.mark.parametrize(("end", "expected"), [(30, "valid"), (15, "valid revocation_stale"), (9, STALE)])
def test_a_time_stamp_needs_data_that_covers_its_own_time(end, expected):
    assert by_crls(CA.crl(5, end), party=TSA, purpose=Purpose.TIMESTAMPING, at=10, now=25) == expected


def delta(start, end, *entries, base, number):
    return CA.crl(start, end, *entries, number=number, extensions=[(x509.DeltaCRLIndicator(base), True)])


def test_a_delta_renews_its_base_and_no_other():
    base = CA.crl(0, 5, number=7)
    judgement = ask(trusting(CA, crls=[base, fresh := delta(9, 11, base=7, number=8)]), SIGNER)
    assert (outcome(judgement), set(judgement.evidence.crls)) == ("valid", {base, fresh})
    assert by_crls(base, delta(9, 11, base=8, number=9)) == STALE
    assert by_crls(fresh) == UNKNOWN
    assert by_crls(delta(9, 11, entry(SIGNER, 8), base=7, number=8)) == "invalid revoked"


def test_a_delta_must_be_signed_by_the_key_of_its_base():
    no_key = x509.AuthorityKeyIdentifier(None, None, None)
    helper, base = CA.issue("Test CA", usage("crl_sign")), CA.crl(0, 5, number=7, extensions=[no_key])
    marks = [(x509.DeltaCRLIndicator(7), True), no_key]
    question = {"certs": [helper], "evidence": Evidence(ocsp_responses=(CA.ocsp(helper, 0, 20),))}
    assert by_crls(base, CA.crl(9, 11, number=8, extensions=marks), **question) == "valid"
    assert by_crls(base, helper.crl(9, 11, number=8, extensions=[no_key]), **question) == "valid"
    assert by_crls(base, helper.crl(9, 11, number=8, extensions=marks), **question) == STALE


def test_a_crl_signer_cannot_be_appointed_by_an_unrelated_ca():
    issuing, other = CA.issue_ca("Issuing CA"), CA.issue_ca("Other CA")
    crls = CA.crl(0, 20), other.crl(0, 20)
    for parent, expected in (CA, "valid"), (other, UNKNOWN):
        signer = parent.issue("Issuing CA", usage("crl_sign"))
        assert (
            by_crls(*crls, signer.crl(0, 20), certs=[issuing, other, signer], party=issuing.issue())
            == expected
        )


def test_a_revoked_ca_cannot_clear_itself():
    issuing = CA.issue_ca("Issuing CA")
    minted = issuing.issue("Test CA", usage("crl_sign"))
    assert (
        by_crls(minted.crl(0, 20), issuing.crl(0, 20), certs=[issuing, minted], party=issuing.issue())
        == UNKNOWN
    )


def test_data_signed_by_a_stranger_neither_clears_nor_revokes():
    stranger = new_root("Test CA")
    assert by_crls(stranger.crl(0, 20), certs=[stranger]) == UNKNOWN
    assert by_crls(stranger.crl(0, 20, entry(SIGNER, 1)), CA.crl(0, 20), certs=[stranger]) == "valid"


@pytest.mark.parametrize(
    ("responder", "expected"),
    [
        (CA, "valid"),
        (RESPONDER, "valid"),
        (SIGNER, UNKNOWN),
        (CA.issue("No Usage"), UNKNOWN),
        (CA.issue("Expired", pki.OCSP_SIGNING, end=1), UNKNOWN),
        (CA.issue("Critical", pki.OCSP_SIGNING, (unknown("1.2.3"), True)), UNKNOWN),
        (new_root("Test CA").issue("Stranger", pki.OCSP_SIGNING), UNKNOWN),
        (CA.issue_ca("Below").issue("Grandchild", pki.OCSP_SIGNING), UNKNOWN),
        (CA.issue("Has A CRL", pki.OCSP_SIGNING, pki.points("http://127.0.0.1/a")), UNKNOWN),
        (CA.issue("Exempt", pki.OCSP_SIGNING, pki.points("http://127.0.0.1/a"), x509.OCSPNoCheck()), "valid"),
    ],
    ids=lambda value: getattr(value, "certificate", None) and value.certificate.subject.short,
)
def test_who_may_answer_for_a_ca(responder, expected):
    assert by_ocsp(CA.ocsp(SIGNER, 5, 15, signer=responder)) == expected


def test_a_revoked_responder_is_not_believed():
    crl = CA.crl(2, 3, entry(RESPONDER, 1))
    assert by_ocsp(CA.ocsp(SIGNER, 5, 15, signer=RESPONDER), crls=[crl]) == STALE


def test_a_responder_is_judged_on_responses_too():
    good = CA.ocsp(SIGNER, 5, 15, signer=RESPONDER)
    assert by_ocsp(good, CA.ocsp(RESPONDER, 5, 15, revoked=1)) == UNKNOWN
    listed = CA.issue("Has A CRL", pki.OCSP_SIGNING, pki.points("http://127.0.0.1/a"))
    good = CA.ocsp(SIGNER, 5, 15, signer=listed)
    assert by_ocsp(good, CA.ocsp(listed, 5, 15)) == "valid"
    assert by_ocsp(good, CA.ocsp(listed, 5, 15, signer=listed)) == UNKNOWN


@pytest.mark.parametrize("end", [6, 15])
def test_no_crl_clears_a_certificate_that_was_never_issued(end):
    epoch = (datetime(1970, 1, 1, tzinfo=UTC) - day(0)).days
    unissued = {"revoked": epoch, "why": Flag.certificate_hold}
    denial, crls = CA.ocsp(SIGNER, 5, end, **unissued), [CA.crl(8, 15)]
    check = check_named(ask(trusting(CA, crls=crls, ocsp_responses=[denial]), SIGNER), "revocation")
    assert (check.reason, "no record of having issued" in check.message) == ("revoked", True)
    assert by_ocsp(denial, CA.ocsp(SIGNER, 8, 15)) == "valid"
    before_issue = CA.ocsp(SIGNER, -200, -199, **unissued)
    assert by_ocsp(before_issue, crls=crls) == "valid"


def test_a_response_must_know_this_very_certificate():
    assert by_ocsp(CA.ocsp(SIGNER, 5, 15, known=False)) == by_ocsp(CA.ocsp(TSA, 5, 15)) == UNKNOWN
    twin = new_root("Test CA")
    assert by_ocsp(twin.ocsp(twin.issue(serial=SIGNER.native.serial_number), 5, 15, signer=CA)) == UNKNOWN
    assert by_ocsp(CA.ocsp(SIGNER, 5, 15, extensions=[(unknown("1.2.3"), True)])) == UNKNOWN


def test_a_response_without_a_next_update_lasts_five_minutes():
    response = CA.ocsp(SIGNER, 10, None)
    assert by_ocsp(response, at=10 + 4 * MINUTE) == "valid"
    assert by_ocsp(response, at=10 + 6 * MINUTE) == STALE


def test_the_evidence_verifies_offline_years_later():
    issuing = CA.issue_ca("Issuing CA")
    signer = issuing.issue(end=100)
    responder = issuing.issue("Test Responder", pki.OCSP_SIGNING, pki.points("http://127.0.0.1/a"))
    unused, *crls = CA.crl(0, 12), CA.crl(5, 15), issuing.crl(4, 15)
    response = issuing.ocsp(signer, 9, 11, signer=responder)
    evidence = ask(
        trusting(CA, certs=[issuing], crls=[unused, *crls], ocsp_responses=[response]), signer
    ).evidence
    assert (set(evidence.crls), evidence.ocsp_responses) == (set(crls), (response,))
    assert set(evidence.certificates) == {each.certificate for each in (signer, responder, issuing, CA)}
    assert outcome(ask(trusting(CA), signer, 10, 9000, proven=True, evidence=evidence)) == "valid"


def test_the_message_says_why_data_was_of_no_use():
    message = check_named(ask(trusting(CA, crls=[CA.crl(0, 5)]), SIGNER), "revocation").message
    assert "ran out on 2020-01-06 00:00:00 UTC" in message


@given(
    st.lists(st.tuples(st.integers(1, 2**159 - 1), st.sampled_from([0, 3, 90, 300])), max_size=20), st.data()
)
def test_the_index_finds_exactly_the_listed_serials(others, data):
    def listed(serial, padding):
        # The padding looks like a critical flag, and pushes some entries into the long form of length.
        filler = unknown("1.2.3", der.octets((b"\x01\x01\xff\x04" * 80)[:padding]))
        builder = x509.RevokedCertificateBuilder(serial, day(1))
        return (builder.add_extension(filler, False) if padding else builder).build()

    entries = [listed(*each) for each in others]
    assert read_crl(CA.crl(0, 20, *entries)).entry_for(SIGNER.certificate) is None
    entries.insert(data.draw(st.integers(0, len(entries))), entry(SIGNER, 3))
    assert read_crl(CA.crl(0, 20, *entries)).entry_for(SIGNER.certificate).date == day(3)


def test_of_two_entries_for_one_serial_the_graver_counts():
    entries = entry(SIGNER, 1, Flag.remove_from_crl), entry(SIGNER, 2)
    assert by_crls(CA.crl(5, 15, *entries)) == by_crls(CA.crl(5, 15, *entries[::-1])) == "invalid revoked"


GENUINE = {
    "crls": CA.crl(5, 15, entry(SIGNER, 1)),
    "ocsp_responses": CA.ocsp(SIGNER, 5, 15, revoked=1, signer=RESPONDER),
}


@settings(max_examples=1000)
@given(st.sampled_from(sorted(GENUINE)), st.integers(0, 10_000), st.integers(1, 255))
def test_changed_data_never_clears_a_certificate_and_never_crashes(kind, place, mask):
    changed = bytearray(GENUINE[kind])
    changed[place % len(changed)] ^= mask
    assert by_crls(evidence=Evidence(**{kind: (bytes(changed),)})) in (UNKNOWN, "invalid revoked")


def test_a_crl_of_indefinite_lengths_is_indexed():
    outer = ber.parse(CA.crl(5, 15, entry(TSA, 2), entry(SIGNER, 1))).children
    fields = [each.raw for each in outer[0].children]
    fields[5] = b"\x30\x80" + outer[0].children[5].content + b"\0\0"
    crl = read_crl(der.sequence(der.sequence(*fields), outer[1].raw, outer[2].raw))
    assert crl.entry_for(SIGNER.certificate).date == day(1)


ODD, GARBLED = (unknown("1.2.3"), True), b"\x00\x05"


@pytest.mark.parametrize(
    ("entries", "extensions", "expected"),
    [
        ([entry(SIGNER, 4, None, unknown("2.5.29.24", GARBLED))], [], "invalid revoked"),
        ([entry(SIGNER, 4, None, unknown("2.5.29.21", GARBLED))], [], "invalid revoked"),
        ([entry(SIGNER, 4, None, (unknown("2.5.29.21", GARBLED), True))], [], UNKNOWN),
        ([entry(TSA, 4, None, ODD), entry(SIGNER, 4)], [], UNKNOWN),
        ([entry(SIGNER, 4)], [ODD], UNKNOWN),
        ([entry(TSA, 4)], [ODD], "valid"),
    ],
)
def test_an_older_crl_does_not_answer_for_an_authentic_one_that_is_hard_to_read(
    entries, extensions, expected
):
    crl = CA.crl(5, 30, *entries, extensions=extensions)
    assert by_crls(CA.crl(0, 30), crl) == expected
    assert by_crls(CA.crl(6, 30), crl) == ("valid" if expected == UNKNOWN else expected)


def test_a_newer_crl_whose_signature_is_damaged_earns_a_warning():
    crl = CA.crl(5, 30, entry(SIGNER, 4))
    damaged = crl[:-1] + bytes([crl[-1] ^ 1])
    assert by_crls(CA.crl(0, 30), damaged) == "valid damaged_file"
    assert by_crls(CA.crl(6, 30), damaged) == "valid"
    assert by_crls(CA.crl(0, 30), new_root("Test CA").crl(5, 30)) == "valid"
