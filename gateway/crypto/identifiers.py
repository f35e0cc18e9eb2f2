"""Algorithms as ASN.1 AlgorithmIdentifier values."""

from dataclasses import replace
from functools import lru_cache

from gateway.crypto import ber, der
from gateway.crypto.algorithms import (
    BIGN_HSPEC_OID,
    EDDSA_KEY_TYPES,
    GOST_DIGESTS,
    GOST_KEY_TYPES,
    RSA_PSS_OID,
    SHA1,
    SHAKE256,
    SHAKE256_LENGTH_OID,
    STB_1176_2,
    STB_1176_KEY_TYPES,
    STB_DIGESTS,
    Digest,
    KeyType,
    Pss,
    Scheme,
    find_digest,
    find_scheme,
    pss_scheme,
    scheme_for,
)
from gateway.errors import UnsupportedError
from gateway.locale import say

_MGF1 = "1.2.840.113549.1.1.8"
_KEY_TYPES = {each.value: each for each in KeyType} | STB_1176_KEY_TYPES
_WITHOUT_PARAMETERS = (KeyType.EC, KeyType.DSA, *EDDSA_KEY_TYPES, *GOST_KEY_TYPES)
_PSS_SALT = 20


def read_digest(identifier: ber.Node) -> Digest:
    algorithm, *parameters = identifier.members(1, 2)
    oid = algorithm.oid
    if oid == SHAKE256_LENGTH_OID and parameters and parameters[0].integer == 8 * SHAKE256.size:
        return SHAKE256  # RFC 8419, 2.3
    return find_digest(oid)


def read_scheme(identifier: ber.Node, digest: Digest | None = None) -> Scheme:
    """A signature algorithm. A CMS may name just the key's OID, and then `digest` completes it."""
    algorithm, *parameters = identifier.members(1, 2)
    oid = algorithm.oid
    if oid == RSA_PSS_OID:
        return _read_pss(parameters[0].members() if parameters else [])
    if oid == BIGN_HSPEC_OID:
        return scheme_for(KeyType.BIGN, _read_hspec(parameters, digest))
    if digest and (oid == STB_1176_2.oid or _KEY_TYPES.get(oid) is KeyType.STB_1176):
        # It hashes by itself, and leaves the content's digest free (STB 34.101.23, Б.1).
        return replace(STB_1176_2, digest=digest)
    if digest and oid in _KEY_TYPES:
        return scheme_for(_KEY_TYPES[oid], digest)
    return find_scheme(oid)


@lru_cache(maxsize=32)
def write_digest(digest: Digest) -> bytes:
    """SHA-2 has no parameters (RFC 5754). GOST and STB have NULL as in real messages, despite RFC 9215, 3."""
    return der.sequence(der.oid(digest.oid), der.NULL if digest in (*GOST_DIGESTS, *STB_DIGESTS) else b"")


def write_scheme(scheme: Scheme) -> bytes:
    """As a certificate, a CRL or an OCSP response names it."""
    if scheme.pss:
        return der.sequence(der.oid(scheme.oid), _write_pss(scheme.digest, scheme.pss))
    if scheme.oid == BIGN_HSPEC_OID:
        return der.sequence(der.oid(scheme.oid), der.oid(scheme.digest.oid))
    return der.sequence(der.oid(scheme.oid), b"" if scheme.key_type in _WITHOUT_PARAMETERS else der.NULL)


def _read_hspec(parameters: list[ber.Node], digest: Digest | None) -> Digest:
    """The parameters name the digest (STB 34.101.45, Д.2). In a CMS, digestAlgorithm may stand in."""
    if parameters and parameters[0].tag != ber.NULL:
        return find_digest(parameters[0].oid)
    if not digest:
        raise ber.BerError(say("bign-with-hspec names no digest"))
    return digest


def _write_pss(digest: Digest, pss: Pss) -> bytes:
    """RFC 4055: here alone a digest has NULL parameters (2.1), and defaults must be left out (3.1)."""
    hashing, masking = (der.sequence(der.oid(each.oid), der.NULL) for each in (digest, pss.mask_digest))
    return der.sequence(
        b"" if digest is SHA1 else der.tagged(0, hashing),
        b"" if pss.mask_digest is SHA1 else der.tagged(1, der.sequence(der.oid(_MGF1), masking)),
        b"" if pss.salt_length == _PSS_SALT else der.tagged(2, der.integer(pss.salt_length)),
    )


def _read_pss(fields: list[ber.Node]) -> Scheme:
    """RSASSA-PSS-params, with the defaults of RFC 4055, 3.1."""
    found = ber.in_order(fields, range(ber.CONTEXT, ber.CONTEXT + 4), "RSASSA-PSS-params")
    given = {tag - ber.CONTEXT: field.inner for tag, field in found.items()}
    digest = read_digest(given[0]) if 0 in given else SHA1
    mask_digest = SHA1
    if 1 in given:
        function, parameter = given[1].members(2, 2)
        if function.oid != _MGF1:
            raise UnsupportedError(say("the RSA-PSS mask function {oid} is not supported", oid=function.oid))
        mask_digest = read_digest(parameter)
    salt_length = given[2].integer if 2 in given else _PSS_SALT
    if not 0 <= salt_length <= 2048 or (3 in given and given[3].integer != 1):
        raise ber.BerError(say("the RSA-PSS parameters are out of range"))
    return pss_scheme(digest, Pss(mask_digest, salt_length))
