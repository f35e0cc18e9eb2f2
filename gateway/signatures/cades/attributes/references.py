"""The references to validation data in unsigned attributes (STB 34.101.80, 9.4)."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.algorithms import Digest
from gateway.errors import LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate, readable
from gateway.pki.objects.crl import read_crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.names import Name
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.inventory import values_of
from gateway.signatures.cades.attributes.kinds import Kind
from gateway.signatures.cades.attributes.notes import Notes
from gateway.signatures.cades.attributes.syntax import tagged_fields
from gateway.signatures.cades.container import Work
from gateway.signatures.cms import ess
from gateway.signatures.cms.signer_info import SignerInfo

_CERTIFICATE_REFS = (kinds.CERTIFICATE_REFS, kinds.ATTRIBUTE_CERTIFICATE_REFS)
_REVOCATION_REFS = (kinds.REVOCATION_REFS, kinds.ATTRIBUTE_REVOCATION_REFS)


@dataclass(frozen=True, slots=True)
class _Reference:
    kind: Kind
    digest: tuple[Digest, bytes] | None
    hint: Hashable
    """What else it says of its target, comparable with a _Value's. None if nothing."""


@dataclass(frozen=True, slots=True)
class _Value:
    forms: tuple[bytes, ...]
    """The encodings that signers hash."""
    hint: Hashable


def check_references(
    signer: SignerInfo, own: Evidence, known: Evidence, named: Sequence[Certificate], work: Work, notes: Notes
) -> None:
    """`own` is from the signer's attributes and `known` is all at hand. `named` need no reference here."""
    references: list[_Reference] = []
    present = [kind for kind in (*_CERTIFICATE_REFS, *_REVOCATION_REFS) if values_of(signer, kind)]
    for kind in present:
        with notes.reading(kind):
            read = _certificate_references if kind in _CERTIFICATE_REFS else _revocation_references
            references += _bounded(read(values_of(signer, kind)[0], kind, notes))
    if not present:
        return
    values = list(_values(known))
    work.spend(limits.KIB * len(values) + sum(map(len, known.ocsp_responses)))
    targets = _targets(references, values, work)
    spare = set(values).difference(*targets.values())
    for kind in present:
        _report(kind, {each: found for each, found in targets.items() if each.kind is kind}, spare, notes)
    unnamed = tuple(each for each in own.certificates if each not in named)
    for kind, stored in (
        (kinds.CERTIFICATE_VALUES, Evidence(unnamed)),
        (kinds.REVOCATION_VALUES, Evidence((), own.crls, own.ocsp_responses)),
    ):
        if count := len(spare.intersection(_values(stored))):
            notes.warn(
                kind,
                AdvancedReason.VALUE_UNREFERENCED,
                say("no reference names {count} of the {name}", count=count, name=kind.name),
            )


def _report(kind: Kind, targets: dict[_Reference, list[_Value]], spare: set[_Value], notes: Notes) -> None:
    """A reference may stand without its value, which is the point of the form E-C, but not beside another."""
    unresolved = [reference for reference, found in targets.items() if not found]
    rivals = {value.hint for value in spare} - {None}
    if any(reference.hint in rivals for reference in unresolved):
        message = say(
            "{name} identifies a value that is present, but gives another digest for it", name=kind.name
        )
        notes.fail(kind, AdvancedReason.REFERENCE_MISMATCH, message)
    elif unresolved:
        message = say(
            "{count} of the {total} values that {name} names are not in the file",
            count=len(unresolved),
            total=len(targets),
            name=kind.name,
        )
        notes.warn(kind, AdvancedReason.REFERENCE_UNRESOLVED, message)
    elif targets:
        notes.passed(
            kind, say("the {count} values that {name} names are present", count=len(targets), name=kind.name)
        )
    if any(reference.digest is None for reference in targets):
        message = say("an OCSP reference has no digest, so another response could stand in for the one meant")
        notes.warn(kind, AdvancedReason.REFERENCE_UNRESOLVED, message)


def _targets(
    references: list[_Reference], values: list[_Value], work: Work
) -> dict[_Reference, list[_Value]]:
    """What each names: by its digest, or if it has none by its hint."""
    algorithms = {each.digest[0] for each in references if each.digest}
    known: defaultdict[Hashable, list[_Value]] = defaultdict(list)
    for value in values:
        known[value.hint].append(value)
        for algorithm in algorithms:
            for digest in work.hashes(algorithm, value.forms):
                known[algorithm, digest].append(value)
    return {each: known[each.digest or each.hint] for each in references}


def _certificate_references(value: ber.Node, kind: Kind, notes: Notes) -> Iterator[_Reference]:
    for node in value.members():
        identifier, hint = ess.CertId.read(node, kind.oid), None
        if identifier.issuer_serial:
            names, serial = identifier.issuer_serial.members(2, 3)[:2]
            hint = Name(names.members(1)[0].inner).key, serial.integer
        yield _Reference(kind, (identifier.digest, identifier.value), hint)


def _revocation_references(value: ber.Node, kind: Kind, notes: Notes) -> Iterator[_Reference]:
    for group in _few(value):
        fields = tagged_fields(group.members(0, 3), 3)
        for node in fields[0].members(1, 1)[0].members() if 0 in fields else ():
            digest, *identifier = node.members(1, 2)
            hint = None
            if identifier:
                issuer, issued = identifier[0].members(2, 3)[:2]
                hint = Name(issuer).key, issued.time
            yield _Reference(kind, ess.read_other_hash(digest), hint)
        for node in fields[1].members(1, 1)[0].members() if 1 in fields else ():
            described, *digests = node.members(1, 2)
            responder, produced = described.members(2, 2)
            stated = ess.read_other_hash(digests[0]) if digests else None
            yield _Reference(kind, stated, (responder.raw, produced.time))
        _name_other(fields.get(2), kind, notes)


def _values(evidence: Evidence) -> Iterator[_Value]:
    for certificate in evidence.certificates:
        yield _Value((certificate.der,), (certificate.issuer.key, certificate.serial))
    for crl in readable(read_crl, evidence.crls):
        yield _Value((crl.der,), (crl.issuer.key, crl.this_update))
    yield from readable(_response, evidence.ocsp_responses)


def _response(encoded: bytes) -> _Value:
    """Signers hash the whole OCSPResponse or the BasicOCSPResponse in it."""
    basic = ber.parse(encoded).members(2, 2)[1].inner.members(2, 2)[1].octets
    fields = ber.parse(basic).members(3, 4)[0].members(3, 5)
    responder, produced = fields[1:3] if fields[0].tag == ber.CONTEXT else fields[:2]
    return _Value((encoded, basic), (responder.raw, produced.time))


def _name_other(node: ber.Node | None, kind: Kind, notes: Notes) -> None:
    if node and node.members():
        message = say(
            "{name} has revocation data of the unsupported type {oid}",
            name=kind.name,
            oid=node.children[0].oid,
        )
        notes.warn(kind, Reason.UNSUPPORTED_ATTRIBUTE, message)


def _few(node: ber.Node) -> list[ber.Node]:
    members, limit = node.members(), limits.REVOCATION_ITEMS
    if len(members) > limit:
        raise LimitError(
            say("an attribute has more validation data than the limit of {limit} items", limit=limit)
        )
    return members


def _bounded(references: Iterator[_Reference]) -> Iterator[_Reference]:
    for count, reference in enumerate(references, 1):
        if count > limits.VALIDATION_REFERENCES:
            raise LimitError(
                say(
                    "an attribute has more references than the limit of {limit}",
                    limit=limits.VALIDATION_REFERENCES,
                )
            )
        yield reference
