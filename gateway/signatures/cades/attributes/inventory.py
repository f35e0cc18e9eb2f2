"""Which attributes a signer has, and whether each is known, in its place, and not repeated."""

from collections import Counter
from collections.abc import Iterator

from gateway.crypto import ber
from gateway.locale import say
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.kinds import KINDS, Kind, name_of
from gateway.signatures.cades.attributes.notes import Notes, listed
from gateway.signatures.cms.signer_info import Attribute, SignerInfo

_NOT_IN_COUNTERSIGNATURES = (kinds.CONTENT_TYPE, kinds.CONTENT_HINTS, kinds.MIME_TYPE)


def attributes_of(signer: SignerInfo, kind: Kind) -> list[Attribute]:
    """Only from where the kind belongs, so an unsigned copy of a signed attribute is never believed."""
    return [each for each in (signer.signed if kind.is_signed else signer.unsigned) if each.oid == kind.oid]


def values_of(signer: SignerInfo, kind: Kind) -> list[ber.Node]:
    return [value for attribute in attributes_of(signer, kind) for value in attribute.values]


def fact_names(attributes: tuple[Attribute, ...], signed: bool, is_counter: bool) -> tuple[str, ...]:
    """As Facts lists them. What is not read goes by its own name, so that it earns no level."""
    names: list[str] = []
    for attribute in attributes:
        kind = KINDS.get(attribute.oid)
        is_read = kind and kind.is_signed == signed and not (is_counter and kind is kinds.ARCHIVE_STAMP)
        name = kind.attr if kind and is_read else None
        names += [name or name_of(attribute.oid)] * len(attribute.values)
    return tuple(names)


def check_inventory(signer: SignerInfo, is_counter: bool, notes: Notes) -> None:
    for attributes, signed in ((signer.signed, True), (signer.unsigned, False)):
        notes.checks += _unknown(attributes, "signed" if signed else "unsigned")
        for oid, count in Counter(each.oid for each in attributes if each.oid in KINDS).items():
            kind = KINDS[oid]
            if kind.is_signed != signed:
                _misplaced(kind, notes)
            else:
                _check_number(signer, kind, count, notes)
    for kind in _NOT_IN_COUNTERSIGNATURES if is_counter else ():
        if attributes_of(signer, kind):
            notes.warn(
                kind,
                AdvancedReason.MISPLACED_ATTRIBUTE,
                say("a countersignature must not have {name}", name=kind.name),
            )
    if is_counter and attributes_of(signer, kinds.ARCHIVE_STAMP):
        message = say("an archive stamp on a countersignature is not supported, and is not relied on")
        notes.warn(kinds.ARCHIVE_STAMP, Reason.UNSUPPORTED_ATTRIBUTE, message)


def _unknown(attributes: tuple[Attribute, ...], where: str) -> Iterator[Check]:
    """CMS has no critical attributes, and a verifier need not know all (Recommendation 37, T17, T18)."""
    if names := [name_of(each.oid) for each in attributes if each.oid not in KINDS]:
        message = (
            say(
                "these signed attributes are not supported, and were not checked: {names}",
                names=listed(names),
            )
            if where == "signed"
            else say(
                "these unsigned attributes are not supported, and were not checked: {names}",
                names=listed(names),
            )
        )
        yield Check.warning("attributes", Reason.UNSUPPORTED_ATTRIBUTE, message, "STB 34.101.80, 6.1")


def _misplaced(kind: Kind, notes: Notes) -> None:
    reason = AdvancedReason.MISPLACED_ATTRIBUTE
    if kind.is_signed:
        notes.warn(
            kind,
            reason,
            say("{name} stands among the unsigned attributes, and is ignored there", name=kind.name),
        )
    else:
        notes.doubt(
            kind,
            reason,
            say("{name} stands among the signed attributes, where it cannot be checked", name=kind.name),
        )


def _check_number(signer: SignerInfo, kind: Kind, count: int, notes: Notes) -> None:
    values = len(values_of(signer, kind))
    if not all(each.values for each in attributes_of(signer, kind)):
        notes.fail(kind, AdvancedReason.MALFORMED_ATTRIBUTE, say("{name} has no value", name=kind.name))
    elif kind is kinds.COMMITMENT and count == 1 and values > 1:  # as real files have it
        notes.warn(
            kind,
            AdvancedReason.DUPLICATE_ATTRIBUTE,
            say("{name} should have one value, not {values}", name=kind.name, values=values),
        )
    elif kind.is_single and values > 1:
        notes.fail(
            kind,
            AdvancedReason.DUPLICATE_ATTRIBUTE,
            say("{name} may occur once, not {values} times", name=kind.name, values=values),
        )
