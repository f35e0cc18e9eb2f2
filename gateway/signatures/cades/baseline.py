"""The rules of STB 34.101.80, section 9 that a sound signature can break. Only a baseline profile minds."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA1
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.claims import MEDIA_TYPE
from gateway.signatures.cades.attributes.inventory import attributes_of, values_of
from gateway.signatures.cades.attributes.kinds import Kind
from gateway.signatures.cades.attributes.syntax import text
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.facts import Departure


def departures(signer: SignerInfo, is_counter: bool) -> tuple[Departure, ...]:
    found = list(_placement(signer, is_counter))
    for kind, faults in _RULES.items():
        for value in values_of(signer, kind):
            with suppress(InputError, UnsupportedError):  # reading the claims reports these
                found.extend(_departure(kind, each) for each in faults(value, kind))
    return tuple(dict.fromkeys(found))


def _departure(kind: Kind, problem: str) -> Departure:
    assert kind.attr and kind.section
    return Departure(kind.attr, kind.section, problem)


def _placement(signer: SignerInfo, is_counter: bool) -> Iterator[Departure]:
    if signer.signed and signer.signed_octets != der.set_of(each.node.raw for each in signer.signed):
        yield Departure("signedAttrs", "9.1", say("the set of signed attributes must be in DER"))
    if is_counter and attributes_of(signer, kinds.CONTENT_TYPE):
        yield _departure(kinds.COUNTERSIGNATURE, say("a countersignature must not have content-type"))
    if any(len(each.values) > 1 for each in attributes_of(signer, kinds.CONTENT_STAMP)):
        yield _departure(kinds.CONTENT_STAMP, say("each content time stamp must be an attribute of its own"))


def _time(value: ber.Node, kind: Kind) -> Iterator[str]:
    """The chapter defers to CMS (RFC 5652, 11.3)."""
    if value.raw != der.time(value.time.replace(microsecond=0)):
        yield say("signing-time must be in UTC with whole seconds, and a UTCTime from 1950 to 2049")


def _certificates(value: ber.Node, kind: Kind) -> Iterator[str]:
    if len(value.children) > 1:
        yield say("{name} must not have policies", name=kind.name)
    digests = (digest for digest, _ in ess.digests_in(value, kind.oid))
    if any(kind is not (kinds.CERTIFICATE if each is SHA1 else kinds.CERTIFICATE_V2) for each in digests):
        yield say("SHA-1 needs signing-certificate, and any other digest its v2")


def _hints(value: ber.Node, kind: Kind) -> Iterator[str]:
    *described, inner = value.members(1, 2)
    description = text(described[0]) if described else ""
    if inner.oid == oids.DATA and not description:
        yield say("content-hints of the type id-data must describe the format")
    if inner.oid != oids.DATA and description.lower().startswith("content-type:"):
        yield say("content-hints that give a MIME type must have the type id-data")


def _mime_type(value: ber.Node, kind: Kind) -> Iterator[str]:
    if not MEDIA_TYPE.fullmatch(text(value)):
        yield say("mime-type must hold a MIME type")


def _policy(value: ber.Node, kind: Kind) -> Iterator[str]:
    if value.tag == ber.NULL:
        yield say("the policy must not be implied")


_RULES: dict[Kind, Callable[[ber.Node, Kind], Iterator[str]]] = {
    kinds.SIGNING_TIME: _time,
    kinds.CERTIFICATE: _certificates,
    kinds.CERTIFICATE_V2: _certificates,
    kinds.OTHER_CERTIFICATE: _certificates,
    kinds.CONTENT_HINTS: _hints,
    kinds.MIME_TYPE: _mime_type,
    kinds.POLICY: _policy,
}
