"""Signing a message with a chosen fault, so that it breaks one step of section 10 and no other."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from gateway.crypto import ber, der
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_digest
from gateway.documents.reader import read_xml
from gateway.documents.source import Source
from gateway.keys.signer import KeySigner
from gateway.sandbox import tsa
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from gateway.signatures.cms.writing import make_signer_info
from gateway.signatures.content import Content
from gateway.signatures.eais import drafting
from transforms import eais_transform
from transforms.markup import SIGNATURE

NAMESPACES = {"d": "urn:eais-gateway:demo:declaration:1.0"}
FIRST_GOODS = "/d:DemoDeclaration/d:Goods"

Edit = tuple[str, str]
"""A pattern, and what takes the place of its first match."""
Seal = Callable[[bytes, KeySigner, datetime], bytes]
"""Makes SignatureValue from the octets of SignedInfo."""

_EMPTY_VALUE = b"<SignatureValue></SignatureValue>"


def cms(octets: bytes, signer: KeySigner, now: datetime) -> bytes:
    return SignedData.of(make_signer_info(Content(octets), signer, now=now)).encode()


def bare(octets: bytes, signer: KeySigner, now: datetime) -> bytes:
    scheme = signer.certificate.public_key.scheme
    return signer.key.sign(scheme, hash_of(scheme.digest, octets))


def undated(octets: bytes, signer: KeySigner, now: datetime) -> bytes:
    """A CMS without signed attributes."""
    *head, _, algorithm, _ = make_signer_info(Content(octets), signer, now=now).fields
    fields = (*(field.raw for field in head), algorithm.raw, der.octets(bare(octets, signer, now)))
    return SignedData.of(SignerInfo(ber.parse(der.sequence(*fields)))).encode()


def damaged(octets: bytes, signer: KeySigner, now: datetime) -> bytes:
    sound = cms(octets, signer, now)
    return sound[:-1] + bytes([sound[-1] ^ 1])


def sealed_by(other: KeySigner) -> Seal:
    return lambda octets, _, now: cms(octets, other, now)


def stamped_by(authority: KeySigner) -> Seal:
    def seal(octets: bytes, signer: KeySigner, now: datetime) -> bytes:
        info = make_signer_info(Content(octets), signer, now=now)
        digest = signer.certificate.public_key.scheme.digest
        imprint = der.sequence(write_digest(digest), der.octets(hash_of(digest, info.signature)))
        reply = tsa.stamp(authority, der.sequence(der.integer(1), imprint, der.TRUE), now)
        token = ber.parse(reply).members(2, 2)[1].raw
        return SignedData.of(info.with_unsigned(encode_attribute(oids.SIGNATURE_TIME_STAMP, token))).encode()

    return seal


@dataclass(frozen=True, slots=True)
class FaultySigner:
    """Signs `document` with `signer` at `now`, unless told otherwise."""

    document: bytes
    signer: KeySigner
    now: datetime

    def sign(
        self,
        form: str = "enveloping",
        *,
        signer: KeySigner | None = None,
        power: tuple[str, str] | tuple[()] = (),
        before: Edit | None = None,
        seal: Seal = cms,
        after: Edit | None = None,
    ) -> bytes:
        """`form` may also be enveloped, part or text. The signature takes in the edit `before` it."""
        signer = signer or self.signer
        draft = _edited(self._draft(form, drafting.Signatory(signer.certificate, *power)).finish(b""), before)
        signature = list(read_xml(draft).iter(SIGNATURE))[-1]
        if before:
            digest = hash_of(signer.certificate.public_key.scheme.digest, eais_transform(signature[2]))
            stated = base64.b64encode(digest).decode()
            draft = _edited(draft, ("(?<=<DigestValue>)[^<]*", stated))
            signature = list(read_xml(draft).iter(SIGNATURE))[-1]
        value = base64.b64encode(seal(eais_transform(signature[0]), signer, self.now))
        return _edited(draft.replace(_EMPTY_VALUE, b"<SignatureValue>%s</SignatureValue>" % value), after)

    def _draft(self, form: str, signatory: drafting.Signatory) -> drafting.Draft:
        if form == "text":
            return drafting.draft_text(self.document.decode(), signatory)
        source = Source.read(self.document)
        if form == "enveloping":
            return drafting.draft_enveloping(source, signatory)
        return drafting.draft_enveloped(
            source, signatory, FIRST_GOODS if form == "part" else None, NAMESPACES
        )


def _edited(message: bytes, edit: Edit | None) -> bytes:
    return re.sub(*edit, message.decode(), count=1, flags=re.DOTALL).encode() if edit else message
