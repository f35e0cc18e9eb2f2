"""Section 9, steps 4.5 and 4.6: the CMS that goes into SignatureValue, made here or elsewhere."""

from dataclasses import replace
from datetime import datetime

from lxml import etree

from gateway.documents.elements import has_text
from gateway.documents.reader import Element
from gateway.documents.transform_errors import as_input_errors
from gateway.errors import InputError, RejectedError
from gateway.keys.signer import KeySigner, Signer
from gateway.locale import joined, say
from gateway.pki.objects.armor import decode_base64, encode_base64
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.signatures.cms.signed_data import SignedData
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.cms.writing import accept_outside, make_signer_info
from gateway.signatures.content import Content
from gateway.signatures.eais.examining import examine
from gateway.signatures.eais.layout import find_signatures
from gateway.signatures.eais.parts import Parts
from transforms import eais_transform


def signature_value(octets: bytes, signer: Signer, now: datetime, stamper: TimeStamper | None) -> bytes:
    content = Content(octets)
    if not isinstance(signer, KeySigner):
        return accepted_value(signer.sign_cms(content.chunks()), content, signer.certificate, stamper)
    return _encoded(SignedData.of(make_signer_info(content, signer, now=now)), stamper)


def complete_draft(root: Element, cms: bytes, stamper: TimeStamper | None) -> bytes:
    """Fill the one empty SignatureValue of a prepared document. The tree is changed."""
    every = [Parts.of(signature) for signature in find_signatures(root)]
    waiting = [
        each for each in every if each.signature_value is not None and not has_text(each.signature_value)
    ]
    if len(waiting) != 1:
        raise InputError(
            say(
                "a prepared document has one empty SignatureValue, and this one has {count}",
                count=len(waiting),
            )
        )
    parts = waiting[0]
    if parts.signed_info is None or parts.signature_value is None or not parts.certificate:
        raise InputError(say("the prepared signature has lost its SignedInfo or its certificate"))
    certificate = read_certificate(decode_base64(parts.certificate))
    with as_input_errors():
        octets = eais_transform(parts.signed_info)
    value = accepted_value(cms, Content(octets), certificate, stamper)
    parts.signature_value.text = encode_base64(value)
    report = examine(root).signatures[every.index(parts)].report
    if problems := [check.message for check in report.problems()]:
        raise RejectedError(
            say("the document was changed after it was prepared: {problems}", problems=joined("; ", problems))
        )
    return etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=True)


def accepted_value(
    cms: bytes, content: Content, certificate: Certificate, stamper: TimeStamper | None
) -> bytes:
    signed = accept_outside(cms, content, certificate)
    if signed.signers[0].signing_time is None:
        raise RejectedError(say("the CMS has no signingTime attribute, which section 10, step 3.4.2 needs"))
    return _encoded(signed, stamper)


def _encoded(signed: SignedData, stamper: TimeStamper | None) -> bytes:
    if stamper:
        signed = replace(signed, signers=(stamper.stamp_signature(signed.signers[0]),))
    return signed.encode()
