"""Section 9, steps 3 to 4.4: a signed document in all but its SignatureValue.

The signature is joined to the payload's own text. Moving the payload under a new parent would let lxml drop
declarations that it thinks unused, and would pull a payload without a namespace into that of Signature.
"""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from gateway import limits
from gateway.crypto.algorithms import GOST_SCHEMES, Scheme
from gateway.crypto.hashes import hash_of, new_hash
from gateway.documents.files import size_text
from gateway.documents.reader import Element
from gateway.documents.source import Source
from gateway.documents.transform_errors import as_input_errors
from gateway.errors import CredentialError, InputError, LimitError, RejectedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.schema.problems import Locator
from gateway.signatures.eais import template
from transforms import eais_transform_into, select_part
from transforms.markup import DSIG, OBJECT, SIGNATURE

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_OBJECT_START = f'<n1:Object xmlns:n1="{DSIG}" Id="{template.OBJECT_ID}">'.encode()
_DEPTH_IN_OBJECT = limits.DOCUMENT_DEPTH - 2  # the payload goes below Signature and Object
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True, slots=True)
class Signatory:
    certificate: Certificate
    mcd_id: str | None = None
    inn_principal: str | None = None

    @property
    def scheme(self) -> Scheme:
        scheme = self.certificate.public_key.scheme
        if scheme not in GOST_SCHEMES:
            raise CredentialError(
                say(
                    "the EAIS rules allow only GOST keys, and this one signs with {title}; use the xades "
                    "or cades format",
                    title=scheme.title,
                )
            )
        return scheme


@dataclass(frozen=True, slots=True)
class Draft:
    """`octets` are what the CMS has to sign. The value goes between `before` and `after`."""

    octets: bytes
    before: tuple[bytes | memoryview, ...] = field(repr=False)
    after: tuple[bytes | memoryview, ...] = field(repr=False)

    def finish(self, cms: bytes) -> bytes:
        pieces = (*self.before, base64.b64encode(cms), *self.after)
        if sum(map(len, pieces)) > limits.DOCUMENT_BYTES:
            raise LimitError(
                say(
                    "once signed, the document would pass the limit of {limit}",
                    limit=size_text(limits.DOCUMENT_BYTES),
                )
            )
        return b"".join(pieces)


def draft_enveloping(source: Source, signatory: Signatory) -> Draft:
    root = source.root
    state = new_hash(signatory.scheme.digest)
    state.update(_OBJECT_START)
    with as_input_errors():
        eais_transform_into(root, state.update, in_scope={"n1": DSIG}, max_depth=_DEPTH_IN_OBJECT)
    state.update(b"</n1:Object>")
    undeclare = b"" if None in root.nsmap else b' xmlns=""'
    return _enveloping(signatory, state.digest(), source.start, undeclare, source.rest, source.end)


def draft_text(text: str, signatory: Signatory) -> Draft:
    if stray := _NOT_XML.search(text):
        raise InputError(
            say(
                "XML cannot hold the character U+{stray}; sign binary data as CAdES",
                stray=f"{ord(stray[0]):04X}",
            )
        )
    if not text:
        raise InputError(say("the text is empty"))
    payload = template.as_text(text)
    octets = template.octets_of(f'<Object Id="{template.OBJECT_ID}">{payload}</Object>')
    return _enveloping(signatory, hash_of(signatory.scheme.digest, octets), payload.encode())


def draft_enveloped(
    source: Source, signatory: Signatory, xpath: str | None, namespaces: Mapping[str, str]
) -> Draft:
    root = source.root
    if root.tag == SIGNATURE:
        raise RejectedError(
            say("an enveloping signature cannot take an enveloped one; sign it as enveloping")
        )
    steps = template.enveloped_steps(xpath, namespaces)
    state = new_hash(signatory.scheme.digest)
    with as_input_errors():
        target = root if xpath is None else select_part(root, xpath, namespaces)
        _refuse_nested(target, root)
        eais_transform_into(target, state.update, without_signatures=True)
    octets, opening, closing = _signature(signatory, state.digest(), steps)
    before = _DECLARATION, source.prolog, source.start, source.rest, opening
    return Draft(octets, before, (closing, b"</Signature>", source.end, source.epilog))


def _enveloping(signatory: Signatory, digest: bytes, *payload: bytes | memoryview) -> Draft:
    octets, opening, closing = _signature(signatory, digest, None)
    start = f'<Object Id="{template.OBJECT_ID}">'.encode()
    return Draft(octets, (_DECLARATION, opening), (closing, start, *payload, b"</Object></Signature>"))


def _signature(signatory: Signatory, digest: bytes, steps: str | None) -> tuple[bytes, bytes, bytes]:
    """The octets to sign, and the text on either side of the value."""
    octets, opening, closing = _blank_signature(signatory, steps)
    value = base64.b64encode(digest)
    return value.join(octets), value.join(opening), closing


@lru_cache(maxsize=64)
def _blank_signature(signatory: Signatory, steps: str | None) -> tuple[list[bytes], list[bytes], bytes]:
    """The first two are cut where the content's digest goes, which is all that differs between documents."""
    scheme = signatory.scheme
    key_info = template.key_info(signatory.certificate, signatory.mcd_id, signatory.inn_principal)
    key_digest, blank = hash_of(scheme.digest, template.octets_of(key_info)), bytes(scheme.digest.size)
    signed_info = template.signed_info(scheme, key_digest, blank, steps)
    opening = f"{template.SIGNATURE_START}{signed_info}<SignatureValue>".encode()
    mark, closing = base64.b64encode(blank), f"</SignatureValue>{key_info}".encode()
    return template.octets_of(signed_info).rsplit(mark, 1), opening.rsplit(mark, 1), closing


def _refuse_nested(target: Element, root: Element) -> None:
    for signature in target.iterdescendants(SIGNATURE):
        if signature.getparent() is not root or signature.find(OBJECT) is not None:
            raise RejectedError(
                say(
                    "an enveloped signature would not cover the signed document at {signature}, since "
                    "its XPath drops every Signature; sign as enveloping instead",
                    signature=Locator().path(signature),
                )
            )
