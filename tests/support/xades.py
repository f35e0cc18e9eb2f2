"""XML signatures for tests: a sandbox to sign in, outside signers and verifiers, and edits."""

import base64
import hashlib
import subprocess
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

import gateway
from gateway.crypto.algorithms import SHA256 as SHA256_DIGEST
from gateway.documents.reader import read_xml
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.content import Contents
from gateway.signatures.xmldsig.markup import DS, digest_of
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.processing import process
from gateway.signatures.xmldsig.value import read_scheme, signed_digest, to_xml
from tests.support.outside import tool
from tests.support.sandbox import signer_files, trust_options

DSIG = DS[1:-1]
XADES, XADES_141 = "http://uri.etsi.org/01903/v1.3.2#", "http://uri.etsi.org/01903/v1.4.1#"
DECLARE = f'xmlns:ds="{DSIG}" xmlns:xades="{XADES}" xmlns:xades141="{XADES_141}"'
SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
DOCUMENT = (
    '<Cargo xmlns="urn:test:cargo"><Goods n="1">Чай</Goods><Goods>Salt</Goods><Total>100</Total></Cargo>'
).encode()


@dataclass
class Desk:
    """A CA with its services running, and one signer."""

    ca: object
    server: object
    signer: object
    folder: Path

    def verifier(self, **options):
        return gateway.Verifier(**{**trust_options(self.ca), **options})

    def verify(self, data, **options):
        return self.verifier().verify(data, **options)

    def at_level(self, level):
        return {
            "level": level,
            "tsa": None if level == "B" else self.server.tsa_url,
            "verifier": self.verifier(),
        }

    def sign(self, document=DOCUMENT, packaging="enveloping", level="B", signer=None, **options):
        options = {**self.at_level(level), **options}
        return gateway.sign(document, signer or self.signer, format="xades", packaging=packaging, **options)

    def extend(self, data, level, **options):
        return gateway.extend(data, **{**self.at_level(level), **options})

    def xmlsec(self, command, data, *arguments):
        """Runs xmlsec1 on `data`, in the desk's folder, with every Id attribute declared."""
        names = {etree.QName(each).localname for each in read_xml(data).xpath("//*[@Id]")}
        ids = [word for name in sorted(names) for word in ("--id-attr:Id", name)]
        (self.folder / "input.xml").write_bytes(data)
        line = [tool("xmlsec1"), command, *ids, *map(str, arguments), "input.xml"]
        return subprocess.run(line, capture_output=True, cwd=self.folder, timeout=60)

    def xmlsec_accepts(self, data, number=1):
        """Whether the signature with this number, in document order, holds for xmlsec1."""
        node = f"(//*[local-name()='Signature'])[{number}]"
        result = self.xmlsec("--verify", data, "--trusted-pem", self.ca.root_path, "--node-xpath", node)
        return result.returncode == 0

    def xmlsec_signed(self, template):
        key, certificate = signer_files(self.signer, self.folder)
        result = self.xmlsec("--sign", template.encode(), "--privkey-pem", f"{key},{certificate}")
        assert result.returncode == 0, result.stderr
        return result.stdout

    def resigned(self, root, content=None):
        """An edited tree with its first signature made anew, as a careless or hostile signer would."""
        signature = next(root.iter(DS + "Signature"))
        listed = signature.findall(f"{DS}Object/{DS}Manifest/{DS}Reference")
        for each in (*listed, *signature.findall(f"{DS}SignedInfo/{DS}Reference")):
            message = Message(root, Contents.of(content))
            digest = process(each, message).octets(message).digest(digest_of(each.find(DS + "DigestMethod")))
            each.find(DS + "DigestValue").text = b64(digest)
        scheme = read_scheme(signature[0].find(DS + "SignatureMethod"))
        value = self.signer.key.sign(scheme, signed_digest(signature[0], scheme, Message(root, Contents())))
        signature[1].text = b64(to_xml(self.signer.certificate.public_key, value))
        return etree.tostring(root)


def b64(octets):
    return base64.b64encode(octets).decode()


def reference(uri, *transforms, attributes=""):
    """A Reference of a template. Each transform is an algorithm, or a whole Transform element."""
    steps = "".join(
        each if each.startswith("<") else f'<ds:Transform Algorithm="{each}"/>' for each in transforms
    )
    return (
        f'<ds:Reference URI="{uri}" {attributes}>{steps and f"<ds:Transforms>{steps}</ds:Transforms>"}'
        f'<ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue/></ds:Reference>'
    )


def template(*references, objects="", method=EXCLUSIVE):
    """An RSA signature for xmlsec1 to fill in."""
    return (
        f'<ds:Signature xmlns:ds="{DSIG}"><ds:SignedInfo><!-- note -->'
        f'<ds:CanonicalizationMethod Algorithm="{method}"/>'
        '<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>'
        f"{''.join(references)}</ds:SignedInfo><ds:SignatureValue/>"
        f"<ds:KeyInfo><ds:X509Data/></ds:KeyInfo>{objects}</ds:Signature>"
    )


def fragment(markup):
    """One element, which may use the prefixes ds, xades and xades141."""
    return read_xml(f"<holder {DECLARE}>{markup}</holder>".encode())[0]


def exclusive(*elements):
    return b"".join(etree.tostring(each, method="c14n", exclusive=True) for each in elements)


def stamp(desk, name, data, includes=""):
    token = TimeStamper(desk.server.tsa_url).stamp(SHA256_DIGEST, hashlib.sha256(data).digest())
    return fragment(
        f'<{name}>{includes}<ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>'
        f"<xades:EncapsulatedTimeStamp>{b64(token)}</xades:EncapsulatedTimeStamp></{name}>"
    )


def first(root, name):
    return next(root.iter("{*}" + name))


def swapped(data, old, new):
    old, new = old.encode(), new.encode()
    assert old in data
    return data.replace(old, new, 1)


def flattened(signatures):
    """In document order: each signature, and then its countersignatures."""
    return [each for top in signatures for each in (top, *flattened(top.countersignatures))]


def reasons(report, *statuses):
    """The reason codes of a file's checks and of its signatures', by default those of problems."""
    checks = [*report.checks, *(check for each in flattened(report.signatures) for check in each.checks)]
    return {check.reason for check in checks if check.status in (statuses or ("failed", "indeterminate"))}
