"""What a time-stamp token states (RFC 3161, 2.4.2)."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime, timedelta

from gateway.crypto import ber, der
from gateway.locale import say, say_as
from gateway.pki.objects.extensions import Extensions, name_keys
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData, read_signed_data

_OPTIONAL = _ACCURACY, _ORDERING, _NONCE, _TSA, _EXTENSIONS = (
    ber.SEQUENCE,
    ber.BOOLEAN,
    ber.INTEGER,
    ber.CONTEXT,
    ber.CONTEXT + 1,
)
_UNITS = {ber.INTEGER: timedelta(seconds=1), 0x80: timedelta(milliseconds=1), 0x81: timedelta(microseconds=1)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Token:
    signed_data: SignedData
    info: bytes
    imprint_algorithm: ber.Node
    imprint: bytes
    time: datetime
    accuracy: timedelta
    """How far `time` may be off, either way."""
    nonce: int | None
    authority_names: frozenset[Hashable]
    """The tsa field as `name_keys` gives it: one name or none."""
    critical_extensions: tuple[str, ...]


def read_token(data: bytes) -> Token:
    """Raises InputError unless `data` is a TimeStampToken."""
    signed = read_signed_data(data)
    if signed.content_type != oids.TST_INFO or signed.content is None or len(signed.signers) != 1:
        raise ber.BerError(say("it is not a TSTInfo with one signer"))
    version, policy, imprint, serial, time, *rest = ber.parse(signed.content).members(5, 10)
    if version.integer != 1:
        raise ber.BerError(say("its version is not 1"))
    policy.expect(ber.OID)
    serial.expect(ber.INTEGER)
    algorithm, value = imprint.members(2, 2)
    optional = ber.in_order(rest, _OPTIONAL, say_as("token", "it"))
    return Token(
        signed_data=signed,
        info=signed.content,
        imprint_algorithm=algorithm,
        imprint=value.octets,
        time=time.expect(ber.GENERALIZED_TIME).time,
        accuracy=_accuracy(optional[_ACCURACY]) if _ACCURACY in optional else timedelta(),
        nonce=optional[_NONCE].integer if _NONCE in optional else None,
        authority_names=name_keys([optional[_TSA].inner] if _TSA in optional else []),
        critical_extensions=_critical(optional[_EXTENSIONS]) if _EXTENSIONS in optional else (),
    )


def _accuracy(node: ber.Node) -> timedelta:
    total = timedelta()
    for tag, field in ber.in_order(node.members(), _UNITS, say("its accuracy")).items():
        if not 0 < len(field.content) <= 4 or field.content[0] & 0x80:
            raise ber.BerError(say("its accuracy is out of range"))
        total += _UNITS[tag] * int.from_bytes(field.content)
    return total


def _critical(extensions: ber.Node) -> tuple[str, ...]:
    return tuple(sorted(Extensions(ber.parse(der.sequence(extensions.content))).critical))
