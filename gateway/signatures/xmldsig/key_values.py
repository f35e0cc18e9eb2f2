"""Bare public keys: KeyValue and DEREncodedKeyValue."""

import re
from collections.abc import Callable
from functools import partial

from lxml import etree

from gateway.crypto import der
from gateway.crypto.algorithms import KeyType
from gateway.crypto.interfaces import PublicKey
from gateway.crypto.public import load_public_key
from gateway.documents.reader import Element
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.reasons.signature import Reason
from gateway.signatures.xmldsig.markup import (
    DS,
    DS_11,
    NotCheckableError,
    XmlSignatureError,
    integer,
    octets,
    one,
    optional,
    text,
)

_CRYPTOPRO = "{urn:ietf:params:xml:ns:cpxmlsec}"
_OID = re.compile(r"urn:oid:([0-2]\.[0-9]{1,2}(?:\.[0-9]{1,12}){1,20})")
_FIELD_BYTES = {"1.2.840.10045.3.1.7": 32, "1.3.132.0.34": 48, "1.3.132.0.35": 66}


def bare_key(key_info: Element) -> PublicKey | None:
    """The first key that is given by value."""
    try:
        if (encoded := key_info.find(DS_11 + "DEREncodedKeyValue")) is not None:
            return load_public_key(octets(encoded))
        if (value := key_info.find(DS + "KeyValue/*")) is None:
            return None
        if value.tag not in _READERS:
            raise UnsupportedError(
                say(
                    "a key of the kind {localname} is not supported",
                    localname=etree.QName(value).localname[:80],
                )
            )
        return load_public_key(_READERS[str(value.tag)](value))
    except UnsupportedError as error:
        raise NotCheckableError(str(error), Reason.UNSUPPORTED_ALGORITHM) from error
    except InputError as error:
        raise XmlSignatureError(str(error), Reason.BAD_PUBLIC_KEY) from error


def _spki(key_type: KeyType, parameters: bytes, key: bytes) -> bytes:
    return der.sequence(der.sequence(der.oid(key_type), parameters), der.bits(key))


def _numbers(value: Element, *names: str) -> list[bytes]:
    return [der.integer(int.from_bytes(octets(one(value, DS + name)))) for name in names]


def _rsa(value: Element) -> bytes:
    return _spki(KeyType.RSA, der.NULL, der.sequence(*_numbers(value, "Modulus", "Exponent")))


def _dsa(value: Element) -> bytes:
    return _spki(KeyType.DSA, der.sequence(*_numbers(value, "P", "Q", "G")), *_numbers(value, "Y"))


def _curve(value: Element) -> str:
    named = value.find(".//{*}NamedCurve")
    if named is None or not (found := _OID.fullmatch(named.get("URI") or named.get("URN") or "")):
        raise UnsupportedError(say("a curve that is not named by its OID is not supported"))
    return found[1]


def _ec(value: Element) -> bytes:
    return _spki(KeyType.EC, der.oid(_curve(value)), octets(one(value, "{*}PublicKey")))


def _ec_rfc_4050(value: Element) -> bytes:
    curve, point = _curve(value), one(value, "{*}PublicKey")
    if not (size := _FIELD_BYTES.get(curve)):
        raise UnsupportedError(say("the curve {curve} is not supported in an ECDSAKeyValue", curve=curve))
    numbers = [integer(one(point, "{*}" + name).get("Value", "")) for name in "XY"]
    if not all(0 <= each < 1 << 8 * size for each in numbers):
        raise InputError(say("the public key is not a point of its curve"))
    return _spki(KeyType.EC, der.oid(curve), b"\x04" + b"".join(each.to_bytes(size) for each in numbers))


def _gost(key_type: KeyType, value: Element) -> bytes:
    point = der.octets(octets(one(value, "{*}PublicKey")))
    return _spki(key_type, der.sequence(der.oid(_curve(value))), point)


def _bign(value: Element) -> bytes:
    """STB 34.101.50, annex Е."""
    from gateway.crypto.stb.curves import Curve, match_curve
    from gateway.crypto.stb.keys import BignPublicKey

    curve: Curve | str | None = None
    if (explicit := optional(value, "{*}DomainParameters/{*}ExplicitParams")) is not None:
        p, q = (integer(text(one(explicit, name))) for name in ("{*}FieldParams/{*}P", "{*}Order"))
        a, b = (octets(one(explicit, "{*}CurveParams/{*}" + name)) for name in "AB")
        curve = match_curve(p, a, b, octets(one(explicit, "{*}BasePoint")), q)
    elif (named := optional(value, "{*}DomainParameters/{*}NamedCurve")) is not None:
        curve = named.get("URN", "")[:200].replace("##", "#").removeprefix("urn:oid:")  # the annex prints ##
    return BignPublicKey.from_octets(curve, octets(one(value, "{*}PublicKey"))).spki


_READERS: dict[str, Callable[[Element], bytes]] = {
    DS + "RSAKeyValue": _rsa,
    DS + "DSAKeyValue": _dsa,
    DS_11 + "ECKeyValue": _ec,
    "{http://www.w3.org/2001/04/xmldsig-more#}ECDSAKeyValue": _ec_rfc_4050,
    DS_11 + "BignKeyValue": _bign,
    "{http://www.w3.org/2009/xmldsig11#bign}BignKeyValue": _bign,
    _CRYPTOPRO + "GOSTR34102001KeyValue": partial(_gost, KeyType.GOST_2001),
    _CRYPTOPRO + "GOSTR34102012-256-KeyValue": partial(_gost, KeyType.GOST_256),
    _CRYPTOPRO + "GOSTR34102012-512-KeyValue": partial(_gost, KeyType.GOST_512),
}
