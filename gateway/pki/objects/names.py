"""Distinguished names, with the Russian attributes by name."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from gateway.crypto import ber

COMMON_NAME, ORGANIZATION = "2.5.4.3", "2.5.4.10"
EMAIL_ADDRESS, DOMAIN_COMPONENT = "1.2.840.113549.1.9.1", "0.9.2342.19200300.100.1.25"
INN, INNLE, SNILS = "1.2.643.3.131.1.1", "1.2.643.100.4", "1.2.643.100.3"
OGRN, OGRNIP = "1.2.643.100.1", "1.2.643.100.5"

LABELS = {
    COMMON_NAME: "CN",
    "2.5.4.4": "SN",
    "2.5.4.5": "serialNumber",
    "2.5.4.6": "C",
    "2.5.4.7": "L",
    "2.5.4.8": "ST",
    "2.5.4.9": "street",
    ORGANIZATION: "O",
    "2.5.4.11": "OU",
    "2.5.4.12": "title",
    "2.5.4.42": "GN",
    "2.5.4.97": "organizationIdentifier",
    DOMAIN_COMPONENT: "DC",
    EMAIL_ADDRESS: "email",
    INN: "INN",
    INNLE: "INNLE",
    SNILS: "SNILS",
    OGRN: "OGRN",
    OGRNIP: "OGRNIP",
}
_CODECS = {0x0C: "utf-8", 0x12: "ascii", 0x13: "ascii", 0x14: "latin-1", 0x16: "ascii", 0x1A: "ascii"}
_CODECS |= {0x1C: "utf-32-be", 0x1E: "utf-16-be"}
# RFC 4518, 2.2 maps these to nothing.
_INVISIBLE = re.compile(
    r"[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u034f\u06dd\u070f\u1806\u180b-\u180e\u200b-\u200f"
    r"\u202a-\u202e\u2060-\u2063\u206a-\u206f\ufe00-\ufe0f\ufeff\ufff9-\ufffc"
    r"\U0001d173-\U0001d17a\U000e0001\U000e0020-\U000e007f]"
)
_MOST_NORMALISED = 1024  # characters; sorting a run of combining marks takes quadratic time
_MOST_REMEMBERED = 2048  # octets

Rdn = tuple[tuple[str, str], ...]
NameKey = tuple[Rdn, ...]


class Name:
    def __init__(self, node: ber.Node) -> None:
        self.der = node.raw
        is_usual = len(self.der) <= _MOST_REMEMBERED
        attributes, key = _recall_name(self.der) if is_usual else _joined(map(_read_rdn, node.members()))
        self.attributes = attributes
        self.key = key
        """Equal for names that chain (RFC 5280, 7.1)."""

    def get(self, oid: str) -> str | None:
        return next((value for kind, value in self.attributes if kind == oid), None)

    @property
    def short(self) -> str:
        return self.get(COMMON_NAME) or self.get(ORGANIZATION) or str(self)

    def same_as(self, other: "Name") -> bool:
        return self.der == other.der or self.key == other.key

    def __str__(self) -> str:
        return ", ".join(f"{LABELS.get(kind, kind)}={value}" for kind, value in self.attributes)


# Thousands of certificates and CRLs share their names, and names share most of their parts.
@lru_cache(maxsize=2048)
def _recall_name(der: bytes) -> tuple[Rdn, NameKey]:
    return _joined(map(_recall_rdn, ber.parse(der).encodings()))


@lru_cache(maxsize=4096)
def _recall_rdn(der: bytes) -> tuple[Rdn, Rdn]:
    return _read_rdn(ber.parse(der))


def _read_rdn(rdn: ber.Node) -> tuple[Rdn, Rdn]:
    """As it is written, and as it is compared."""
    written, compared = [], []
    for pair in rdn.members(tag=ber.SET):
        kind, value = pair.members(2, 2)
        oid, text = kind.oid, text_of(value)
        written.append((oid, text))
        compared.append((oid, _prepared(text, value)))
    return tuple(written), tuple(sorted(compared))


def _joined(rdns: Iterable[tuple[Rdn, Rdn]]) -> tuple[Rdn, NameKey]:
    parts = list(rdns)
    return tuple([pair for written, _ in parts for pair in written]), tuple([key for _, key in parts])


def plain_inn(inn: str) -> str:
    """A company's INN has 10 digits. Fields made for a person's 12 hold it behind two zeros."""
    return inn[2:] if re.fullmatch("00[0-9]{10}", inn) else inn


def attributes_of(name: ber.Node) -> Iterator[tuple[str, ber.Node]]:
    for part in name.members():
        for pair in part.members(tag=ber.SET):
            kind, value = pair.members(2, 2)
            yield kind.oid, value


def text_of(value: ber.Node) -> str:
    """Any ASN.1 string as text, and anything else in hexadecimal."""
    if value.tag not in _CODECS:
        return "#" + value.raw.hex()
    return value.content.decode(_CODECS[value.tag], "replace")


def rdn_key(rdn: ber.Node) -> Rdn:
    pairs = (pair.members(2, 2) for pair in rdn.children)
    return tuple(sorted((kind.oid, _prepared(text_of(value), value)) for kind, value in pairs))


def _prepared(text: str, value: ber.Node) -> str:
    if "\ufffd" in text:  # octets that could not be decoded must not all look alike
        return "#" + value.raw.hex()
    text = " ".join(_INVISIBLE.sub("", text).split())  # first, so that padding cannot disguise a name
    if text.isascii() or len(text) > _MOST_NORMALISED:
        return text.casefold()
    # Folded after a first normalisation, since that can bring capitals: the numero sign becomes "No".
    folded = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(unicodedata.normalize("NFKC", folded).split())
