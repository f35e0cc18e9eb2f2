"""Making a signature, a co-signature or a countersignature."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from mimetypes import MimeTypes
from pathlib import Path

from gateway.crypto.identifiers import read_digest, read_scheme
from gateway.errors import RejectedError, UsageError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.objects.evidence import Evidence
from gateway.signatures.advanced import Extension, Level, Packaging, Position, Signing
from gateway.signatures.cades import editing
from gateway.signatures.cades.attributes import composing, kinds
from gateway.signatures.cades.container import Container
from gateway.signatures.cades.extending import found_at, open_for_adding, raised
from gateway.signatures.cms import ess
from gateway.signatures.cms.signed_data import SignedData
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from gateway.signatures.cms.writing import make_signer_info
from gateway.signatures.content import Content, Contents
from gateway.signatures.strength import require_strong


def sign(
    content: Content,
    signing: Signing,
    extension: Extension,
    packaging: Packaging,
    xpath: str | None,
    namespaces: Mapping[str, str],
) -> bytes:
    if packaging is Packaging.ENVELOPED or xpath is not None or namespaces:
        raise UsageError(say("a CAdES signature covers a whole file, and is enveloping or detached"))
    source = content.source
    guessed = (
        MimeTypes().guess_type(source) if signing.is_sdeir and isinstance(source, Path) else (None, None)
    )
    attached = content.read() if packaging is Packaging.ENVELOPING else None
    container = Container(
        SignedData(signers=(), digest_algorithms=(), content=attached), content, extension.pool
    )
    return _add_signer(container, _typed(signing, None if guessed[1] else guessed[0]), extension)


def cosign(data: bytes, contents: Contents, signing: Signing, extension: Extension) -> bytes:
    container, findings = open_for_adding(data, contents, extension)
    types = (each for found in findings.signatures if found.facts for each in found.facts.mime_types)
    return _add_signer(container, _typed(signing, next(types, None)), extension)


def countersign(
    data: bytes, contents: Contents, position: Position, signing: Signing, extension: Extension
) -> bytes:
    """At LTA it is the signature at the top of the line that gets the archive stamp."""
    if signing.options.mime_type or signing.options.name:
        raise UsageError(say("a countersignature signs a signature, so it has no content type or name"))
    container, findings = open_for_adding(data, contents, extension)
    if any(found_at(findings, position[:depth]).protected_by for depth in range(2, len(position) + 1)):
        raise RejectedError(
            say("that countersignature is under an archive stamp, which adding to it would break")
        )
    counter = _signer_info(
        Content(editing.signer_at(container, position).signature), None, signing, extension
    )
    container = editing.changed_at(
        container, position, partial(editing.with_countersignature, counter=counter)
    )
    own = (*position, len(found_at(findings, position).countersignatures))
    target = position[:1] if extension.level is Level.LTA else own
    return raised(_with_certificates(container, signing), [target], extension).signed.encode()


def _add_signer(container: Container, signing: Signing, extension: Extension) -> bytes:
    assert container.content is not None
    signer = _signer_info(container.content, container.signed.content_type, signing, extension)
    container = editing.with_digest(
        editing.with_signer(container, signer), read_digest(signer.digest_algorithm)
    )
    position = (len(container.signed.signers) - 1,)
    return raised(_with_certificates(container, signing), [position], extension).signed.encode()


def _signer_info(
    content: Content, content_type: str | None, signing: Signing, extension: Extension
) -> SignerInfo:
    options, digest = signing.options, signing.scheme.digest
    attributes = list(composing.signed_attributes(options, digest, signing.is_sdeir))
    if options.content_timestamp:
        token = extension.require_stamper().stamp(digest, content.digest(digest))
        attributes.append(encode_attribute(kinds.CONTENT_STAMP.oid, token))
    is_ours = isinstance(signing.signer, KeySigner)
    signer = make_signer_info(
        content,
        signing.signer,
        now=extension.now if signing.is_dated else None,
        content_type=content_type,
        attributes=attributes,
        scheme=signing.scheme if is_ours or options.digest or options.pss else None,
        certifiers=signing.referenced[1:],
    )
    if not is_ours:
        _require_cades(signer, signing)
    if options.policy and options.policy.store:
        return signer.with_unsigned(composing.policy_store(options.policy))
    return signer


def _require_cades(signer: SignerInfo, signing: Signing) -> None:
    certificate = signing.signer.certificate
    scheme = read_scheme(signer.signature_algorithm, read_digest(signer.digest_algorithm))
    require_strong(certificate.public_key, scheme)
    if not ess.binds(signer, certificate):
        raise RejectedError(
            say("the external command made a plain CMS; have it make CAdES-BES, with signing-certificate-v2")
        )


def _with_certificates(container: Container, signing: Signing) -> Container:
    return editing.with_evidence(container, Evidence((signing.signer.certificate, *signing.chain)))


def _typed(signing: Signing, likely: str | None) -> Signing:
    """Recommendation 37 demands a signed content type."""
    if signing.options.mime_type or not signing.is_sdeir:
        return signing
    return replace(signing, options=replace(signing.options, mime_type=likely or composing.UNKNOWN_TYPE))
