"""The real Russian and Belarusian CAs, with fetching off."""

from datetime import UTC, datetime, timedelta

import pytest

from gateway.pki.loading import Kind, load, load_certificates
from gateway.pki.objects.crl import read_crl
from gateway.pki.objects.description import describe
from gateway.pki.question import Purpose, Question
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from gateway.report import Verdict, verdict_of
from tests.support.outside import corpus
from tests.support.pki import outcome

IN_2017 = datetime(2017, 9, 25, tzinfo=UTC)


def one(relative):
    return load_certificates(corpus(relative))[0]


def russian(anchors="roots", **options):
    folder = corpus("gost/pki")
    return Trust(TrustSettings(anchors=(folder / anchors,), certs=(folder / "ca",), **options))


def judge(trust, certificate, moment):
    return trust.judge(
        Question(certificate=certificate, at=moment, now=moment, proven=False, purpose=Purpose.ANY)
    )


def test_every_russian_ca_chains_while_in_force():
    trust = russian(revocation=False)
    found = [each for name in ("ca", "quirks") for each in load_certificates(corpus(f"gost/pki/{name}"))]
    assert len(found) == 20
    for certificate in found:
        judgement = judge(trust, certificate, certificate.not_before + timedelta(days=1))
        assert verdict_of(judgement.checks) is Verdict.VALID, (certificate, judgement.checks)
        assert describe(certificate).signing_tool


def test_those_of_2017_are_cleared_by_the_real_crls():
    trust = russian(crls=(corpus("gost/pki/crl"),))
    found = [each for each in load_certificates(corpus("gost/pki/ca")) if each.in_force(IN_2017)]
    assert len(found) == 8
    for certificate in found:
        judgement = judge(trust, certificate, IN_2017)
        assert outcome(judgement) == "valid weak_algorithm", certificate
        assert len(judgement.evidence.crls) == len(judgement.chain) - 1


def test_every_real_crl_is_signed_by_its_ca_and_lists_what_asn1crypto_sees():
    from asn1crypto.crl import CertificateList

    paths = sorted(corpus("gost/pki/crl").iterdir())
    assert len(paths) == 9
    for path in paths:
        (crl,) = load(path, Kind.CRL, read_crl)
        issuer = one(f"gost/pki/{'roots' if path.stem == 'guc-2012' else 'ca'}/{path.stem}.pem")
        assert crl.signed.is_by(issuer.spki)
        for listed in list(CertificateList.load(crl.der)["tbs_cert_list"]["revoked_certificates"])[::20]:
            holder = type(
                "Holder", (), {"issuer": issuer.subject, "serial": listed["user_certificate"].native}
            )
            assert crl.entry_for(holder).date == listed["revocation_date"].native


def test_the_crl_of_another_key_under_the_same_name_clears_nothing():
    crls = corpus("gost/pki/crl")
    trust = russian(crls=(crls / "guc-2012.crl", crls / "uc1-is-guc-2012.crl"))
    assert (
        outcome(judge(trust, one("gost/pki/ca/fns-2017.pem"), IN_2017)) == "indeterminate revocation_unknown"
    )


def test_a_cross_certificate_leads_to_the_older_root():
    trust = russian("roots/minkomsvyaz-2021.pem", revocation=False)
    judgement = judge(trust, one("gost/pki/ca/tensor-2022.pem"), datetime(2023, 1, 1, tzinfo=UTC))
    assert outcome(judgement) == "valid"
    assert judgement.chain[1] == one("gost/pki/ca/mintsifry-2022-cross.pem")


def test_the_russian_fields_are_shown_by_name():
    found = describe(one("gost/pki/ca/fns-2025.pem"))
    assert (found.innle, found.inn, found.ogrn) == ("7707329152", None, "1047707030513")
    assert found.private_key_usage_period.not_after == datetime(2030, 12, 26, 8, 30, tzinfo=UTC)
    assert "HSM" in found.signing_tool
    assert "149/7/6-449" in found.issuer_tools.ca_tool_certificate


@pytest.mark.parametrize(
    ("anchor", "certificate", "year", "expected"),
    [
        ("gossuok/kuc.cer", "gossuok/ruc.cer", 2020, "valid"),
        ("annex-d/d1-ca.cer", "annex-d/d2-ee.cer", 2012, "valid weak_algorithm"),
    ],
)
def test_belarusian_chains(anchor, certificate, year, expected):
    trust = Trust(TrustSettings(anchors=(corpus(f"stb/{anchor}"),), revocation=False))
    assert outcome(judge(trust, one(f"stb/{certificate}"), datetime(year, 1, 1, tzinfo=UTC))) == expected
