"""Section 9, steps 1 and 2: the text of SignedInfo and KeyInfo."""

import re
from collections.abc import Mapping
from xml.sax.saxutils import escape

from gateway.crypto.algorithms import Scheme
from gateway.documents.reader import read_xml
from gateway.errors import UsageError
from gateway.locale import say
from gateway.pki.objects.armor import encode_base64
from gateway.pki.objects.certificate import Certificate
from gateway.signatures.eais.profile import TRANSFORM, WITHOUT_SIGNATURES
from transforms import eais_transform
from transforms.markup import DSIG, XPATH

OBJECT_ID = "InputData"
SIGNATURE_START = f'<Signature xmlns="{DSIG}">'

_THE_TRANSFORM = f'<Transform Algorithm="{TRANSFORM}"/>'
_PREFIX = re.compile(r"(?!xmlns$|xml$)[^\W\d][\w.-]*")
_IN_TEXT = {"\r": "&#13;"}
_IN_ATTRIBUTE = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", **_IN_TEXT}


def as_text(text: str) -> str:
    return escape(text, _IN_TEXT)


def key_info(certificate: Certificate, mcd_id: str | None, inn_principal: str | None) -> str:
    data = f"<X509Data><X509Certificate>{encode_base64(certificate.der)}</X509Certificate></X509Data>"
    if mcd_id is not None and inn_principal is not None:  # step 1.22
        data += f"<MCDId>{as_text(mcd_id)}</MCDId><INNPrincipal>{as_text(inn_principal)}</INNPrincipal>"
    return f'<KeyInfo Id="KeyInfo">{data}</KeyInfo>'


def enveloped_steps(xpath: str | None, namespaces: Mapping[str, str]) -> str:
    """The XPath transforms that come before the last one (steps 2.3 and 2.4)."""
    steps = _xpath_step(WITHOUT_SIGNATURES, {"dsig": DSIG})
    return steps if xpath is None else steps + _xpath_step(xpath, namespaces)


def signed_info(scheme: Scheme, key_digest: bytes, content_digest: bytes, steps: str | None) -> str:
    """`steps` is None for an enveloping signature."""
    method = f'<DigestMethod Algorithm="{scheme.digest.uris[0]}"/>'

    def reference(uri: str, before: str, digest: bytes) -> str:
        transforms = f"<Transforms>{before}{_THE_TRANSFORM}</Transforms>"
        value = f"<DigestValue>{encode_base64(digest)}</DigestValue>"
        return f'<Reference URI="{uri}">{transforms}{method}{value}</Reference>'

    return (
        f'<SignedInfo><CanonicalizationMethod Algorithm="{TRANSFORM}"/>'
        f'<SignatureMethod Algorithm="{scheme.uris[0]}"/>'
        f"{reference('#KeyInfo', '', key_digest)}"
        f"{reference('' if steps else '#' + OBJECT_ID, steps or '', content_digest)}</SignedInfo>"
    )


def octets_of(part: str) -> bytes:
    """The transform of a child of Signature, read back as a verifier will read it."""
    return eais_transform(read_xml(f"{SIGNATURE_START}{part}</Signature>".encode())[0])


def _xpath_step(expression: str, namespaces: Mapping[str, str]) -> str:
    declarations = ""
    for prefix, uri in namespaces.items():
        if not _PREFIX.fullmatch(prefix) or not uri:
            raise UsageError(
                say("the prefix {prefix} cannot be bound to {uri}", prefix=repr(prefix), uri=repr(uri))
            )
        declarations += f' xmlns:{prefix}="{escape(uri, _IN_ATTRIBUTE)}"'
    return f'<Transform Algorithm="{XPATH}"><XPath{declarations}>{as_text(expression)}</XPath></Transform>'
