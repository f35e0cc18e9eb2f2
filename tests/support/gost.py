"""GOST keys and CMS signatures from OpenSSL, which we did not write."""

import base64

from lxml import etree

from gateway.crypto.gost.providers import load_provider
from gateway.errors import UnsupportedError
from tests.support.outside import need, openssl
from transforms import eais_transform

DSIG = "{http://www.w3.org/2000/09/xmldsig#}"
PARAMETER_SETS = [
    *(("gost2001", name) for name in ("A", "B", "C", "XA", "XB")),
    *(("gost2012_256", name) for name in ("A", "B", "C", "XA", "XB", "TCA", "TCB", "TCC", "TCD")),
    *(("gost2012_512", name) for name in ("A", "B", "C")),
]


def provider(name):
    try:
        return load_provider(name)
    except UnsupportedError as error:
        return need(False, str(error))


def openssl_signer(folder, algorithm="gost2012_256", parameter_set="A", stem="openssl"):
    """A key and a self-signed certificate, as PEM files."""
    key, certificate = folder / f"{stem}.key", folder / f"{stem}.pem"
    openssl("genpkey", "-algorithm", algorithm, "-pkeyopt", f"paramset:{parameter_set}", "-out", key)
    openssl("req", "-x509", "-key", key, "-subj", "/CN=Test Signer", "-days", 30, "-out", certificate)
    return key, certificate


def openssl_cms(octets, key, certificate, *more):
    arguments = ("-signer", certificate, "-inkey", key, "-outform", "DER", *more)
    return openssl("cms", "-sign", "-binary", *arguments, input=octets).stdout


def openssl_accepts(signed, folder):
    """Have `openssl cms -verify` check each SignatureValue against its SignedInfo and KeyInfo."""
    signatures = list(etree.fromstring(signed).iter(DSIG + "Signature"))
    assert signatures
    for signature in signatures:
        (folder / "signed-info").write_bytes(eais_transform(signature.find(DSIG + "SignedInfo")))
        encoded = signature.findtext(f"{DSIG}KeyInfo/{DSIG}X509Data/{DSIG}X509Certificate")
        certificate = openssl("x509", "-inform", "DER", input=base64.b64decode(encoded)).stdout
        (folder / "key-info.pem").write_bytes(certificate)
        openssl(
            *("cms", "-verify", "-binary", "-noverify", "-inform", "DER"),
            *("-content", folder / "signed-info", "-certfile", folder / "key-info.pem"),
            input=base64.b64decode(signature.findtext(DSIG + "SignatureValue")),
        )
