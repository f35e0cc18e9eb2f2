"""One CA with several keys, each with a CRL of its own. Times are in days."""

import pytest
from cryptography import x509

from tests.support.pki import Flag, ask, entry, new_root, outcome, trusting

ROOT, NEW_ROOT = new_root(), new_root("New Root")
OLD, NEW = ROOT.issue_ca(), ROOT.issue_ca()
SIGNER = OLD.issue()
REVOKED, HELD = entry(SIGNER, 3), entry(SIGNER, 3, Flag.certificate_hold)


def judged(*crls, certs=(NEW,), anchors=(), **question):
    trust = trusting(ROOT, *anchors, certs=(OLD, *certs), crls=(ROOT.crl(0, 50), *crls))
    return outcome(ask(trust, SIGNER, **question))


def test_a_listing_counts_and_an_absence_does_not():
    assert judged(OLD.crl(6, 15), NEW.crl(5, 15, REVOKED)) == "invalid revoked"
    assert judged(NEW.crl(5, 15, REVOKED)) == "invalid revoked"
    assert judged(NEW.crl(5, 15)) == "indeterminate revocation_unknown"
    assert judged(OLD.crl(5, 15), NEW.crl(5, 15, entry(OLD.issue(), 3))) == "valid"
    assert judged(OLD.crl(5, 15), NEW.crl(5, 15, REVOKED), at=2, now=10, proven=True) == "valid revoked_later"


def test_the_list_may_have_an_address_of_its_own():
    address = [x509.UniformResourceIdentifier("http://ca.test/new.crl")]
    scope = x509.IssuingDistributionPoint(address, None, False, False, None, False, False), True
    assert judged(OLD.crl(5, 15), NEW.crl(5, 15, REVOKED, extensions=[scope])) == "invalid revoked"


@pytest.mark.parametrize("other", [NEW_ROOT.issue_ca(), new_root("Test CA")])
def test_the_key_may_stand_under_another_anchor_or_be_one(other):
    crls = OLD.crl(5, 15), other.crl(5, 15, REVOKED)
    anchor = other if other.certificate.is_self_issued else NEW_ROOT
    assert judged(*crls, certs=[other], anchors=[anchor]) == "invalid revoked"
    assert judged(*crls, certs=[other]) == "valid"


def test_another_ca_cannot_appoint_a_namesake():
    rival = ROOT.issue_ca("Rival CA")
    namesake = rival.issue_ca()
    assert judged(OLD.crl(5, 15), namesake.crl(5, 15, REVOKED), certs=[rival, namesake]) == "valid"


def test_only_the_key_that_suspended_releases():
    assert judged(NEW.crl(5, 15, HELD), OLD.crl(7, 15)) == "invalid revoked"
    assert judged(NEW.crl(5, 15, HELD), OLD.crl(5, 15), NEW.crl(7, 15)) == "valid"
    assert judged(OLD.crl(5, 15, HELD), NEW.crl(7, 15)) == "invalid revoked"
