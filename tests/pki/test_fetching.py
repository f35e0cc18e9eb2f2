"""Downloads from servers on loopback."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography import x509
from cryptography.x509 import ocsp

from gateway import limits
from gateway.errors import UsageError
from gateway.pki.downloads import RETRY_SECONDS
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import Purpose
from gateway.sandbox.loopback import LoopbackServer, Response
from tests.support import pki
from tests.support.pki import ask, check_named, entry, new_root, outcome, trusting

UNAVAILABLE = "indeterminate revocation_unavailable"


class Site:
    """Serves what `pages` holds: octets, a Response, or a function of the request's body."""

    def __init__(self, server):
        self._server, self.pages, self.hits = server, {}, []

    def __call__(self, name, page=None):
        def handle(request):
            self.hits.append(name)
            found = self.pages[name] or Response(503)
            found = found(request.body) if callable(found) else found
            return found if isinstance(found, Response) else Response(200, found)

        self.pages[name] = page
        return self._server.mount(name, handle)


@pytest.fixture
def site():
    with LoopbackServer() as server:
        yield Site(server)


@pytest.fixture
def ca():
    return new_root("Test CA")


@pytest.fixture
def skip_ahead(monkeypatch):
    real, ahead = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: real() + sum(ahead))
    return ahead.append


def test_addresses_in_a_certificate_need_fetch(site, ca):
    signer = ca.issue("Test Signer", pki.points(site("crl", ca.crl(0, 20))), pki.responders(site("ocsp")))
    assert outcome(ask(trusting(ca), signer)) == "indeterminate revocation_unknown"
    assert site.hits == []
    assert outcome(ask(trusting(ca, fetch=True), signer)) == "valid"
    assert site.hits == ["ocsp", "crl"]


def test_no_address_is_followed_from_an_untrusted_or_revoked_issuer(site, ca):
    addresses = pki.points(site("crl")), pki.responders(site("ocsp"))
    revoked, no_ca = ca.issue_ca("Revoked CA"), ca.issue("No CA")
    trust = trusting(ca, certs=[revoked, no_ca], crls=[ca.crl(0, 20, entry(revoked, 1))], fetch=True)
    found = [
        outcome(ask(trust, each.issue("Test Signer", *addresses))) for each in (new_root(), revoked, no_ca)
    ]
    assert found == ["indeterminate no_path", "invalid ca_revoked", "invalid constraint_violated"]
    assert site.hits == []


def test_responders_are_asked_in_order_until_one_knows(site, ca):
    signer = ca.issue()
    pages = [
        None,
        b"<html>",
        b"\x30\x03\x0a\x01\x03",
        ca.ocsp(signer, 5, 15, known=False),
        ca.ocsp(signer, 1, 2),
    ]
    pages += [ca.ocsp(signer, 5, 15), ca.ocsp(signer, 5, 15)]
    urls = tuple(site(f"r{number}", page) for number, page in enumerate(pages))
    assert outcome(ask(trusting(ca, ocsp_urls=urls, crl_urls=(site("crl"),)), signer)) == "valid"
    assert site.hits == ["r0", "r1", "r2", "r3", "r4", "r5"]


def test_a_nonce_must_come_back_unchanged(site, ca):
    signer, nonces = ca.issue(), []

    def echo(body):
        nonces.append(
            ocsp.load_der_ocsp_request(body).extensions.get_extension_for_class(x509.OCSPNonce).value
        )
        return ca.ocsp(signer, 5, 15, extensions=nonces[:1])

    urls = (site("ocsp", echo),)
    assert outcome(ask(trusting(ca, ocsp_urls=urls), signer)) == "valid"
    replayed = ask(trusting(ca, ocsp_urls=urls), signer)
    assert outcome(replayed) == UNAVAILABLE
    assert "nonce" in check_named(replayed, "revocation").message
    assert [len(each.nonce) for each in nonces] == [32, 32]


