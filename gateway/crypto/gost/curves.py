"""The CryptoPro and TC26 curves (RFC 4357, RFC 7836), several of which have more than one OID."""

from dataclasses import dataclass

from gateway.errors import UnsupportedError
from gateway.locale import say


@dataclass(frozen=True, slots=True)
class Curve:
    name: str
    size: int
    oids: tuple[str, ...]
    gcrypt_names: tuple[str, ...]
    cofactor: int = 1
    for_tests: bool = False


_CP, _TC26 = "1.2.643.2.2.", "1.2.643.7.1.2.1."

# libgcrypt 1.10 knows some of these by name only, and the names differ between its versions.
CURVES = (
    Curve("test-256", 32, (_CP + "35.0",), ("GOST2001-test",), for_tests=True),
    Curve("CryptoPro-A", 32, (_CP + "35.1", _CP + "36.0", _TC26 + "1.2"), ("GOST2001-CryptoPro-A",)),
    Curve("CryptoPro-B", 32, (_CP + "35.2", _TC26 + "1.3"), ("GOST2001-CryptoPro-B",)),
    Curve("CryptoPro-C", 32, (_CP + "35.3", _CP + "36.1", _TC26 + "1.4"), ("GOST2001-CryptoPro-C",)),
    Curve("TC26-256-A", 32, (_TC26 + "1.1",), ("GOST2012-256-A", "GOST2012-256-tc26-A"), cofactor=4),
    Curve("test-512", 64, (_TC26 + "2.0",), ("GOST2012-512-test", "GOST2012-test"), for_tests=True),
    Curve("TC26-512-A", 64, (_TC26 + "2.1",), ("GOST2012-512-tc26-A", "GOST2012-tc26-A")),
    Curve("TC26-512-B", 64, (_TC26 + "2.2",), ("GOST2012-512-tc26-B", "GOST2012-tc26-B")),
    Curve("TC26-512-C", 64, (_TC26 + "2.3",), ("GOST2012-512-tc26-C",), cofactor=4),
)
_BY_OID = {oid: curve for curve in CURVES for oid in curve.oids}


def find_curve(oid: str) -> Curve:
    if oid not in _BY_OID:
        raise UnsupportedError(say("the GOST curve {oid} is not supported", oid=oid))
    return _BY_OID[oid]
