"""A CMS file, opened: its SignedData, the content that it signs, and the work that it may still cause."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from gateway import limits
from gateway.crypto.algorithms import SHA512, Digest
from gateway.crypto.hashes import new_hash
from gateway.documents.files import size_text
from gateway.errors import InputError, LimitError, UsageError
from gateway.locale import say
from gateway.pki.objects.armor import unarmor_cms
from gateway.pki.objects.certificate import Certificate
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.content import Content, Contents
from gateway.signatures.unsupported import refusal_of


@dataclass(frozen=True, slots=True)
class Container:
    signed: SignedData
    content: Content | None
    """None if it is detached and was not given."""
    pool: Sequence[Certificate] = ()
    differs: bool = False
    """Content was given beside the attached content, and is not the same."""


def open_container(data: bytes, contents: Contents, pool: Sequence[Certificate]) -> Container:
    try:
        signed = read_signed_data(unarmor_cms(data))
    except LimitError:
        raise
    except InputError as error:
        raise InputError(
            refusal_of(data) or say("this is neither XML nor a CMS signature: {error}", error=error)
        ) from error
    if contents and not contents.only:
        raise UsageError(say("a CMS signature signs one content, and several were given"))
    if signed.content is None:
        return Container(signed, contents.only, pool)
    attached, given = Content(signed.content), contents.only
    return Container(signed, attached, pool, bool(given and given.digest(SHA512) != attached.digest(SHA512)))


@dataclass(slots=True)
class Work:
    """Counts what one examination spends, and hashes nothing twice."""

    signatures: int = 0
    values: int = 0
    octets: int = 0
    _digests: dict[tuple[str, tuple[bytes, ...]], bytes] = field(default_factory=dict)

    def count_signature(self) -> None:
        self.signatures += 1
        if self.signatures > limits.SIGNATURES:
            raise LimitError(
                say("the CMS has more signatures than the limit of {limit}", limit=limits.SIGNATURES)
            )

    def admit(self, signer: SignerInfo, depth: int) -> None:
        self.count_signature()
        self.values += sum(len(each.values) or 1 for each in (*signer.signed, *signer.unsigned))
        if depth > limits.SIGNATURE_NESTING:
            raise LimitError(
                say("countersignatures nest deeper than the limit of {limit}", limit=limits.SIGNATURE_NESTING)
            )
        if self.values > limits.ATTRIBUTE_VALUES:
            raise LimitError(
                say("the CMS has more attributes than the limit of {limit}", limit=limits.ATTRIBUTE_VALUES)
            )

    def spend(self, octets: int) -> None:
        """For octets that are hashed, copied or parsed. Small steps count as a kibibyte."""
        self.octets += max(octets, limits.KIB)
        if self.octets > limits.DIGESTED_BYTES:
            limit = size_text(limits.DIGESTED_BYTES)
            raise LimitError(say("the attributes need more hashing than the limit of {limit}", limit=limit))

    def hash(self, digest: Digest, *parts: bytes) -> bytes:
        key = digest.name, parts
        if key not in self._digests:
            self.spend(sum(map(len, parts)))
            state = new_hash(digest)
            for part in parts:
                state.update(part)
            self._digests[key] = state.digest()
        return self._digests[key]

    def hashes(self, digest: Digest, items: Iterable[bytes]) -> list[bytes]:
        return [self.hash(digest, item) for item in items]
