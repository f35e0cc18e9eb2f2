"""The Ministry's list of accredited CAs, written here from its element names: no real copy was at hand."""

import base64
from contextlib import suppress

import pytest

from gateway import limits
from gateway.errors import InputError, LimitError
from gateway.pki.revocation import fetching
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from tests.support.changes import flipped
from tests.support.command import eais
from tests.support.pki import ask, new_root, outcome

ROOT = new_root()
CA = ROOT.issue_ca()
SIGNER = CA.issue()


def nested(path, inner):
    for name in reversed(path.split("/")):
        inner = f"<{name}>{inner}</{name}>"
    return inner


def key(*certificates, urls=()):
    addresses = nested("АдресаСписковОтзыва", "".join(nested("Адрес", f" {url}\n") for url in urls))
    data = (nested("ДанныеСертификата/Данные", base64.encodebytes(each).decode()) for each in certificates)
    return nested("Ключ", addresses + nested("Сертификаты", "".join(data)))


def listing(*keys, encoding="utf-8"):
    path = "УдостоверяющийЦентр/ПрограммноАппаратныеКомплексы/ПрограммноАппаратныйКомплекс"
    path += "/КлючиУполномоченныхЛиц"
    body = nested("АккредитованныеУдостоверяющиеЦентры", "".join(nested(path, each) for each in keys))
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{body}'.encode(encoding)


def judged(source, anchor=ROOT, **options):
    options = options or {"revocation": False}
    return outcome(ask(Trust(TrustSettings(anchors=(anchor.der,), certs=(source,), **options)), SIGNER))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1251"])
def test_it_completes_a_path_as_a_file_or_in_a_folder(tmp_path, encoding):
    data = listing(key(ROOT.issue_ca("Another").der), key(CA.der), encoding=encoding)
    (tmp_path / "TSLExt.1.0.xml").write_bytes(data)
    (tmp_path / "other.xml").write_text("<a/>")
    assert {judged(each) for each in (data, tmp_path, tmp_path / "TSLExt.1.0.xml")} == {"valid"}


def test_it_never_gives_an_anchor(tmp_path):
    file = tmp_path / "list.xml"
    file.write_bytes(listing(key(ROOT.der), key(CA.der)))
    assert judged(file, new_root("Stranger")) == "indeterminate no_path"
    with pytest.raises(InputError, match="holds no certificate"):
        Trust(TrustSettings(anchors=(tmp_path,)))
    for name, party in (("signer.pem", SIGNER), ("root.pem", ROOT)):
        (tmp_path / name).write_bytes(party.pem)
    command = "cert", "verify", "signer.pem", "--no-revocation"
    assert "--certs" in eais(*command, "--trust", file, cwd=tmp_path, status=2).stderr
    eais(*command, "--trust", "root.pem", "--certs", file, cwd=tmp_path)


@pytest.mark.parametrize("fetch", [True, False])
def test_only_the_issuers_addresses_are_followed_and_only_on_request(monkeypatch, fetch):
    asked = []
    monkeypatch.setattr(fetching, "body_of", lambda url, **_: asked.append(url) or CA.crl(0, 20))
    data = listing(
        key(ROOT.issue_ca().der, urls=["http://127.0.0.1/other.crl"]),
        key(CA.der, urls=["file:///ca.crl", "http://127.0.0.1/ca.crl"]),
    )
    assert (judged(data, fetch=fetch, crls=(ROOT.crl(0, 20),)) == "valid") == fetch
    assert asked == ["http://127.0.0.1/ca.crl"] * fetch


def test_a_damaged_entry_spoils_no_other(caplog):
    assert judged(listing(key(b"junk", b"", CA.der[:-9]), key(CA.der))) == "valid"
    assert caplog.text.count("is passed over") == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [(listing(), "without a readable"), (listing(key(CA.der))[:-30], "not a readable list")],
)
def test_a_damaged_list_is_named(tmp_path, caplog, data, cause):
    (tmp_path / "list.xml").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        judged(tmp_path / "list.xml")
    assert judged(tmp_path) == "indeterminate no_path"
    assert cause in caplog.text


def test_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "ACCREDITED_CERTIFICATES", 1)
    with pytest.raises(LimitError, match="limit of 1"):
        judged(listing(key(CA.der), key(ROOT.der)))


def test_no_change_to_a_listed_certificate_leaves_a_path():
    for changed in flipped(CA.der, CA.native.tbs_certificate_bytes, 100):
        with suppress(InputError):
            assert not judged(listing(key(changed))).startswith("valid")
    data = listing(key(CA.der))
    for changed in flipped(data, data, 100):
        with suppress(InputError):
            assert not judged(changed, new_root()).startswith("valid")
