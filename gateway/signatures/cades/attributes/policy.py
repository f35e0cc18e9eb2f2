"""The signature policy and its store (STB 34.101.80, 9.2.12 and 9.2.13)."""

from contextlib import suppress

from gateway.crypto import ber
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest
from gateway.locale import joined, say, say_as
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.signatures.cades.attributes.inventory import values_of
from gateway.signatures.cades.attributes.kinds import POLICY, POLICY_STORE
from gateway.signatures.cades.attributes.notes import Notes, listed
from gateway.signatures.cades.attributes.syntax import text
from gateway.signatures.cms.signer_info import SignerInfo

URI = "1.2.840.113549.1.9.16.5.1"
_NOTICE, _SPECIFICATION = "1.2.840.113549.1.9.16.5.2", "0.4.0.19122.2.1"
_QUALIFIERS = 32


def hashed_forms(document: bytes) -> list[bytes]:
    """The octets that a policy's digest may be over; the first is what the chapter prescribes.

    An ASN.1 policy is hashed without its outer tag and length, and without the digest that may end it
    (RFC 3125, 3.1). Some signers hash the whole file even so.
    """
    with suppress(ber.BerError):
        policy = ber.parse(document)
        members = policy.members(1)
        if len(members) == 3 and members[2].tag == ber.OCTET_STRING:
            return [members[0].raw + members[1].raw, policy.content, document]
        return [policy.content, document]
    return [document]


def check_policy(signer: SignerInfo, notes: Notes) -> None:
    stated, stores = values_of(signer, POLICY), values_of(signer, POLICY_STORE)
    digest = None
    with notes.reading(POLICY):
        digest = _read_identifier(stated[0], notes) if stated else None
    document = None
    with notes.reading(POLICY_STORE):
        document = _read_store(stores[0], notes) if stores else None
        if stores and digest is None:
            message = say("the signature stores a policy, but signs no digest of one")
            notes.fail(POLICY_STORE, AdvancedReason.MISPLACED_ATTRIBUTE, message)
        elif digest and document is not None:
            _compare(digest, document, notes)
    if stated:
        unseen = "" if document is not None else say("the policy's text is not in the signature, and ")
        message = unseen + say("the rules of a signature policy are not applied; that is left to the reader")
        notes.warn(POLICY, AdvancedReason.POLICY_NOT_CHECKED, message)


def _read_identifier(value: ber.Node, notes: Notes) -> ber.Node | None:
    """Returns sigPolicyHash, unless there is none or it is the zero that stands for "unknown"."""
    if value.tag == ber.NULL:
        notes.show(say_as("attribute", "policy"), say_as("policy", "implied"))
        notes.warn(
            POLICY, AdvancedReason.MALFORMED_ATTRIBUTE, say("a policy must be named, and this one is implied")
        )
        return None
    identifier, digest, *qualifiers = value.members(2, 3)
    notes.show(say_as("attribute", "policy"), identifier.oid)
    unknown = []
    for qualifier in qualifiers[0].members(0, _QUALIFIERS) if qualifiers else ():
        kind, detail = qualifier.members(2, 2)
        if kind.oid == URI:
            notes.show(say_as("attribute", "policy URI"), text(detail))
        elif kind.oid == _NOTICE:
            notes.show(say_as("attribute", "policy notice"), joined("; ", map(_notice, detail.members(0, 2))))
        elif kind.oid == _SPECIFICATION:
            notes.show(say_as("attribute", "policy syntax"), _specification(detail))
        else:
            unknown.append(kind.oid)
    if unknown:
        message = say("the policy has qualifiers that are not supported: {unknown}", unknown=listed(unknown))
        notes.warn(POLICY, Reason.UNSUPPORTED_ATTRIBUTE, message)
    return digest if any(digest.members(2, 2)[1].octets) else None


def _notice(part: ber.Node) -> str:
    if part.tag != ber.SEQUENCE:
        return text(part)
    organization, numbers = part.members(2, 2)
    shown = (str(each.integer) if len(each.content) <= 16 else "?" for each in numbers.members())
    return say("{organization}, notice {shown}", organization=text(organization), shown=listed(shown))


def _specification(node: ber.Node) -> str:
    return node.oid if node.tag == ber.OID else text(node)


def _read_store(value: ber.Node, notes: Notes) -> bytes | None:
    specification, document = value.members(2, 2)
    _specification(specification)
    if document.tag != ber.IA5_STRING:
        return document.octets
    notes.show(
        say_as("attribute", "policy file"), text(document)
    )  # a file that a signature names is never opened
    return None


def _compare(stated: ber.Node, document: bytes, notes: Notes) -> None:
    algorithm, value = stated.members(2, 2)
    digest = read_digest(algorithm)
    if any(hash_of(digest, form) == value.octets for form in hashed_forms(document)):
        notes.passed(POLICY_STORE, say("the stored policy has the signed digest"))
    else:
        message = say("the stored policy is not the one whose digest is signed")
        notes.fail(POLICY_STORE, AdvancedReason.POLICY_DIGEST_MISMATCH, message)