@pytest.mark.parametrize("kind", ["crl_urls", "ocsp_urls"])
def test_carried_data_does_not_stop_a_fetch(site, ca, kind):
    signer = ca.issue()
    page = ca.crl(8, 15, entry(signer, 8)) if kind == "crl_urls" else ca.ocsp(signer, 8, 15, revoked=8)
    carried = Evidence(crls=(ca.crl(5, 15),), ocsp_responses=(ca.ocsp(signer, 5, 15),))
    trust = trusting(ca, **{kind: (site("source", page),)})
    assert outcome(ask(trust, signer, proven=True, evidence=carried)) == "invalid revoked"


def test_supplied_data_stands_in_during_an_outage_with_a_warning(site, ca):
    trust = trusting(ca, crls=[ca.crl(5, 15)], ocsp_urls=(site("ocsp"),))
    assert outcome(ask(trust, ca.issue())) == "valid revocation_unavailable"


@pytest.mark.parametrize("kind", ["crl_urls", "ocsp_urls", "fetch"])
@pytest.mark.parametrize(
    ("served", "expires", "expected"),
    [
        ((20, 30), 100, "valid"),
        (None, 100, UNAVAILABLE),
        ((5, 15), 100, "indeterminate revocation_stale"),
        (None, 18, "valid revocation_stale"),
    ],
)
def test_online_a_time_stamping_authority_needs_current_data(site, ca, kind, served, expires, expected):
    url = site("source")
    tsa = ca.issue("Test TSA", pki.TIME_STAMPING, pki.points(url), end=expires)
    site.pages["source"] = served and (ca.ocsp(tsa, *served) if kind == "ocsp_urls" else ca.crl(*served))
    trust = trusting(ca, **{kind: kind == "fetch" or (url,)})
    question = {"purpose": Purpose.TIMESTAMPING, "evidence": Evidence(crls=(ca.crl(5, 15),))}
    assert outcome(ask(trust, tsa, 10, 25, **question)) == expected
    assert outcome(ask(trusting(ca), tsa, 10, 25, **question)) == "valid revocation_stale"


@pytest.mark.parametrize("kind", ["crl_urls", "ocsp_urls"])
def test_a_download_is_kept_until_its_next_update(site, ca, kind, tmp_path, skip_ahead):
    signer = ca.issue()
    first = ca.crl(5, 15) if kind == "crl_urls" else ca.ocsp(signer, 5, 15)
    options = {kind: (site("source", first),), "cache_dir": tmp_path / "cache"}
    trust = trusting(ca, **options)
    assert outcome(ask(trust, signer, 10)) == "valid"
    site.pages["source"] = (
        ca.crl(14, 25, entry(signer, 9)) if kind == "crl_urls" else ca.ocsp(signer, 14, 25, revoked=9)
    )
    skip_ahead(3600)
    assert (
        outcome(ask(trust, signer, 15, proven=True))
        == outcome(ask(trusting(ca, **options), signer, 15))
        == "valid"
    )
    assert len(site.hits) == 1
    assert outcome(ask(trust, signer, 10, 15.001, proven=True)) == "invalid revoked"
    assert len(site.hits) == 2


def test_a_response_without_a_next_update_is_not_kept(site, ca):
    signer = ca.issue()
    trust = trusting(ca, ocsp_urls=(site("ocsp", ca.ocsp(signer, 10, None)),))
    assert outcome(ask(trust, signer)) == "valid"
    site.pages["ocsp"] = ca.ocsp(signer, 10, None, revoked=10)
    assert outcome(ask(trust, signer)) == "invalid revoked"


@pytest.mark.parametrize("fault", ["down", "garbage", "forged", "stale"])
def test_a_failure_is_forgotten_within_seconds(site, ca, fault, skip_ahead):
    pages = {"garbage": b"<html>", "forged": new_root("Test CA").crl(0, 9000), "stale": ca.crl(0, 1)}
    signer, trust = (
        ca.issue("Test Signer", pki.points(site("crl", pages.get(fault)))),
        trusting(ca, fetch=True),
    )
    assert outcome(ask(trust, signer)).startswith("indeterminate")
    site.pages["crl"] = ca.crl(5, 15)
    skip_ahead(RETRY_SECONDS)
    assert outcome(ask(trust, signer)) == "valid"


