"""Each limit, through the command, in a process that has little memory and processor time."""

import resource
from dataclasses import replace

import pytest

import gateway
from gateway import limits
from gateway.crypto import ber, der
from gateway.settings.loading import load_settings
from gateway.signatures.cms.signed_data import read_signed_data
from tests.support.command import eais
from tests.support.messages import CARGO, FIRST_GOODS, compressed, envelope, signature_in
from tests.support.outside import ROOT, openssl
from tests.support.sandbox import declarant, make_ca
from transforms import limits as transform_limits


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (400 * limits.MIB, 400 * limits.MIB))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))  # far above what a refusal takes: it ends a runaway


@pytest.fixture(scope="module")
def signer(tmp_path_factory):
    return declarant(make_ca(tmp_path_factory.mktemp("limits")))


def many_signatures(signer):
    signed = gateway.sign(CARGO, signer, packaging="enveloped")
    return signed.replace(signature_in(signed), signature_in(signed) * (limits.SIGNATURES + 1))


def many_references(signer):
    signed = gateway.sign(CARGO, signer, format="xades")
    reference = signed[signed.index(b"<ds:Reference") : signed.index(b"</ds:Reference>")] + b"</ds:Reference>"
    plain = b'<ds:Reference URI=""' + reference[reference.index(b">") :]
    return signed.replace(reference, plain * (limits.REFERENCES + 1))


def many_certificates(signer):
    signed = read_signed_data(gateway.sign(CARGO, signer, format="cades"))
    return replace(signed, certificates=(signer.certificate.der,) * (limits.CERTIFICATES + 1)).encode()


def costly_xpath(signer):
    signed = gateway.sign(CARGO.replace(b"</Cargo>", b"<a/>" * 2000 + b"</Cargo>"), signer, **FIRST_GOODS)
    return signed.replace(b"/g:Cargo/g:Goods", b"//*[count(//*[count(//*[count(//*) > 0]) > 0]) > 0]")


ENTITIES = b"".join(b'<!ENTITY e%d "%s">' % (level + 1, b"&e%d;" % level * 10) for level in range(12))
INPUTS = {
    "depth": (lambda _: b"<a>" * 5_000_000, "deeper than the limit of 256"),
    "markup": (lambda _: b"<a>%s</a>" % (b"<b/>" * limits.DOCUMENT_MARKUP), "more tags and attributes"),
    "entities": (lambda _: b'<!DOCTYPE a [<!ENTITY e0 "x">%s]><a>&e12;</a>' % ENTITIES, "DOCTYPE"),
    "signatures": (many_signatures, "limit of 2000"),
    "references": (many_references, "limit of 10000"),
    "certificates": (many_certificates, "limit of 100"),
    "ASN.1 depth": (lambda _: b"\x30\x80" * 5_000_000, "limit of 64"),
    "XPath cost": (costly_xpath, "limit"),
    "archive expansion": (lambda _: envelope(compressed(bytes(limits.DOCUMENT_BYTES + 1))), "limit"),
}


@pytest.mark.parametrize("name", INPUTS)
def test_a_message_past_a_limit_is_refused(signer, name, tmp_path):
    make, cause = INPUTS[name]
    (tmp_path / "input").write_bytes(make(signer))
    assert cause in eais("verify", tmp_path / "input", status=2, preexec_fn=capped).stderr


@pytest.mark.parametrize("command", ["verify", "validate", "canon"])
def test_a_file_too_large_is_not_read(command, tmp_path):
    with (tmp_path / "input").open("wb") as sparse:
        sparse.truncate(8192 * limits.MIB)
    result = eais(command, tmp_path / "input", status=2, preexec_fn=capped)
    assert "limit of 128 MiB" in result.stderr + result.stdout


SWELLING = {
    "namespace name": b'<a xmlns="urn:%s"/>' % (b"u" * transform_limits.NAMESPACE_BYTES),
    "swell": b'<a xmlns:p="urn:%s">%s</a>' % (b"u" * 2000, b"<p:b/>" * 10_000),
}


@pytest.mark.parametrize("cause", SWELLING)
@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_a_limit_of_the_transform_is_the_gateways_own_error(signer, cause, packaging):
    with pytest.raises(gateway.LimitError, match=cause):
        gateway.sign(SWELLING[cause], signer, packaging=packaging)
    with pytest.raises(gateway.LimitError, match=cause):
        gateway.prepare(SWELLING[cause], signer.certificate.der, packaging=packaging)


@pytest.mark.parametrize("command", ["canon", "sign", "prepare", "submit"])
def test_no_command_lets_a_limit_of_the_transform_escape(command, tmp_path):
    eais("init", tmp_path)
    settings = load_settings(tmp_path / "gateway.toml").signers["declarant"]
    options = {
        "canon": (),
        "sign": ("--key", settings.key, "--cert", settings.cert),
        "prepare": ("--cert", settings.cert, "--draft", tmp_path / "draft"),
        "submit": ("--container", "--config", tmp_path / "gateway.toml"),
    }
    (tmp_path / "input.xml").write_bytes(SWELLING["namespace name"])
    result = eais(command, tmp_path / "input.xml", *options[command], status=2)
    assert "namespace name is longer" in result.stderr


def test_what_is_signed_is_never_too_deep_to_verify(signer):
    def nested(depth):
        return b"<a>" * depth + b"</a>" * depth

    signed = gateway.sign(nested(limits.DOCUMENT_DEPTH - 2), signer)
    assert gateway.Verifier().verify(signed).signatures[0].intact
    with pytest.raises(gateway.LimitError, match="deeper"):
        gateway.sign(nested(limits.DOCUMENT_DEPTH - 1), signer)


def test_too_many_key_derivation_rounds_are_not_run(tmp_path):
    key = openssl("genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256").stdout
    arguments = "-topk8", "-v2", "aes256", "-iter", 12345, "-passout", "pass:x", "-outform", "DER"
    algorithm, data = ber.parse(openssl("pkcs8", *arguments, input=key).stdout).children
    scheme, (derivation, cipher) = algorithm.children[0], algorithm.children[1].children
    salt = derivation.children[1].children[0]
    endless = der.sequence(derivation.children[0].raw, der.sequence(salt.raw, der.integer(2**31 - 1)))
    (tmp_path / "key").write_bytes(
        der.sequence(der.sequence(scheme.raw, der.sequence(endless, cipher.raw)), data.raw)
    )
    options = {"input": "<a/>", "env": {"EAIS_KEY_PASSWORD": "x"}, "preexec_fn": capped}
    assert "limit" in eais("sign", "-", "--key", tmp_path / "key", status=2, **options).stderr


def test_running_out_of_memory_is_said_plainly(tmp_path):
    (tmp_path / "input").write_bytes(b"<a>%s</a>" % (b"<b/>" * 6_000_000))
    assert "out of memory" in eais("verify", tmp_path / "input", status=2, preexec_fn=capped).stderr


@pytest.mark.parametrize("module", [limits, transform_limits])
def test_the_manual_names_every_limit(module):
    page = (ROOT / "docs" / "security.md").read_text()
    names = {name for name in vars(module) if name.isupper()} - {"KIB", "MIB"}
    assert sorted(name for name in names if f"`{name}`" not in page) == []
