"""Signing, in one step or in two, and adding to what is signed."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from lxml import etree

from gateway.authority import require_well_formed
from gateway.documents.files import PathLike
from gateway.documents.reader import Element, read_xml
from gateway.documents.source import Source
from gateway.documents.text import decode_text
from gateway.errors import UsageError
from gateway.keys import pairing
from gateway.keys.signer import Signer, require_fit
from gateway.locale import say
from gateway.pki.loading import load_certificates
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.names import plain_inn
from gateway.signatures.advanced import AdvancedOptions, Level, Packaging, choose
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.content import Content, Contents
from gateway.signatures.eais import drafting
from gateway.signatures.eais.completing import complete_draft, signature_value
from gateway.signatures.formats import Format
from gateway.verifier import Verifier, trust_of

if TYPE_CHECKING:
    from gateway.signatures.planning import Plan

Detached = bytes | PathLike | Mapping[str, bytes | PathLike] | None


@dataclass(frozen=True, slots=True)
class Prepared:
    """Have `octets` signed as a detached CMS, then pass that and `draft` to `complete`."""

    octets: bytes
    draft: bytes


def sign(
    document: bytes | Element | PathLike | Source,
    signer: Signer,
    *,
    format: str = "eais",
    packaging: str = "enveloping",
    xpath: str | None = None,
    namespaces: Mapping[str, str] | None = None,
    text: bool = False,
    mcd_id: str | None = None,
    inn_principal: str | None = None,
    tsa: str | None = None,
    level: str | None = None,
    options: AdvancedOptions | None = None,
    verifier: Verifier | None = None,
    force: bool = False,
) -> bytes:
    """The signed document. An element that is passed in is left as it is; a detached path is streamed.

    `text` signs the content as text rather than as XML. `force` signs with a certificate that has expired or
    is not meant for signing. `options` and `verifier` serve CAdES and XAdES: from level LT on, the signature
    keeps the certificates and revocation data that `verifier` finds it valid on.
    """
    kind, placement = choose(Format, format), choose(Packaging, packaging)
    if kind is not Format.EAIS:
        if text or mcd_id is not None or inn_principal is not None:
            raise UsageError(
                say("signing as text, and naming a power of attorney, belong to the eais format")
            )
        plan = _plan(signer, tsa, level, options, verifier, force)
        return plan.sign(kind, _content(document), placement, xpath, namespaces or {})
    if options not in (None, AdvancedOptions()):
        raise UsageError(
            say("an EAIS signature has no such attributes or profiles; use the cades or xades format")
        )
    now = datetime.now(UTC)
    if not force:
        require_fit(signer.certificate, now)
    stamper = TimeStamper(tsa) if tsa else None
    if level and choose(Level, level) is not (Level.T if stamper else Level.B):
        raise UsageError(
            say("an EAIS signature is at level B, or at level T with a time-stamp service (--tsa)")
        )
    if isinstance(document, str | os.PathLike):
        document = _content(document).read()
    signatory = _signatory(signer.certificate, mcd_id, inn_principal)
    draft = _draft(document, signatory, placement, xpath, namespaces, text)
    return draft.finish(signature_value(draft.octets, signer, now, stamper))


def cosign(
    signed: bytes,
    signer: Signer,
    *,
    content: Detached = None,
    tsa: str | None = None,
    level: str | None = None,
    options: AdvancedOptions | None = None,
    verifier: Verifier | None = None,
    force: bool = False,
) -> bytes:
    """A CAdES or XAdES file with one more signature over its content. `content` is what is detached."""
    return _plan(signer, tsa, level, options, verifier, force).cosign(signed, Contents.of(content))


def countersign(
    signed: bytes,
    signer: Signer,
    *,
    signature: int | str = 1,
    content: Detached = None,
    tsa: str | None = None,
    level: str | None = None,
    options: AdvancedOptions | None = None,
    verifier: Verifier | None = None,
    force: bool = False,
) -> bytes:
    """Sign a signature. They are numbered as in the report: "2.1" is the first under the second."""
    plan = _plan(signer, tsa, level, options, verifier, force)
    return plan.countersign(signed, Contents.of(content), str(signature))


def extend(
    signed: bytes,
    level: str,
    *,
    content: Detached = None,
    tsa: str | None = None,
    verifier: Verifier | None = None,
) -> bytes:
    """Take every CAdES or XAdES signature to T, LT or LTA. LTA again renews the archive stamp."""
    from gateway.signatures import planning

    trust = trust_of(verifier) if verifier else None
    extension = planning.extension(choose(Level, level), datetime.now(UTC), tsa, trust)
    return planning.extend(signed, Contents.of(content), extension)


def prepare(
    document: bytes | Element | Source,
    cert: PathLike | bytes,
    *,
    packaging: str = "enveloping",
    xpath: str | None = None,
    namespaces: Mapping[str, str] | None = None,
    text: bool = False,
    mcd_id: str | None = None,
    inn_principal: str | None = None,
    force: bool = False,
) -> Prepared:
    """The first step of an EAIS signature whose key is elsewhere. `cert` is the signer's certificate."""
    certificate = signer_certificate(cert)
    if not force:
        require_fit(certificate, datetime.now(UTC))
    signatory = _signatory(certificate, mcd_id, inn_principal)
    draft = _draft(document, signatory, choose(Packaging, packaging), xpath, namespaces, text)
    return Prepared(draft.octets, draft.finish(b""))


