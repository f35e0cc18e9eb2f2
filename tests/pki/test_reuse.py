"""A kept Trust answers as a new one would."""

import time
from concurrent.futures import ThreadPoolExecutor

from cryptography import x509
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.pki.cache import Cache
from gateway.pki.objects.crl import Crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import Purpose
from tests.support import pki
from tests.support.pki import Flag, ask, day, entry, new_root, outcome, trusting

ROOT = new_root(start=1, end=29)
CA = ROOT.issue_ca(start=2, end=27)
RESPONDER = CA.issue("Test Responder", pki.OCSP_SIGNING)
BOTH = x509.ExtendedKeyUsage([*pki.TIME_STAMPING[0], x509.ExtendedKeyUsageOID.EMAIL_PROTECTION])
PARTIES = [CA.issue("Test Signer", BOTH, start=3, end=end) for end in (12, 18, 24, 28, 30)]
REVOKED = entry(PARTIES[2], 14, Flag.superseded, x509.InvalidityDate(day(11)))
CRLS = [
    ROOT.crl(0, 16),
    ROOT.crl(15, 26),
    CA.crl(4, 9, entry(PARTIES[3], 6, Flag.certificate_hold)),
    CA.crl(8, 13),
    CA.crl(17, 21, REVOKED, entry(PARTIES[4], 16)),
    CA.crl(20, 23, number=2000, extensions=[(x509.DeltaCRLIndicator(1017), True)]),
]
CARRIED = Evidence(crls=(CA.crl(22, 28),), ocsp_responses=(CA.ocsp(PARTIES[1], 14, 15, signer=RESPONDER),))
MICROSECOND, SKEW = 1 / 86_400_000_000, 5 / 1440
OFFSETS = [0, MICROSECOND, -MICROSECOND, 0.5, -SKEW, -SKEW - MICROSECOND]
TIMES = st.builds(lambda whole, part: whole + part, st.integers(0, 31), st.sampled_from(OFFSETS))


def new_trust():
    return trusting(ROOT, certs=[CA], crls=CRLS)


@settings(max_examples=100)
@given(
    st.sampled_from(PARTIES),
    TIMES,
    TIMES,
    st.lists(
        st.tuples(
            st.sampled_from(["at", "now", "at", "now", "proven", "purpose", "evidence"]), TIMES, st.booleans()
        ),
        min_size=20,
        max_size=40,
    ),
)
def test_a_kept_decision_never_answers_for_another_time_or_question(party, at, now, steps):
    kept, question = new_trust(), {"at": at, "now": now}
    choices = {
        "proven": (False, True),
        "purpose": (Purpose.SIGNING, Purpose.TIMESTAMPING),
        "evidence": (Evidence(), CARRIED),
    }
    for field, moment, flag in steps:
        question[field] = choices[field][flag] if field in choices else moment
        assert ask(kept, party, **question) == ask(new_trust(), party, **question)


def test_every_boundary_is_seen_when_walking_through_time():
    moments = sorted(whole + part for whole in range(32) for part in OFFSETS)
    seen = set()
    for party, proven in zip(PARTIES, (False, True, True, False, False), strict=True):
        kept = new_trust()
        for at, now in [*((each, 19) for each in moments), *((7, each) for each in reversed(moments))]:
            judgement = ask(kept, party, at, now, proven=proven)
            assert judgement == ask(new_trust(), party, at, now, proven=proven)
            seen.add(outcome(judgement))
    assert len(seen) >= 7


def test_a_decision_is_reused_for_other_times():
    trust = new_trust()
    first = ask(trust, PARTIES[1], 10.1, 10.2)
    assert outcome(first) == "valid"
    assert ask(trust, PARTIES[1], 10.3, 12.9) is first


def test_a_crl_is_indexed_once_for_all_certificates_and_threads(monkeypatch):
    built, build = [], Crl._build_index
    monkeypatch.setattr(Crl, "_build_index", lambda self, entries: built.append(self) or build(self, entries))
    root = new_root()
    parties = [root.issue() for _ in range(40)]
    trust = trusting(root, crls=[root.crl(0, 20, *(entry(each, 1) for each in parties[::2]))])
    with ThreadPoolExecutor(8) as pool:
        outcomes = list(pool.map(lambda party: outcome(ask(trust, party)), parties * 3))
    assert outcomes == ["invalid revoked", "valid"] * 60
    assert len(built) == 1


def eventually(trust, party, expected):
    deadline = time.monotonic() + 30
    while (found := outcome(ask(trust, party))) != expected and time.monotonic() < deadline:
        time.sleep(0.02)
    return found == expected


def test_crl_files_that_change_on_disk_are_noticed(tmp_path, caplog):
    root, path = new_root(), tmp_path / "root.crl"
    signer, trust = root.issue(), trusting(root, crls=[tmp_path])
    assert outcome(ask(trust, signer)) == "indeterminate revocation_unknown"
    path.write_bytes(root.crl(0, 20))
    assert eventually(trust, signer, "valid")
    path.write_bytes(revoking := root.crl(1, 20, entry(signer, 1)))
    assert eventually(trust, signer, "invalid revoked")
    path.write_bytes(revoking[:50])
    while "root.crl" not in caplog.text:
        assert outcome(ask(trust, signer)) == "invalid revoked"
    path.unlink()
    assert eventually(trust, signer, "indeterminate revocation_unknown")


def test_a_memo_drops_what_was_used_least_recently():
    memo = Cache(10)
    memo.put("a", 1, 4)
    memo.put("b", 2, 4)
    memo.get("a")
    memo.put("c", 3, 4)
    assert [memo.get(key) for key in "abc"] == [1, None, 3]
