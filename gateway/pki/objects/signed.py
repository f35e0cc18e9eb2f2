"""The signature of a certificate, a CRL or an OCSP response."""

from gateway.crypto import ber, der
from gateway.crypto.algorithms import STB_1176_KEY_TYPES, KeyType, Scheme
from gateway.crypto.hashes import key_input
from gateway.crypto.identifiers import read_scheme
from gateway.crypto.public import load_public_key
from gateway.errors import BadSignatureError, InputError
from gateway.pki.cache import memoized
from gateway.pki.objects.certificate import Certificate, size_of


class Signed:
    def __init__(self, outer: list[ber.Node], inner_algorithm: ber.Node | None = None) -> None:
        self._content, self._algorithm, self._value = outer[:3]
        self._inner_algorithm = inner_algorithm
        self._digest: bytes | None = None
        self._signer: bytes | None = None

    @property
    def scheme(self) -> Scheme:
        return read_scheme(self._algorithm)

    def is_by(self, spki: bytes) -> bool:
        """Raises UnsupportedError if that cannot be told. A large CRL is hashed once, whoever asks."""
        if spki == self._signer:
            return True
        try:
            scheme = self.scheme
            if self._inner_algorithm and read_scheme(self._inner_algorithm) != scheme:  # RFC 5280, 4.1.1.2
                return False
            self._digest = self._digest or key_input(scheme, self._content.raw)
            load_public_key(spki).verify(scheme, self._digest, self._value.bits)
        except (BadSignatureError, InputError):
            return False
        self._signer = spki
        return True

    def weaknesses(self, spki: bytes) -> tuple[str, ...]:
        """Of a signature that holds."""
        return tuple(filter(None, (self.scheme.digest.weakness, load_public_key(spki).weakness)))


@memoized(size_of)
def signature_of(certificate: Certificate) -> Signed:
    outer = ber.parse(certificate.der).children
    fields = outer[0].children
    return Signed(outer, fields[2 if fields[0].tag == ber.CONTEXT else 1])


def working_key(certificate: Certificate, issuer_key: bytes) -> bytes:
    """The certificate's key. One without parameters inherits its issuer's.

    That is so for DSA (RFC 5280, 6.1.4 e) and for STB 1176.2 (STB 34.101.19, Г.2).
    """
    try:
        algorithm, key = ber.parse(certificate.spki).members(2, 2)
        kind, *parameters = algorithm.members(1, 2)
        family = STB_1176_KEY_TYPES if kind.oid in STB_1176_KEY_TYPES else (KeyType.DSA,)
        if kind.oid not in family or (parameters and parameters[0].tag != ber.NULL):
            return certificate.spki
        issuer_kind, inherited = ber.parse(issuer_key).members(2, 2)[0].members(2, 2)
        if issuer_kind.oid in family:
            return der.sequence(der.sequence(kind.raw, inherited.raw), key.raw)
    except InputError:
        pass  # such a key verifies nothing, which is found when it is used
    return certificate.spki
