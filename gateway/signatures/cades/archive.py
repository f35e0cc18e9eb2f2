"""The archive time stamp and its hash index (STB 34.101.80, 9.5)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA256, Digest
from gateway.crypto.identifiers import read_digest, write_digest
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.signatures.cades.attributes.kinds import ARCHIVE_STAMP
from gateway.signatures.cades.container import Container, Work
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.signer_info import Attribute, SignerInfo, encode_attribute
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.cms.tokens import examine_token
from gateway.signatures.cms.tst_info import read_token
from gateway.signatures.examination import Stamp, StampRole, intact_of

INDEX_V1, INDEX_V2, INDEX_V3 = "0.4.0.1733.2.5", "0.4.0.19122.1.4", "0.4.0.19122.1.5"
_INDEX, _CLAUSE = "hash_index", "STB 34.101.80, 9.5.1"


@dataclass(frozen=True, slots=True)
class HashIndex:
    encoded: bytes
    digest: Digest
    by_value: bool
    """The third form lists each value of an attribute; the older ones list whole attributes."""
    certificates: frozenset[bytes]
    revocations: frozenset[bytes]
    attributes: frozenset[bytes]

    def covers(self, attribute: Attribute, value: ber.Node, work: Work) -> bool:
        return _entry(attribute, value, self.digest, self.by_value, work) in self.attributes

    def missing(self, signed: SignedData, signer: SignerInfo, work: Work) -> int:
        """How many entries have nothing to answer them. More may be added after a stamp, but nothing lost."""
        present = _lists(signed, signer, self.digest, self.by_value, work)
        listed = self.certificates, self.revocations, self.attributes
        return sum(len(stated.difference(found)) for stated, found in zip(listed, present, strict=True))


def read_index(token: bytes) -> HashIndex:
    """Raises InputError unless the token has exactly one."""
    found = [
        (attribute.oid, value)
        for signer in read_signed_data(token).signers
        for attribute in signer.unsigned
        if attribute.oid in (INDEX_V1, INDEX_V2, INDEX_V3)
        for value in attribute.values
    ]
    if len(found) != 1:
        raise ber.BerError(say("the token has {count} hash indexes, not one", count=len(found)))
    oid, node = found[0]
    *algorithm, certificates, revocations, attributes = node.members(3, 4)
    first, second, third = (
        frozenset(each.octets for each in group.members())
        for group in (certificates, revocations, attributes)
    )
    digest = read_digest(algorithm[0]) if algorithm else SHA256
    return HashIndex(node.raw, digest, oid == INDEX_V3, first, second, third)


def examine_archive(
    token: bytes, container: Container, signer: SignerInfo, pool: list[Certificate], work: Work
) -> tuple[Stamp, HashIndex | None]:
    """The imprint holds only if all that its index lists is still there."""
    index = None
    try:
        index = read_index(token)
        checks = [*_check_index(index, container.signed, signer, work), *_check_digest(index, token)]
    except LimitError:
        raise
    except InputError as error:
        checks = [
            Check.failed(
                _INDEX,
                Reason.MALFORMED_TIMESTAMP,
                say("the index is malformed: {error}", error=error),
                _CLAUSE,
            )
        ]
    except UnsupportedError as error:
        checks = [Check.indeterminate(_INDEX, Reason.UNSUPPORTED_ALGORITHM, str(error), _CLAUSE)]
    digest_of = (
        partial(_imprint, container, signer, index.encoded, work) if index and container.content else None
    )
    stamp = examine_token(token, ARCHIVE_STAMP.name, StampRole.ARCHIVE, digest_of, pool)
    report = stamp.report
    if (holds := intact_of(checks)) is False:
        report = replace(report, intact=False, imprint_intact=holds)
    return replace(stamp, report=replace(report, checks=(*report.checks, *checks))), index


def add_archive_stamp(
    container: Container, signer: SignerInfo, digest: Digest, stamper: TimeStamper
) -> SignerInfo:
    work = Work()
    lists = _lists(container.signed, signer, digest, True, work)
    index = der.sequence(write_digest(digest), *(der.sequence(*map(der.octets, each)) for each in lists))
    token = read_signed_data(stamper.stamp(digest, _imprint(container, signer, index, work, digest)))
    indexed = replace(token, signers=(token.signers[0].with_unsigned(encode_attribute(INDEX_V3, index)),))
    return signer.with_unsigned(encode_attribute(ARCHIVE_STAMP.oid, indexed.encode()))


def _check_index(index: HashIndex, signed: SignedData, signer: SignerInfo, work: Work) -> Iterator[Check]:
    if count := index.missing(signed, signer, work):
        message = say(
            "{count} of the certificates, revocation data and attributes that it covers are changed or gone",
            count=count,
        )
        yield Check.failed(_INDEX, AdvancedReason.HASH_INDEX_MISMATCH, message, _CLAUSE)
    else:
        yield Check.passed(_INDEX, say("all that the hash index lists is present"), _CLAUSE)


def _check_digest(index: HashIndex, token: bytes) -> Iterator[Check]:
    """Only warnings, since either digest still protects what it covers."""
    if read_token(token).imprint_algorithm.members(1, 2)[0].oid != index.digest.oid:
        message = say(
            "the hash index uses {title}, and must use the digest of its time stamp", title=index.digest.title
        )
        yield Check.warning(_INDEX, AdvancedReason.MALFORMED_ATTRIBUTE, message, _CLAUSE)
    if index.digest.weakness:
        yield Check.warning(_INDEX, Reason.WEAK_ALGORITHM, index.digest.weakness, _CLAUSE)


def _lists(
    signed: SignedData, signer: SignerInfo, digest: Digest, by_value: bool, work: Work
) -> tuple[list[bytes], list[bytes], list[bytes]]:
    """Only the stamped signer's attributes count, as in real files; the chapter says every signer's."""
    attributes = [
        _entry(attribute, value, digest, by_value, work)
        for attribute in signer.unsigned
        for value in (attribute.values if by_value else [attribute.node])
    ]
    return work.hashes(digest, signed.certificates), work.hashes(digest, signed.revocations), attributes


def _entry(attribute: Attribute, value: ber.Node, digest: Digest, by_value: bool, work: Work) -> bytes:
    parts = (attribute.node.children[0].raw, value.raw) if by_value else (attribute.node.raw,)
    work.spend(len(parts[-1]))
    return work.hash(digest, *parts)


def _imprint(container: Container, signer: SignerInfo, index: bytes, work: Work, digest: Digest) -> bytes:
    assert container.content is not None
    content = der.oid(container.signed.content_type), container.content.digest(digest)
    return work.hash(digest, *content, *(field.raw for field in signer.fields), index)
