"""Verifying signatures of STB 1176.2-99, which its ASN.1 calls BDS. Nothing here signs."""

from dataclasses import dataclass, field
from typing import Self

from gateway.crypto import ber, der
from gateway.crypto.algorithms import STB_1176_2, STB_1176_2_BELT, STB_1176_KEY_TYPES, KeyType, Scheme
from gateway.crypto.stb.bds_parameters import Parameters, read_parameters
from gateway.crypto.stb.hashes import BhfHash
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say


@dataclass(frozen=True, slots=True)
class BdsPublicKey:
    key_type: KeyType
    parameters: Parameters
    y: int
    spki: bytes = field(compare=False, repr=False)

    weakness = say("STB 1176.2 is superseded by bign (STB 34.101.45)")

    def __post_init__(self) -> None:
        if not self.parameters.generates(self.y):
            raise InputError(say("the STB 1176.2 public key is degenerate, or lies outside its group"))

    @classmethod
    def read(cls, algorithm: ber.Node, key: ber.Node) -> Self:
        kind, *parameters = algorithm.members(1, 2)
        if not parameters or parameters[0].tag == ber.NULL:
            raise UnsupportedError(say("the STB 1176.2 key has no parameters of its own"))
        value = ber.parse(key.bits)
        if value.tag == ber.SEQUENCE:  # a key for key agreement may follow; the annex's examples have none
            value = value.members(1, 2)[0]
        spki = der.sequence(algorithm.raw, key.raw)
        return cls(STB_1176_KEY_TYPES[kind.oid], read_parameters(parameters[0]), value.integer, spki)

    @property
    def scheme(self) -> Scheme:
        return STB_1176_2 if self.key_type is KeyType.STB_1176 else STB_1176_2_BELT

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        """The signature is the one number U * 2^r + V, big-endian (STB 34.101.19, Г.3)."""
        if scheme.key_type is not self.key_type:
            raise BadSignatureError(say("the key is not one for {title}", title=scheme.title))
        group = self.parameters
        p, r = group.p, group.q.bit_length()
        u, v = divmod(int.from_bytes(signature), 1 << r)
        if not (0 < u < 1 << r - 1 and 0 < v < group.q and len(signature) <= (r + 3) // 4):
            raise BadSignatureError(say("the signature value is out of range"))
        t = pow(group.plain(group.a), v, p) * pow(group.plain(self.y), u, p) * group.radix % p
        padded = t.to_bytes((p.bit_length() + 7) // 8, "little")
        spellings = {padded, padded.rstrip(b"\0")}
        fitting = [each for each in spellings if self._challenge(each, digest) % (1 << r - 1) == u]
        if not fitting:
            raise BadSignatureError(say("the signature value does not match"))
        # Our source writes t without high zero octets. Where such a zero might as well begin the message,
        # one signature would hold for two messages. A digest has one length, so there it cannot.
        if scheme.takes_message and len(spellings) > 1 and (padded in fitting or digest[:1] == b"\0"):
            raise UnsupportedError(
                say("this STB 1176.2 signature does not show whether the data begins with a zero")
            )

    def _challenge(self, t: bytes, message: bytes) -> int:
        state = BhfHash(self.parameters.h)
        state.update(t)
        state.update(message)
        return int.from_bytes(state.digest(), "little")