def signer_certificate(cert: PathLike | bytes) -> Certificate:
    """The file may also hold those of its issuers."""
    return pairing.choose(pairing.leaves(load_certificates(cert)), say("the certificate file"))


def complete(draft: bytes, cms: bytes, *, tsa: str | None = None) -> bytes:
    """The second step. The CMS (DER, BER, PEM or base64) and the draft are both verified before use."""
    return complete_draft(read_xml(draft), cms, TimeStamper(tsa) if tsa else None)


def _plan(
    signer: Signer,
    tsa: str | None,
    level: str | None,
    options: AdvancedOptions | None,
    verifier: Verifier | None,
    force: bool,
) -> "Plan":
    from gateway.signatures.planning import make_plan

    now = datetime.now(UTC)
    if not force:
        require_fit(signer.certificate, now)
    trust = trust_of(verifier) if verifier else None
    return make_plan(signer, options or AdvancedOptions(), level, now, tsa, trust)


def _content(document: bytes | Element | PathLike | Source) -> Content:
    if isinstance(document, Source):
        document = document.root
    if isinstance(document, str) and document.lstrip().startswith("<"):
        raise UsageError(say("a string is taken for a path; pass a document as bytes"))
    if isinstance(document, bytes | str | os.PathLike):
        return Content.of(document)
    return Content(etree.tostring(document, encoding="UTF-8", with_tail=False))


def _signatory(certificate: Certificate, mcd_id: str | None, inn_principal: str | None) -> drafting.Signatory:
    require_well_formed(mcd_id, inn_principal)
    return drafting.Signatory(certificate, mcd_id, inn_principal and plain_inn(inn_principal))


def _draft(
    document: bytes | Element | Source,
    signatory: drafting.Signatory,
    packaging: Packaging,
    xpath: str | None,
    namespaces: Mapping[str, str] | None,
    text: bool,
) -> drafting.Draft:
    if packaging is Packaging.DETACHED:
        raise UsageError(say("the EAIS rules have no detached signature; use the cades or xades format"))
    if xpath is not None and packaging is not Packaging.ENVELOPED:
        raise UsageError(say("only an enveloped signature can sign a part; add --packaging enveloped"))
    if namespaces and xpath is None:
        raise UsageError(say("namespace prefixes serve an XPath, and none was given"))
    if text:
        if packaging is not Packaging.ENVELOPING or not isinstance(document, bytes):
            raise UsageError(say("text is given as bytes, and can only be signed as enveloping"))
        return drafting.draft_text(decode_text(document, say("the text")), signatory)
    # An element is read back first: lxml can write a hand-built tree with other namespaces than it holds.
    source = document if isinstance(document, Source) else Source.read(_content(document).read())
    if packaging is Packaging.ENVELOPED:
        return drafting.draft_enveloped(source, signatory, xpath, namespaces or {})
    return drafting.draft_enveloping(source, signatory)
