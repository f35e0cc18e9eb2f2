"""The one table of algorithms. Of several URIs the first is written, and all are read."""

from dataclasses import dataclass
from enum import StrEnum

from gateway.errors import UnsupportedError
from gateway.locale import say

_CP = "urn:ietf:params:xml:ns:cpxmlsec:algorithms:"
_DSIG = "http://www.w3.org/2000/09/xmldsig#"
_MORE = "http://www.w3.org/2001/04/xmldsig-more#"
_MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#"
_MORE_2021 = "http://www.w3.org/2021/04/xmldsig-more#"
_DSIG_11 = "http://www.w3.org/2009/xmldsig11#"
_ENC = "http://www.w3.org/2001/04/xmlenc#"
_NIST = "2.16.840.1.101.3.4."
_PKCS1 = "1.2.840.113549.1.1."
_STB = "1.2.112.0.2.0.34.101."
_STB_1176 = "1.2.112.0.2.0.1176."


class KeyType(StrEnum):
    """The value is the OID in SubjectPublicKeyInfo."""

    GOST_2001 = "1.2.643.2.2.19"
    GOST_256 = "1.2.643.7.1.1.1.1"
    GOST_512 = "1.2.643.7.1.1.1.2"
    BIGN = _STB + "45.2.1"
    RSA = _PKCS1 + "1"
    EC = "1.2.840.10045.2.1"
    DSA = "1.2.840.10040.4.1"
    ED25519 = "1.3.101.112"
    ED448 = "1.3.101.113"
    STB_1176 = _STB_1176 + "2.2.1"
    STB_1176_BELT = _STB_1176 + "2.2.2"


GOST_KEY_TYPES = (KeyType.GOST_2001, KeyType.GOST_256, KeyType.GOST_512)
EDDSA_KEY_TYPES = (KeyType.ED25519, KeyType.ED448)
STB_1176_KEY_TYPES = {
    KeyType.STB_1176.value: KeyType.STB_1176,
    KeyType.STB_1176_BELT.value: KeyType.STB_1176_BELT,
    _STB_1176 + "2.2.3": KeyType.STB_1176,
    _STB_1176 + "2.2.4": KeyType.STB_1176_BELT,
}
"""By OID. The last two carry a key for key agreement as well (STB 34.101.19, Г.2)."""
RSA_PSS_OID = _PKCS1 + "10"
SHAKE256_LENGTH_OID = _NIST + "2.18"
BIGN_HSPEC_OID, BIGN_HSPEC_URI = _STB + "45.11", _DSIG_11 + "bign-with-hspec"
"""bign with a digest that is named apart: in the parameters, or in XML by a HashMethod element."""


@dataclass(frozen=True, slots=True)
class Digest:
    name: str
    title: str
    oid: str
    size: int
    block_size: int
    uris: tuple[str, ...]
    weakness: str | None = None


@dataclass(frozen=True, slots=True)
class Pss:
    mask_digest: Digest
    salt_length: int


@dataclass(frozen=True, slots=True)
class Scheme:
    """A signature algorithm together with its digest."""

    title: str
    key_type: KeyType
    digest: Digest
    oid: str
    uris: tuple[str, ...]
    pss: Pss | None = None
    takes_message: bool = False
    """The key needs the message itself, not its digest. `digest` then serves only for a CMS's content."""
    context: bytes = b""
    """EdDSA's context string (RFC 8032, 5.1)."""


