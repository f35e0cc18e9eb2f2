"""What is put off or remembered while reading must change no result: each is held against reading in full."""

import random
import re

import pytest
from cryptography import x509

from gateway.crypto import ber, der
from gateway.errors import InputError
from gateway.pki.objects import certificate, names
from gateway.pki.objects.armor import armor
from gateway.pki.objects.crl import read_crl
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from tests.pki.test_accredited import key, listing
from tests.support.pki import ask, entry, new_root, outcome, points, unknown

ROOT = new_root()
PERIOD = der.sequence(der.value(0x80, b"20200101000000Z"), der.value(0x81, b"20300101000000Z"))
CA = ROOT.issue_ca("Центр № 1", unknown("2.5.29.16", PERIOD), points("http://127.0.0.1/root.crl"))
SIGNER = CA.issue()


@pytest.fixture
def both_ways(monkeypatch):
    """The result as the product reads, and with every short cut closed."""

    def run(read):
        with monkeypatch.context() as patch:
            patch.setattr("gateway.pki.cache.Cache.get", lambda *_: None)
            lazy = read()
            patch.setattr(certificate, "_is_surely_readable", lambda *_: False)
            patch.setattr(names, "_MOST_REMEMBERED", 0)
            patch.setattr(ber, "_USUAL_TIME", re.compile(b"(?!)"))
            return lazy, read()

    return run


def damaged(data, chance):
    changed = bytearray(data)
    for _ in range(chance.choice((1, 1, 2))):
        at = chance.randrange(len(data))
        changed[at] = chance.choice(
            (0, 0x80, 0x1F, data[at] ^ 1 << chance.randrange(8), chance.randrange(256))
        )
    return bytes(changed)


def fields_of(data):
    try:
        found = certificate.read_certificate(data)
    except InputError:
        return None
    return found.summary, found.subject.key, found.issuer.key, found.key_identifier, found.key_usage


def test_a_changed_certificate_is_refused_at_once_or_never(both_ways):
    chance = random.Random(1)
    samples = [damaged(CA.der, chance) for _ in range(1500)]
    lazy, full = both_ways(lambda: list(map(fields_of, samples)))
    assert lazy == full
    assert 300 < lazy.count(None) < 1200


def test_a_time_is_read_alike(both_ways):
    def moment(text):
        try:
            return ber.parse(der.value(ber.GENERALIZED_TIME, text.encode())).time
        except InputError:
            return None

    days = [f"{year}{month:02}{day:02}" for year in (2023, 2024) for month in range(14) for day in range(33)]
    texts = [f"{day}{time}Z" for day in days for time in ("235959", "240000", "006000", "000060")]
    lazy, full = both_ways(lambda: list(map(moment, texts)))
    assert lazy == full
    assert len(set(lazy) - {None}) == 365 + 366


def test_only_the_path_is_parsed(tmp_path):
    for number, party in enumerate([CA, *(ROOT.issue_ca(f"Idle {number}") for number in range(5))]):
        (tmp_path / f"{number}.cer").write_bytes(party.der)
    trust = Trust(TrustSettings(anchors=(ROOT.der,), certs=(tmp_path,), revocation=False))
    assert outcome(ask(trust, SIGNER)) == "valid"
    assert {each for each in trust.certificates if "asn1" in vars(each)} == {ROOT.certificate, CA.certificate}


def test_a_crl_is_not_taken_for_another_with_the_same_signature():
    genuine = CA.crl(0, 20, entry(SIGNER, 1))
    serial = SIGNER.certificate.serial_der
    forged = genuine.replace(serial, serial[:-1] + bytes([serial[-1] ^ 1]))
    assert [read_crl(each).der for each in (forged, genuine, forged)] == [forged, genuine, forged]


def revoking(way):
    """A signer, and the further CAs and the CRLs by which it is revoked."""
    if way == "indirect":
        agent = ROOT.issue_ca("Agent")
        names_agent = x509.DistributionPoint(None, None, None, [x509.DirectoryName(agent.native.subject)])
        signer = CA.issue("Signer", x509.CRLDistributionPoints([names_agent]))
        of_ca = x509.CertificateIssuer([x509.DirectoryName(CA.native.subject)]), True
        scope = x509.IssuingDistributionPoint(None, None, False, False, None, True, False), True
        return signer, [agent], [agent.crl(0, 20, entry(signer, 1, None, of_ca), extensions=[scope])]
    issuer = {
        "plain": CA,
        "other spelling": ROOT.issue_ca(" ЦЕНТР  No 1", key=CA.key),
        "other key": ROOT.issue_ca("Центр № 1"),
    }[way]
    return SIGNER, [issuer] if way == "other key" else [], [issuer.crl(0, 20, entry(SIGNER, 1))]


def scatter(folder, label, items, chance):
    """As files of their own, a PEM bundle or the Ministry's list, and beside them damaged copies."""
    folder.mkdir()
    ending = "crl" if "CRL" in label else "cer"
    form = chance.choice(["files", "bundle"] if "CRL" in label else ["files", "bundle", "list"])
    items = chance.sample(items, len(items))
    if form == "list":
        (folder / "list.xml").write_bytes(listing(*map(key, items)))
    elif form == "bundle":
        (folder / "all.pem").write_bytes(b"".join(armor(label, each) for each in items))
    else:
        for number, each in enumerate(items):
            (folder / f"{number}.{ending}").write_bytes(each)
    for number, each in enumerate(items):
        (folder / f"changed-{number}.{ending}").write_bytes(damaged(each, chance))
    (folder / f"cut.{ending}").write_bytes(items[0][:-9])
    return (folder,)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("way", ["plain", "other spelling", "other key", "indirect"])
def test_a_revocation_counts_and_the_report_is_the_same(tmp_path, both_ways, way, seed):
    chance, (signer, parties, crls) = random.Random(seed), revoking(way)
    others = [ROOT.issue_ca(f"Центр № {number}") for number in range(2, 6)]
    crls += [ROOT.crl(0, 20), CA.crl(-1, 20), *(each.crl(0, 20) for each in others)]
    certificates = [each.der for each in (CA, *parties, *others)]
    settings = TrustSettings(
        anchors=(ROOT.der,),
        certs=scatter(tmp_path / "certs", "CERTIFICATE", certificates, chance),
        crls=scatter(tmp_path / "crls", "X509 CRL", crls, chance),
    )

    def report():
        trust = Trust(settings)
        return ask(trust, signer), [(each.reason, each.message.split()[0]) for each in trust.warnings]

    lazy, full = both_ways(report)
    assert lazy == full
    assert outcome(lazy[0]) == "invalid revoked"
    assert {("damaged_file", "certs/cut.cer"), ("damaged_file", "crls/cut.crl")} <= set(lazy[1])


def test_the_quick_walk_finds_the_children():
    def outcome_of(data, read):
        try:
            return read(ber.parse(data))
        except InputError:
            return None

    chance = random.Random(2)
    for _ in range(1500):
        sizes = chance.choices((0, 1, 5, 130, 260), (9, 9, 9, 1, 1), k=chance.choice((2, 40)))
        data = damaged(der.sequence(*(der.octets(bytes(size)) for size in sizes)), chance)
        quick = outcome_of(data, lambda node: list(zip(node.tags(), node.encodings(), strict=True)))
        assert quick == outcome_of(data, lambda node: [(each.tag, each.raw) for each in node.members()])
