import json

import pytest

from gateway.report import CHAIN, Check, Covered, Extent, Report, SignatureReport

TRUSTED = Check.passed(CHAIN, "reaches an anchor")


def signature(intact=True, checks=(TRUSTED,), **more):
    return SignatureReport(format="eais", packaging="enveloping", intact=intact, checks=checks, **more)


@pytest.mark.parametrize(
    ("report", "verdict"),
    [
        (signature(), "valid"),
        (signature(checks=(TRUSTED, Check.warning("a", "b", "c"), Check.skipped("a", "b", "c"))), "valid"),
        (signature(checks=()), "indeterminate"),
        (signature(checks=(Check.skipped(CHAIN, "b", "c"),)), "indeterminate"),
        (signature(intact=None), "indeterminate"),
        (signature(intact=False), "invalid"),
        (signature(checks=(TRUSTED, Check.indeterminate("a", "b", "c"))), "indeterminate"),
        (signature(checks=(Check.indeterminate("a", "b", "c"), Check.failed("a", "b", "c"))), "invalid"),
        (signature(countersignatures=(signature(intact=False),)), "invalid"),
    ],
)
def test_valid_needs_positive_evidence(report, verdict):
    assert report.verdict == verdict
    assert Report(signatures=(signature(), report)).verdict == verdict


def test_no_signature_is_invalid():
    assert Report().verdict == "invalid"


def test_json_leaves_the_content_out():
    report = Report(signatures=(signature(covered=(Covered(Extent.TEXT, "a text", octets=b"secret"),)),))
    (entry,) = json.loads(json.dumps(report.to_dict()))["signatures"]
    assert entry["covered"] == [{"extent": "text", "description": "a text", "path": None, "uncovered": []}]
    assert "secret" not in repr(report)