def test_a_dead_mirror_is_not_waited_on_again(site, ca, skip_ahead):
    points = pki.points("ldap://127.0.0.1/crl", site("dead"), site("alive", ca.crl(5, 15)))
    trust = trusting(ca, fetch=True)
    for _ in range(3):
        assert outcome(ask(trust, ca.issue("Test Signer", points))) == "valid"
        skip_ahead(60)
    assert site.hits == ["dead", "alive"]


def test_each_configured_crl_is_downloaded_once(site, ca, skip_ahead):
    issuing = ca.issue_ca("Issuing CA")
    pages = {"root": ca.crl(5, 15), "issuing": issuing.crl(5, 15), "other": new_root().crl(5, 15)}
    trust = trusting(ca, certs=[issuing], crl_urls=tuple(site(*each) for each in pages.items()))
    for _ in range(3):
        assert outcome(ask(trust, issuing.issue())) == "valid"
        skip_ahead(60)
    assert site.hits == list(pages)


def test_threads_share_one_download(site, ca):
    crl = ca.crl(5, 15)
    trust = trusting(ca, crl_urls=(site("crl", lambda _: time.sleep(0.3) or crl),))
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda party: outcome(ask(trust, party)), [ca.issue() for _ in range(16)])) == {
            "valid"
        }
    assert site.hits == ["crl"]


def test_a_delta_that_the_base_names_is_fetched(site, ca):
    signer = ca.issue("Test Signer", pki.points(site("base")))
    newer = ca.crl(9, 11, entry(signer, 9), number=2, extensions=[(x509.DeltaCRLIndicator(1), True)])
    site.pages["base"] = ca.crl(
        5, 15, number=1, extensions=[pki.points(site("delta", newer), kind=x509.FreshestCRL)]
    )
    assert outcome(ask(trusting(ca, fetch=True), signer)) == "invalid revoked"


def test_a_redirect_is_not_followed(site, ca):
    moved = Response(302, headers={"Location": site("elsewhere", ca.crl(5, 15))})
    assert outcome(ask(trusting(ca, crl_urls=(site("crl", moved),)), ca.issue())) == UNAVAILABLE
    assert site.hits == ["crl"]


def test_an_oversized_reply_is_refused_and_no_secret_is_shown(site, ca):
    url = site("ocsp", bytes(limits.REPLY_BYTES + 1)) + "?token=hunter2"
    message = check_named(ask(trusting(ca, ocsp_urls=(url,)), ca.issue()), "revocation").message
    assert "more than the limit" in message
    assert "hunter2" not in message


@pytest.mark.parametrize(
    "content", [b"", b"junk", new_root("Test CA").crl(5, 15)], ids=["empty", "junk", "forged"]
)
def test_a_spoiled_cache_is_downloaded_anew(site, ca, tmp_path, content):
    signer = ca.issue("Test Signer", pki.points(site("crl")))
    site.pages["crl"] = ca.crl(5, 15, entry(signer, 1))
    ask(trusting(ca, fetch=True, cache_dir=tmp_path), signer)
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(content)
    assert outcome(ask(trusting(ca, fetch=True, cache_dir=tmp_path), signer)) == "invalid revoked"


def test_a_cache_that_cannot_be_written_costs_no_verdict(site, ca, tmp_path):
    (tmp_path / "file").touch()
    trust = trusting(ca, crl_urls=(site("crl", ca.crl(5, 15)),), cache_dir=tmp_path / "file")
    assert outcome(ask(trust, ca.issue())) == "valid"


def test_only_web_addresses_can_be_configured(ca):
    with pytest.raises(UsageError, match="not an http"):
        trusting(ca, crl_urls=("ca.crl",))