GOST_94 = Digest(
    "gost94",
    "GOST R 34.11-94",
    "1.2.643.2.2.9",
    32,
    32,
    (_MORE + "gostr3411", _CP + "gostr3411"),
    weakness=say("GOST R 34.10-2001 and 34.11-94 are withdrawn"),
)
STREEBOG_256 = Digest(
    "streebog256", "GOST R 34.11-2012 (256)", "1.2.643.7.1.1.2.2", 32, 64, (_CP + "gostr34112012-256",)
)
STREEBOG_512 = Digest(
    "streebog512", "GOST R 34.11-2012 (512)", "1.2.643.7.1.1.2.3", 64, 64, (_CP + "gostr34112012-512",)
)
BELT_HASH = Digest("belt-hash", "belt-hash", _STB + "31.81", 32, 32, (_DSIG_11 + "belt-hash256",))
BASH256 = Digest("bash256", "bash256", _STB + "77.11", 32, 128, (_DSIG_11 + "bash256",))
BASH384 = Digest("bash384", "bash384", _STB + "77.12", 48, 96, (_DSIG_11 + "bash384",))
BASH512 = Digest("bash512", "bash512", _STB + "77.13", 64, 64, (_DSIG_11 + "bash512",))
SHA1 = Digest(
    "sha1", "SHA-1", "1.3.14.3.2.26", 20, 64, (_DSIG + "sha1",), weakness=say("SHA-1 has collisions")
)
SHA224 = Digest("sha224", "SHA-224", _NIST + "2.4", 28, 64, (_MORE + "sha224",))
SHA256 = Digest("sha256", "SHA-256", _NIST + "2.1", 32, 64, (_ENC + "sha256",))
SHA384 = Digest("sha384", "SHA-384", _NIST + "2.2", 48, 128, (_MORE + "sha384",))
SHA512 = Digest("sha512", "SHA-512", _NIST + "2.3", 64, 128, (_ENC + "sha512",))
SHA3_DIGESTS = tuple(
    Digest(
        f"sha3-{bits}",
        f"SHA3-{bits}",
        f"{_NIST}2.{arc}",
        bits // 8,
        200 - bits // 4,
        (f"{_MORE_2007}sha3-{bits}",),
    )
    for arc, bits in enumerate((224, 256, 384, 512), 7)
)
SHAKE256 = Digest("shake256", "SHAKE256", _NIST + "2.12", 64, 136, ())
STB_1176_1_STARTS = {
    Digest(
        f"stb11761-hash{name}",
        "STB 1176.1",
        f"{_STB_1176}1.{arc}",
        32,
        32,
        (),
        say("STB 1176.1 is superseded"),
    ): bytes.fromhex(h)
    for name, arc, h in (
        ("0", 12, "00" * 32),
        ("a", 13, "AA" * 32),
        ("4e", 14, "4E4E9C9C 9C9C4E4E 9C9C4E4E 4E4E9C9C 9C9C4E4E 4E4E9C9C 4E4E9C9C 9C9C4E4E"),
    )
}
"""The hash with each starting value that has an OID (STB 34.101.50, annex Б)."""
STB_1176_1 = next(iter(STB_1176_1_STARTS))

GOST_DIGESTS = (GOST_94, STREEBOG_256, STREEBOG_512)
STB_DIGESTS = (BELT_HASH, BASH256, BASH384, BASH512)
_SHA = (SHA1, SHA224, SHA256, SHA384, SHA512)
DIGESTS = (*GOST_DIGESTS, *STB_DIGESTS, *_SHA, *SHA3_DIGESTS)
"""Those for general use. SHAKE256 and STB 1176.1 are only read, in other people's signatures."""

GOST_2001 = Scheme(
    "GOST R 34.10-2001",
    KeyType.GOST_2001,
    GOST_94,
    "1.2.643.2.2.3",
    (_MORE + "gostr34102001-gostr3411", _CP + "gostr34102001-gostr3411"),
)
GOST_256 = Scheme(
    "GOST R 34.10-2012 (256)",
    KeyType.GOST_256,
    STREEBOG_256,
    "1.2.643.7.1.1.3.2",
    (_CP + "gostr34102012-gostr34112012-256",),
)
GOST_512 = Scheme(
    "GOST R 34.10-2012 (512)",
    KeyType.GOST_512,
    STREEBOG_512,
    "1.2.643.7.1.1.3.3",
    (_CP + "gostr34102012-gostr34112012-512",),
)
GOST_SCHEMES = (GOST_2001, GOST_256, GOST_512)


def _bign(digest: Digest, arc: str, name: str | None = None) -> Scheme:
    uris = (f"{_DSIG_11}bign-with-{name}",) if name else ()
    return Scheme(f"bign with {digest.title}", KeyType.BIGN, digest, f"{_STB}45.{arc}", uris)


BIGN_BELT = _bign(BELT_HASH, "12", "hbelt")
BIGN_BASH256 = _bign(BASH256, "13", "bash256")
BIGN_BASH384 = _bign(BASH384, "14", "bash384")
BIGN_BASH512 = _bign(BASH512, "15", "bash512")
BIGN_SCHEMES = (BIGN_BELT, BIGN_BASH256, BIGN_BASH384, BIGN_BASH512)
STB_1176_2 = Scheme("STB 1176.2", KeyType.STB_1176, STB_1176_1, _STB_1176 + "2.11", (), takes_message=True)
STB_1176_2_BELT = Scheme(
    "STB 1176.2 with belt-hash", KeyType.STB_1176_BELT, BELT_HASH, _STB_1176 + "2.12", ()
)


