"""The three standard curves of STB 34.101.45, annex Б, and the ways in which a key may name one."""

from dataclasses import dataclass

from gateway.crypto import ber
from gateway.crypto.algorithms import BIGN_BASH384, BIGN_BASH512, BIGN_BELT, Scheme
from gateway.errors import UnsupportedError
from gateway.locale import say

_XML = "http://www.w3.org/2009/xmldsig11#"
_PRIME_FIELD = "1.2.112.0.2.0.34.101.45.4.1"


@dataclass(frozen=True, slots=True)
class Curve:
    """y² = x³ + ax + b modulo p. The base point is (0, base_y), its order is q, and the cofactor is 1."""

    level: int
    oid: str
    scheme: Scheme
    p: int
    b: int
    q: int
    base_y: int

    @property
    def a(self) -> int:
        return self.p - 3

    @property
    def size(self) -> int:
        """Octets in a coordinate, a private key or a digest."""
        return self.level // 4

    @property
    def name(self) -> str:
        return f"bign-curve{2 * self.level}v1"

    @property
    def uri(self) -> str:
        return _XML + self.name


def number(octets: bytes) -> int:
    return int.from_bytes(octets, "little")


def _printed(text: str) -> int:
    return number(bytes.fromhex(text))


CURVES = (
    Curve(
        128,
        "1.2.112.0.2.0.34.101.45.3.1",
        BIGN_BELT,
        p=2**256 - 189,
        b=_printed("F1039CD6 6B7D2EB2 53928B97 6950F54C BEFBD8E4 AB3AC1D2 EDA8F315 156CCE77"),
        q=_printed("07663D26 99BF5A7E FC4DFB0D D68E5CD9" + "FF" * 16),
        base_y=_printed("936A5104 18CF291E 52F608C4 66399178 5D83D651 A3C9E45C 9FD616FB 3CFCF76B"),
    ),
    Curve(
        192,
        "1.2.112.0.2.0.34.101.45.3.2",
        BIGN_BASH384,
        p=2**384 - 317,
        b=_printed(
            "64BF7368 23FCA7BC 7CBDCEF3 F0E2BD14 3A2E71E9 F96A21A6 96B1FB0F BB482771"
            "D2345D65 AB5A0733 20EF9C95 E1DF753C"
        ),
        q=_printed("B7A70CF3 3FDCB73D 0AFFA4A6 E7DA4680 BB7BAF73 03C4CC6C FEFFFFFF" + "FF" * 20),
        base_y=_printed(
            "51C433F7 31CB5EEA F9422A6B 273E4084 55D3B166 9EE74905 A0FF86DC 119A723A"
            "89BF2D43 7E113063 9E9E2EA8 2482435D"
        ),
    ),
    Curve(
        256,
        "1.2.112.0.2.0.34.101.45.3.3",
        BIGN_BASH512,
        p=2**512 - 569,
        b=_printed(
            "909C13D6 98693409 7AA2493A 272286EA 43A2AC87 8C003329 955E24C4 B5DC1127"
            "88B0ADDA E313CE17 51255DDD EEA9C65B 8958FD60 6A5D8CD8 438C3B93 4459B46C"
        ),
        q=_printed("F18E060D 49ADFFDC 32DF5695 E5CA1B36 F413212E B0EB6BF2 4E009801 2C09C0B2" + "FF" * 32),
        base_y=_printed(
            "BDEDEFCE 6FAE92B7 040D4CC9 B983AA67 6122E8EE 957377FF D26FFA0E E2DD7369"
            "DACACC00 1BF8EDD2 E2BC61B3 B341ABB0 AB8FD1A0 F7E682B1 817603E4 7AFF26A8"
        ),
    ),
)

# STB 34.101.50, Е.2 prints these URIs with a doubled "#", and signatures in use have a single one.
_BY_LABEL = {
    label: curve
    for curve in CURVES
    for label in (curve.level, curve.oid, f"urn:oid:{curve.oid}", curve.uri, f"{_XML}#{curve.name}")
}


def find_curve(label: str | int) -> Curve:
    """By OID, URI or security level."""
    if label not in _BY_LABEL:
        raise UnsupportedError(say("the bign curve {label} is not supported", label=label))
    return _BY_LABEL[label]


def match_curve(p: int, a: bytes, b: bytes, base: bytes, q: int) -> Curve:
    """The standard curve that explicit parameters spell out. No other is trusted to be sound."""
    for curve in CURVES:
        if (p, number(a), number(b), number(base), q) == (curve.p, curve.a, curve.b, curve.base_y, curve.q):
            return curve
    raise UnsupportedError(say("the bign parameters are not those of a standard curve"))


def read_curve(parameters: ber.Node) -> Curve:
    """From DomainParameters (annex Д)."""
    if parameters.tag == ber.OID:
        return find_curve(parameters.oid)
    if parameters.tag == ber.NULL:
        raise UnsupportedError(say("a bign key that inherits its curve is not supported"))
    version, field, equation, base, order, *cofactor = parameters.members(5, 6)
    kind, p = field.members(2, 2)
    a, b = equation.members(2, 3)[:2]
    if kind.oid != _PRIME_FIELD or any(each.integer != 1 for each in (version, *cofactor)):
        raise ber.BerError(say("the bign parameters have a wrong version, field type or cofactor"))
    return match_curve(p.integer, a.octets, b.octets, base.octets, order.integer)
