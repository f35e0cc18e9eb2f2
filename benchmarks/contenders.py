"""The ways to sign and verify that are compared. Each is a pair of functions over a document's bytes."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

import gateway
from gateway.crypto.algorithms import STREEBOG_256
from gateway.crypto.gost.providers import load_provider
from transforms import eais_transform


@dataclass(frozen=True)
class Contender:
    sign: Callable[[bytes], bytes]
    verify: Callable[[bytes], object]


def floor(pki: Path, document: bytes) -> Contender:
    """lxml's parse and one libgcrypt Streebog pass over the transform's octets, which come for free."""
    parser, library = etree.XMLParser(collect_ids=False), load_provider("libgcrypt")
    octets = eais_transform(etree.fromstring(document))

    def parse_and_hash(data: bytes) -> etree._Element:
        root = etree.fromstring(data, parser)
        state = library.new_hash(STREEBOG_256)
        state.update(octets)
        state.digest()
        return root

    return Contender(lambda data: etree.tostring(parse_and_hash(data), encoding="utf-8"), parse_and_hash)


def ours(pki: Path, document: bytes) -> Contender:
    """The whole of it: the chain of three and both CRLs are part of each verdict."""
    signer = gateway.load_signer(pki / "gost.key", pki / "gost.pem")
    verifier = gateway.Verifier(trust=pki / "root.pem", certs=pki / "ca.pem", crls=pki)

    def verify(data: bytes) -> None:
        if verifier.verify(data).verdict != "valid":
            raise SystemExit("the benchmark's own signature is not valid")

    return Contender(lambda data: gateway.sign(data, signer), verify)


def signxml(pki: Path, document: bytes) -> Contender:
    """RSA and SHA-256 against a pinned certificate, as it has no GOST."""
    from cryptography.hazmat.primitives.serialization import load_pem_private_key
    from signxml import XMLSigner, XMLVerifier

    key = load_pem_private_key((pki / "rsa.key").read_bytes(), None)
    pem = (pki / "rsa.pem").read_text()

    def sign(data: bytes) -> bytes:
        return etree.tostring(XMLSigner().sign(etree.fromstring(data), key=key, cert=pem), encoding="utf-8")

    return Contender(sign, lambda data: XMLVerifier().verify(data, x509_cert=pem))


def openssl_cms(pki: Path, document: bytes) -> Contender:
    """A process for each document, over the transform's octets. It reads no XML and checks no chain."""
    content = pki / "octets"
    content.write_bytes(eais_transform(etree.fromstring(document)))

    def cms(*arguments: object, given: bytes = b"") -> bytes:
        command = ["openssl", "cms", "-engine", "gost", "-binary", *map(str, arguments)]
        return subprocess.run(command, input=given, capture_output=True, check=True).stdout

    return Contender(
        lambda _: cms(
            "-sign",
            "-in",
            content,
            "-signer",
            pki / "gost.pem",
            "-inkey",
            pki / "gost.key",
            "-outform",
            "DER",
        ),
        lambda data: cms(
            "-verify", "-noverify", "-inform", "DER", "-content", content, "-out", "/dev/null", given=data
        ),
    )


CONTENDERS = {
    "floor": (floor, {}),
    "gateway, GOST engine": (ours, {}),
    "gateway, libgcrypt alone": (ours, {"EAIS_GOST_PROVIDER": "libgcrypt"}),
    "gateway, engine, no compiler": (ours, {"EAIS_PURE_PYTHON": "1"}),
    "signxml, RSA": (signxml, {}),
    "openssl cms": (openssl_cms, {}),
}
"""Each with the environment of its process."""
