"""header.key: what a container says about its one or two keys."""

from dataclasses import dataclass
from enum import StrEnum

from gateway.crypto import ber
from gateway.crypto.algorithms import GOST_KEY_TYPES, KeyType
from gateway.crypto.ciphers.gost28147 import CRYPTOPRO_A, TC26_Z
from gateway.crypto.ciphers.libgcrypt import gost_28147_mac
from gateway.crypto.gost.keys import read_parameters
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate, read_certificate

# The tags of a key's parameters, certificate and fingerprint, for the first key and the second.
_TAGS = ((ber.SEQUENCE, 0x85, 0x8A), (0xA4, 0x86, 0x8B))
_OTHER_CONTAINERS = (0x87, 0x8D)


class KeySpec(StrEnum):
    """Which of a CryptoPro container's two keys signs."""

    SIGNATURE = "signature"
    EXCHANGE = "exchange"


@dataclass(frozen=True)
class Entry:
    """`place` counts within primary.key. `fingerprint` is the start of the encoded public key."""

    place: int
    spec: KeySpec
    key_type: KeyType
    curve_oid: str
    fingerprint: bytes
    certificate: Certificate | None


def read_header(data: bytes) -> list[Entry]:
    content, mac = ber.parse(data).members(2, 2)
    if mac.octets not in (gost_28147_mac(bytes(32), content.raw, sbox) for sbox in (TC26_Z, CRYPTOPRO_A)):
        raise InputError(say("header.key fails its checksum: it is damaged, or of a newer container format"))
    fields = {each.tag: each for each in reversed(content.members())}
    if any(tag in fields for tag in _OTHER_CONTAINERS):
        raise UnsupportedError(
            say("it is encrypted with another container's key; copy it with a password instead")
        )
    entries = [_entry(place, fields, *tags) for place, tags in enumerate(_TAGS) if tags[0] in fields]
    if not entries:
        raise InputError(say("header.key describes no key"))
    return entries


def _entry(
    place: int, fields: dict[int, ber.Node], parameters: int, certificate: int, fingerprint: int
) -> Entry:
    algorithm = fields[parameters].members(2, 2, parameters)[1]
    key_type, curve_oid = read_parameters(algorithm)
    if fingerprint not in fields or len(fields[fingerprint].content) < 8:
        raise InputError(say("header.key lacks the fingerprint of a key"))
    return Entry(
        place,
        KeySpec.SIGNATURE if algorithm.children[0].oid in GOST_KEY_TYPES else KeySpec.EXCHANGE,
        key_type,
        curve_oid,
        fields[fingerprint].content,
        read_certificate(fields[certificate].content) if certificate in fields else None,
    )
