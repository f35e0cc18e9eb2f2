"""PKCS#12 (RFC 7292), with the GOST integrity check of R 50.1.112 and RFC 9548."""

from collections.abc import Iterator
from hmac import compare_digest

from gateway.crypto import ber
from gateway.crypto.algorithms import DIGESTS, GOST_DIGESTS, STB_DIGESTS
from gateway.crypto.ciphers import kdf
from gateway.crypto.identifiers import read_digest
from gateway.errors import InputError, UnsupportedError
from gateway.keys.files import pbe
from gateway.keys.files.derivation import Attempt, read_hmac
from gateway.keys.files.pkcs8 import read_private_key
from gateway.keys.pairing import Contents
from gateway.keys.passwords import WrongPassword
from gateway.locale import say
from gateway.pki.objects.certificate import read_certificate

_DATA, _ENCRYPTED_DATA = "1.2.840.113549.1.7.1", "1.2.840.113549.1.7.6"
_KEY_BAG, _SHROUDED_KEY_BAG, _CERTIFICATE_BAG, _NESTED_BAGS = (
    f"1.2.840.113549.1.12.10.1.{arc}" for arc in (1, 2, 3, 6)
)
_X509, _PBMAC1 = "1.2.840.113549.1.9.22.1", "1.2.840.113549.1.5.14"
_IMPLICIT_OCTETS = 0x80


def is_pfx(node: ber.Node) -> bool:
    members = node.members()
    return len(members) > 1 and members[0].raw == b"\x02\x01\x03" and members[1].tag == ber.SEQUENCE


def read_pfx(node: ber.Node, attempt: Attempt) -> Contents:
    """Raises WrongPassword."""
    _, authenticated, *mac = node.members(2, 3)
    kind, content = _typed(authenticated)
    if kind != _DATA:
        raise UnsupportedError(
            say("a PKCS#12 file that is signed, not protected by a password, is not supported")
        )
    if mac:
        _check_mac(mac[0], content.octets, attempt)
    contents = Contents()
    try:
        for safe in ber.parse(content.octets).members():
            contents.add(_open_safe(safe, attempt))
    except WrongPassword:
        if mac:
            raise InputError(
                say("the password passes the integrity check but does not decrypt the content")
            ) from None
        raise
    return contents


def _check_mac(mac_data: ber.Node, content: bytes, attempt: Attempt) -> None:
    expected = mac_data.members(2, 3)[0].members(2, 2)[1].octets
    if not any(compare_digest(each, expected) for each in _macs(mac_data, content, attempt)):
        raise WrongPassword


def _macs(mac_data: ber.Node, content: bytes, attempt: Attempt) -> Iterator[bytes]:
    info, salt, *rounds = mac_data.children
    algorithm = info.children[0]
    if algorithm.members(1, 2)[0].oid == _PBMAC1:  # RFC 9579
        derivation, scheme = algorithm.members(2, 2)[1].members(2, 2)
        digest, key = read_hmac(scheme), attempt.derive(derivation)
        if digest in GOST_DIGESTS:  # RFC 9337, 6.2
            yield kdf.hmac(digest, key[-32:], content)
        yield kdf.hmac(digest, key, content)
        return
    digest, inputs = read_digest(algorithm), attempt.admit(salt, rounds[0].integer if rounds else 1)
    if digest in STB_DIGESTS or digest not in DIGESTS:
        raise UnsupportedError(say("an integrity check with {title} is not supported", title=digest.title))
    if digest in GOST_DIGESTS:  # RFC 9548, section 7. Older GOST files follow RFC 7292.
        yield kdf.hmac(digest, kdf.pbkdf2(digest, attempt.utf8, *inputs, 96)[64:], content)
    for password in attempt.bmp_strings:
        yield kdf.hmac(digest, kdf.pkcs12_kdf(digest, password, *inputs, 3, digest.size), content)


def _open_safe(safe: ber.Node, attempt: Attempt) -> Contents:
    kind, content = _typed(safe)
    if kind == _DATA:
        return _read_bags(ber.parse(content.octets), attempt)
    if kind != _ENCRYPTED_DATA:
        raise UnsupportedError(say("PKCS#12 content that is encrypted to a public key is not supported"))
    _, scheme, data = content.members(2, 3)[1].members(3, 3)
    whole = data.tag == _IMPLICIT_OCTETS
    octets = data.content if whole else b"".join(each.octets for each in data.members(tag=ber.CONTEXT))
    return pbe.decrypt(scheme, octets, attempt, lambda bags: _read_bags(bags, attempt))


def _read_bags(bags: ber.Node, attempt: Attempt) -> Contents:
    contents = Contents()
    for kind, value in map(_typed, bags.members()):
        if kind == _KEY_BAG:
            contents.add(Contents(read_private_key(value)))
        elif kind == _SHROUDED_KEY_BAG:
            contents.add(Contents(pbe.decrypt_key(value, attempt)))
        elif kind == _NESTED_BAGS:
            contents.add(_read_bags(value, attempt))
        elif kind == _CERTIFICATE_BAG and (certificate := _typed(value))[0] == _X509:
            contents.add(Contents(certificates=[read_certificate(certificate[1].octets)]))
    return contents


def _typed(node: ber.Node) -> tuple[str, ber.Node]:
    """A ContentInfo or a bag: an OID, a value under [0], and perhaps attributes."""
    kind, wrapped, *attributes = node.members(2, 3)
    for each in attributes:  # unused, but a cipher without a MAC leaves only form to check
        each.members(tag=ber.SET)
    return kind.oid, wrapped.members(1, 1, ber.CONTEXT)[0]
