"""How each signature scheme is asked of a token. We hash; the token gets the digest."""

from dataclasses import dataclass

from pkcs11.mechanisms import MGF, Mechanism

from gateway.crypto import der
from gateway.crypto.algorithms import KeyType, Scheme
from gateway.errors import UnsupportedError
from gateway.locale import say

# A vendor number of TC26. python-pkcs11 takes only instances of its enum, which has no such member.
_GOSTR3410_512 = int.__new__(Mechanism, 0xD4321006)
_GOSTR3410_512._name_, _GOSTR3410_512._value_ = "GOSTR3410_512", 0xD4321006
_PLAIN = {
    KeyType.GOST_2001: Mechanism.GOSTR3410,
    KeyType.GOST_256: Mechanism.GOSTR3410,  # TC26 gives the 256-bit keys of 2012 the number of 2001
    KeyType.GOST_512: _GOSTR3410_512,
    KeyType.EC: Mechanism.ECDSA,
}


@dataclass(frozen=True)
class Request:
    mechanism: Mechanism
    data: bytes
    parameters: tuple[int, int, int] | None = None


def request_for(scheme: Scheme, digest: bytes) -> Request:
    if scheme.pss:
        name, mask = (each.name.upper().replace("-", "_") for each in (scheme.digest, scheme.pss.mask_digest))
        hashing = Mechanism.SHA_1 if name == "SHA1" else Mechanism[name]
        return Request(Mechanism.RSA_PKCS_PSS, digest, (hashing, MGF[mask], scheme.pss.salt_length))
    if scheme.key_type is KeyType.RSA:
        identifier = der.sequence(der.oid(scheme.digest.oid), der.NULL)
        return Request(Mechanism.RSA_PKCS, der.sequence(identifier, der.octets(digest)))
    if scheme.key_type not in _PLAIN:
        raise UnsupportedError(say("a token cannot be asked for {title}", title=scheme.title))
    return Request(_PLAIN[scheme.key_type], digest)


def signature_from(scheme: Scheme, answer: bytes) -> bytes:
    """The form that CMS uses. GOST's s and r, and RSA's one number, already have it."""
    if scheme.key_type is not KeyType.EC:
        return answer
    half = len(answer) // 2
    return der.sequence(
        der.integer(int.from_bytes(answer[:half])), der.integer(int.from_bytes(answer[half:]))
    )
