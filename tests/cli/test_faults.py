"""Files that once got a wrong verdict, each through the command. expected.json says why each is as it is."""

import json

import pytest

from tests.support.command import eais
from tests.support.outside import SAMPLES

FAULTS = SAMPLES / "faults"
CASES = json.loads((FAULTS / "expected.json").read_text())
STATUSES = {"valid": 0, "invalid": 1, "indeterminate": 3}
# The verdict, and a reason that the report must give.
EXACT = {
    "own-time-stamp": ("invalid", "revoked"),
    "signed-before-certificate": ("invalid", "certificate_not_yet_valid"),
    "revoked-by-new-ca-key": ("invalid", "revoked"),
    "tls-certificate": ("invalid", "wrong_key_usage"),
    "embedded-revocation": ("invalid", "revoked"),
    "altered-then-signed-again": ("invalid", "inner_signature_broken"),
    "no-type-at-b-b": ("invalid", "profile_not_met"),
    "unknown-time-stamper": ("valid", "timestamp_set_aside"),
    "unknown-unsigned-property": ("valid", "unsupported_attribute"),
    "spaced-header": ("valid", None),
    "base64-twice": ("valid", None),
    "odd-ocsp-nocheck": ("valid", None),
    "length-ends-in-80": ("valid", None),
    "crl-with-a-tail": ("valid", None),
    "page-among-crls": ("valid", "damaged_file"),
}


def reasons_in(plain):
    if isinstance(plain, dict):
        return {plain.get("reason")} | reasons_in(list(plain.values()))
    return set().union(*map(reasons_in, plain)) if isinstance(plain, list) else set()


@pytest.mark.parametrize("name", CASES)
def test_the_verdict_and_its_reason(name):
    verdict, reason = EXACT[name]
    assert verdict in CASES[name]["verdicts"]
    result = eais("verify", "--json", *CASES[name]["verify"].split(), cwd=FAULTS, status=STATUSES[verdict])
    report = json.loads(result.stdout)
    assert report["verdict"] == verdict
    assert reason is None or reason in reasons_in(report)
