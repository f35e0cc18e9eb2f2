"""Certificates and CRLs that keep to STB 34.101.19 until a test says otherwise."""

from gateway.crypto import ber, der
from gateway.crypto.algorithms import BIGN_BELT
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_scheme
from gateway.crypto.stb.curves import find_curve
from gateway.crypto.stb.keys import BignPrivateKey
from gateway.pki.lint.extensions import Id

KEY = BignPrivateKey(find_curve(128), 2)
ALGORITHM = write_scheme(BIGN_BELT)
UTC = der.value(ber.UTC_TIME, b"250101000000Z")
SIGNS, SIGNS_CERTIFICATES = b"\x03\x02\x07\x80", b"\x03\x02\x01\x06"


def primitive(number, content):
    return der.value(0x80 + number, content.encode() if isinstance(content, str) else content)


def name(text, oid="2.5.4.3", tag=0x0C):
    content = text.encode("utf-16-be" if tag == 0x1E else "utf-8")
    return der.sequence(der.set_of([der.sequence(der.oid(oid), der.value(tag, content))]))


def extension(kind, value, critical=False):
    return der.sequence(der.oid(kind.oid), der.TRUE if critical else b"", der.octets(value))


ISSUER = name("Test CA")
AUTHORITY_KEY = extension(Id.AUTHORITY_KEY, der.sequence(primitive(0, "issuer")))
SUBJECT_KEY = extension(Id.SUBJECT_KEY, der.octets(b"subject"))
IS_CA = extension(Id.BASIC_CONSTRAINTS, der.sequence(der.TRUE), True)
CA_USAGE = extension(Id.KEY_USAGE, SIGNS_CERTIFICATES, True)
CRL_NUMBER = extension(Id.CRL_NUMBER, der.integer(1))
CA = (SUBJECT_KEY, IS_CA, CA_USAGE)


def _assemble(fields, sign=False):
    signed = der.sequence(*fields.values())
    value = KEY.sign(BIGN_BELT, hash_of(BIGN_BELT.digest, signed)) if sign else bytes(48)
    return der.sequence(signed, ALGORITHM, der.bits(value))


def certificate(*extensions, usual=(AUTHORITY_KEY,), sign=False, **changes):
    fields = {
        "version": der.tagged(0, der.integer(2)),
        "serial": der.integer(1),
        "algorithm": ALGORITHM,
        "issuer": ISSUER,
        "validity": der.sequence(UTC, UTC),
        "subject": name("Test Declarant"),
        "key": KEY.public_key.spki,
        "unique_id": b"",
        "extensions": der.tagged(3, der.sequence(*usual, *extensions)),
    }
    return _assemble(fields | changes, sign)


def crl(*extensions, usual=(AUTHORITY_KEY, CRL_NUMBER), **changes):
    fields = {
        "version": der.integer(1),
        "algorithm": ALGORITHM,
        "issuer": ISSUER,
        "this_update": UTC,
        "next_update": UTC,
        "entries": b"",
        "extensions": der.tagged(0, der.sequence(*usual, *extensions)),
    }
    return _assemble(fields | changes)


def entry(*extensions, date=UTC, serial=7):
    return der.sequence(der.integer(serial), date, der.sequence(*extensions) if extensions else b"")
