"""An STB 1176.2 signer for tests alone, and a CMS around any signature value."""

import random
from dataclasses import dataclass

from gateway.crypto import ber, der
from gateway.crypto.algorithms import BELT_HASH
from gateway.crypto.hashes import hash_of
from gateway.crypto.stb.bds_parameters import standard_parameters
from gateway.crypto.stb.hashes import BhfHash
from gateway.pki.objects.certificate import read_certificate

ARC = "1.2.112.0.2.0.1176.2."
DATA, SIGNED_DATA = "1.2.840.113549.1.7.1", "1.2.840.113549.1.7.2"


@dataclass
class Key:
    """`kind` ends the key's OID: 2 and 4 hash with belt first, and 3 and 4 have a second key."""

    kind: int = 1
    level: int = 3
    secret: int = 0x1176_0002_1999

    def power(self, exponent):
        """By Montgomery products, as the standard defines it, and not as the verifier computes it."""
        group = standard_parameters(self.level)
        inverse, result = pow(2, -group.p.bit_length() - 2, group.p), group.a
        for bit in f"{exponent:b}"[1:]:
            result = result * result * inverse % group.p
            result = result * group.a * inverse % group.p if bit == "1" else result
        return result

    def spki(self, parameters=None, y=None):
        value = der.integer(self.power(self.secret) if y is None else y)
        named = der.tagged(0, der.oid(f"{ARC}3.{self.level}.1"))
        if self.kind > 2:
            value, named = der.sequence(value, der.integer(7)), der.tagged(2, der.oid(f"{ARC}3.{self.level}"))
        algorithm = der.sequence(der.oid(f"{ARC}2.{self.kind}"), named if parameters is None else parameters)
        return der.sequence(algorithm, der.bits(value))

    @property
    def algorithm(self):
        return der.sequence(der.oid(ARC + ("11" if self.kind % 2 else "12")), der.NULL)

    def sign(self, message, short=False, padded=False):
        """With `short`, t lacks its highest octet, as about one in forty does."""
        group, dice = standard_parameters(self.level), random.Random(message)
        size, r = (group.p.bit_length() + 7) // 8, group.q.bit_length()
        while True:
            k = dice.randrange(1, group.q)
            t = self.power(k).to_bytes(size, "little")
            if (t[-1] == 0) == short:
                break
        state = BhfHash(group.h)
        state.update(t if padded else t.rstrip(b"\0"))
        state.update(message if self.kind % 2 else hash_of(BELT_HASH, message))
        u = int.from_bytes(state.digest(), "little") % 2 ** (r - 1)
        value = u * 2**r + (k - self.secret * u) % group.q
        return value.to_bytes((value.bit_length() + 7) // 8)

    def reissued(self, signed, spki=None):
        """A certificate or a CRL with this key's signature in place of its own."""
        fields = [each.raw for each in ber.parse(signed).children[0].children]
        fields[2 if spki else 1] = self.algorithm
        if spki:
            fields[6] = spki
        body = der.sequence(*fields)
        return der.sequence(body, self.algorithm, der.bits(self.sign(body)))


def cms(content, certificate, digest_algorithm, algorithm, sign, digest=None):
    """Attached. Without the content's `digest` there are no signed attributes."""
    attributes = digest and der.set_of(
        der.sequence(der.oid(f"1.2.840.113549.1.9.{arc}"), der.set_of([value]))
        for arc, value in ((3, der.oid(DATA)), (4, der.octets(digest)))
    )
    owner = read_certificate(certificate)
    signer = der.sequence(
        der.integer(1),
        der.sequence(owner.asn1.issuer.dump(), owner.serial_der),
        digest_algorithm,
        b"\xa0" + attributes[1:] if attributes else b"",
        algorithm,
        der.octets(sign(attributes or content)),
    )
    body = der.sequence(
        der.integer(1),
        der.set_of([digest_algorithm]),
        der.sequence(der.oid(DATA), der.tagged(0, der.octets(content))),
        der.tagged(0, certificate),
        der.set_of([signer]),
    )
    return der.sequence(der.oid(SIGNED_DATA), der.tagged(0, body))