def pss_scheme(digest: Digest, pss: Pss | None = None) -> Scheme:
    """RSA-PSS. Only the parameters of RFC 6931, 2.3.10 have a URI."""
    usual = Pss(digest, digest.size)
    uris = (f"{_MORE_2007}{digest.name}-rsa-MGF1",) if pss in (None, usual) else ()
    return Scheme(f"RSA-PSS with {digest.title}", KeyType.RSA, digest, RSA_PSS_OID, uris, pss or usual)


def _rsa(digest: Digest, arc: str) -> Scheme:
    uri = f"{_DSIG if digest is SHA1 else _MORE}rsa-{digest.name}"
    return Scheme(f"RSA with {digest.title}", KeyType.RSA, digest, _PKCS1 + arc, (uri,))


def _ecdsa(digest: Digest, arcs: str) -> Scheme:
    uri = f"{_MORE}ecdsa-{digest.name}"
    return Scheme(f"ECDSA with {digest.title}", KeyType.EC, digest, "1.2.840.10045.4." + arcs, (uri,))


def _sha3(digest: Digest, arc: int) -> tuple[Scheme, ...]:
    """RFC 9231 has no URI for RSA with SHA-3, other than PSS."""
    uri = f"{_MORE_2021}ecdsa-{digest.name}"
    return (
        Scheme(f"ECDSA with {digest.title}", KeyType.EC, digest, f"{_NIST}3.{arc}", (uri,)),
        Scheme(f"RSA with {digest.title}", KeyType.RSA, digest, f"{_NIST}3.{arc + 4}", ()),
        pss_scheme(digest),
    )


def _eddsa(title: str, key_type: KeyType, digest: Digest) -> Scheme:
    """The digests are those of RFC 8419, 3.1. The variants ph and ctx have a URI and no OID."""
    oid = "" if title.endswith(("ph", "ctx")) else key_type.value
    return Scheme(title, key_type, digest, oid, (f"{_MORE_2021}eddsa-{title.lower()}",), takes_message=True)


SCHEMES = (
    *GOST_SCHEMES,
    *BIGN_SCHEMES,
    *(_bign(digest, "11") for digest in (SHA256, SHA384, SHA512)),
    *map(_rsa, _SHA, ("5", "14", "11", "12", "13")),
    *map(pss_scheme, _SHA),
    *map(_ecdsa, _SHA, ("1", "3.1", "3.2", "3.3", "3.4")),
    Scheme("DSA with SHA-1", KeyType.DSA, SHA1, "1.2.840.10040.4.3", (_DSIG + "dsa-sha1",)),
    Scheme(
        "DSA with SHA-256",
        KeyType.DSA,
        SHA256,
        _NIST + "3.2",
        (_DSIG_11 + "dsa-sha256",),
    ),
    *(scheme for arc, digest in enumerate(SHA3_DIGESTS, 9) for scheme in _sha3(digest, arc)),
    *(_eddsa(title, KeyType.ED25519, SHA512) for title in ("Ed25519", "Ed25519ph", "Ed25519ctx")),
    *(_eddsa(title, KeyType.ED448, SHAKE256) for title in ("Ed448", "Ed448ph")),
    STB_1176_2,
    STB_1176_2_BELT,
)

_DIGESTS = {
    label: each
    for each in (*DIGESTS, SHAKE256, *STB_1176_1_STARTS)
    for label in (each.name, each.oid, *each.uris)
}
_SCHEMES = {
    label: each
    for each in SCHEMES
    for label in (each.oid, *each.uris)
    if label not in ("", RSA_PSS_OID, BIGN_HSPEC_OID)  # these say nothing without their parameters
}


def title_of(oid: str) -> str:
    """A signature or key algorithm as people know it, even an unsupported one. Failing that, its OID."""
    if oid in _SCHEMES:
        return _SCHEMES[oid].title
    return f"STB 1176.2 ({oid})" if oid in STB_1176_KEY_TYPES else oid


def find_digest(label: str) -> Digest:
    """By name, OID or URI."""
    if label not in _DIGESTS:
        raise UnsupportedError(say("the digest algorithm {name} is not supported", name=label))
    return _DIGESTS[label]


def find_scheme(label: str) -> Scheme:
    """By OID or URI."""
    if label not in _SCHEMES:
        raise UnsupportedError(say("the signature algorithm {name} is not supported", name=title_of(label)))
    return _SCHEMES[label]


def scheme_for(key_type: KeyType, digest: Digest) -> Scheme:
    """The plain scheme that pairs this kind of key with this digest."""
    for scheme in SCHEMES:
        if scheme.key_type is key_type and scheme.digest is digest:
            return scheme
    raise UnsupportedError(
        say("{kind} keys cannot be used with {digest}", kind=key_type.name, digest=digest.title)
    )
