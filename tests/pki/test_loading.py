import base64
import random
import time

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, pkcs7

from gateway.errors import InputError
from gateway.pki.loading import Kind, items_of, load_certificates
from gateway.pki.objects.armor import armor
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from tests.support.pki import ask, entry, new_root, outcome, trusting

ROOT = new_root()
SIGNER = ROOT.issue()
BOTH = [ROOT.native, SIGNER.native]
KEY = SIGNER.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
FORMS = {
    "der": ROOT.der + SIGNER.der + b"\r\n",
    "pem": ROOT.pem + SIGNER.pem,
    "annotated": b"subject=Test\n" + ROOT.pem + KEY + b"# next\n" + SIGNER.pem + ROOT.pem,
    "annotated-with-a-zero": "0: Корневой\n".encode() + ROOT.pem + SIGNER.pem,
    "lax": (ROOT.pem + SIGNER.pem).replace(b"\n", b"\r\v\f"),
    "windows": (ROOT.pem + SIGNER.pem).decode().replace("\n", "\r\n").encode("utf-16"),
    "spaced": (ROOT.pem + SIGNER.pem).replace(b"-BEGIN", b"- BEGIN").replace(b"TE-", b"TE -"),
    "joined": ROOT.pem.strip() + SIGNER.pem,
    "commented": (ROOT.pem + SIGNER.pem).replace(b"-\nMII", b"-\nComment: ours\n\nMII"),
    "twice": base64.b64encode(ROOT.pem + SIGNER.pem),
    "with-a-tail": ROOT.der + SIGNER.der + ROOT.der[-70:],
    "p7b": pkcs7.serialize_certificates(BOTH, Encoding.DER),
    "p7b-pem": pkcs7.serialize_certificates(BOTH, Encoding.PEM),
    "p7b-base64": base64.encodebytes(pkcs7.serialize_certificates(BOTH, Encoding.DER)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_certificates(form):
    assert sorted(each.der for each in load_certificates(FORMS[form])) == sorted([ROOT.der, SIGNER.der])


def test_a_folder_may_hold_other_things_and_is_not_entered_further(tmp_path):
    (tmp_path / "retired").mkdir()
    files = {
        "root": ROOT.pem,
        "a.key": KEY,
        "a.crl": ROOT.crl(0, 20),
        "README": b"Hello",
        "retired/a.pem": SIGNER.pem,
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert load_certificates(tmp_path) == [ROOT.certificate]
    assert outcome(ask(trusting(ROOT, crls=[tmp_path]), SIGNER)) == "valid"


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "empty"),
        (KEY, "holds no certificate"),
        (ROOT.crl(0, 1), "holds no certificate"),
        (ROOT.der[:99], "cut short"),
    ],
    ids=["empty", "key", "crl", "cut"],
)
def test_a_named_file_must_hold_a_certificate(tmp_path, content, complaint):
    (tmp_path / "given").write_bytes(content)
    with pytest.raises(InputError, match=f"given.*{complaint}"):
        load_certificates(tmp_path / "given")


CRL = ROOT.crl(0, 20, entry(SIGNER, 1))
OLDER = ROOT.crl(-9, 0, *(entry(ROOT.issue(serial=number), -10) for number in range(1, 30)))
PAGE = b"<!DOCTYPE html>\n<html><body>404 Not Found</body></html>"
DAMAGED = {
    "cut.crl": CRL[:-20],
    "cut.der": CRL[:-20],
    "cut": CRL[:-20],
    "cut.pem": armor("X509 CRL", CRL)[:-40],
    "second-is-cut.crl": OLDER + CRL[:-20],
    "apart.crl": OLDER + b"?" + CRL,
    "headless.pem": armor("X509 CRL", OLDER) + armor("X509 CRL", CRL).partition(b"\n")[2],
    "empty.crl": b"",
    "page.crl": PAGE,
    "index.html": PAGE,
}


def test_a_crl_is_read_whatever_part_of_an_older_one_follows():
    for at in range(60, len(OLDER)):
        assert list(items_of(CRL + OLDER[at:], Kind.CRL)) == [CRL], at
    new, old = armor("X509 CRL", CRL), armor("X509 CRL", OLDER)
    for at in random.Random(1).sample(range(len(new), len(old) - 30), 20) + list(range(-30, 0)):
        assert list(items_of(new + old[at:], Kind.CRL)) == [CRL], at
    assert outcome(ask(trusting(ROOT, crls=[CRL + OLDER[len(CRL) :]]), SIGNER)) == "invalid revoked"


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_is_a_warning_in_a_folder_and_an_error_by_itself(tmp_path, caplog, name):
    (tmp_path / name).write_bytes(DAMAGED[name])
    (tmp_path / "sound.crl").write_bytes(CRL)
    trust = trusting(ROOT, crls=[tmp_path])
    assert outcome(ask(trust, SIGNER)) == "invalid revoked"
    (warning,) = trust.warnings
    assert (warning.status, warning.reason) == ("warning", "damaged_file")
    assert warning.message.startswith(f"{tmp_path.name}/{name} ") and str(tmp_path / name) in caplog.text
    with pytest.raises(InputError, match=name):
        trusting(ROOT, crls=[tmp_path / name])


@pytest.mark.parametrize(
    ("setting", "name"), [("anchors", "a.cer"), ("certs", "a.pem"), ("ocsp_responses", "a.ors")]
)
def test_every_kind_of_folder_passes_over_an_error_page(tmp_path, setting, name):
    (tmp_path / name).write_bytes(PAGE)
    (tmp_path / "root.crt").write_bytes(ROOT.der)
    (warning,) = Trust(TrustSettings(**{setting: (tmp_path,)})).warnings
    assert name in warning.message and "web page" in warning.message


def test_a_warning_ends_when_the_file_is_mended_or_removed(tmp_path, monkeypatch):
    for number in range(22):
        (tmp_path / f"{number}.crl").write_bytes(PAGE)
    trust = trusting(ROOT, crls=[tmp_path])
    assert len(trust.warnings) == 21 and "2 more" in trust.warnings[-1].message
    (tmp_path / "0.crl").write_bytes(CRL)
    for number in range(1, 22):
        (tmp_path / f"{number}.crl").unlink()
    later = time.monotonic() + 5
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert outcome(ask(trust, SIGNER)) == "invalid revoked"
    assert trust.warnings == ()


def test_an_empty_folder_holds_no_anchor(tmp_path):
    with pytest.raises(InputError, match="holds no certificate"):
        load_certificates(tmp_path)
