"""The default provider: libgcrypt, which practically every Linux has."""

import ctypes
from functools import cache

from gateway.crypto import gcrypt
from gateway.crypto.algorithms import Digest
from gateway.crypto.gost.curves import Curve
from gateway.crypto.gost.provider import Sign, Verify
from gateway.crypto.interfaces import Point
from gateway.crypto.native import Owned
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say

# GCRY_MD_*; 34.11-94 is the variant with the CryptoPro S-box.
HASH_IDS = {"streebog256": 309, "streebog512": 310, "gost94": 311}
# 34.11-94 pads even an empty message to one block. CryptoPro and the engine do so and libgcrypt does not,
# and no input makes it, so this one digest is a constant.
_GOST_94_OF_NOTHING = bytes.fromhex("3f25bc1fbbce27ca10fb1958f319473ae7e17482c3b53ecf47a7e2de8aabe4c8")
_Digest = ctypes.c_char * 64
_CODE_MASK, _BAD_SIGNATURE = 0xFFFF, 8  # the upper bits of a status name its source


class _Hash:
    def __init__(self, digest: Digest) -> None:
        self._library, self._size = gcrypt.library(), digest.size
        self._empty_gost_94 = digest.name == "gost94"
        self._handle = gcrypt.created(
            self._library.gcry_md_open, self._library.gcry_md_close, HASH_IDS[digest.name], 0
        )

    def update(self, data: bytes, /) -> None:
        self._library.gcry_md_write(self._handle, data, len(data))
        self._empty_gost_94 &= not data

    def digest(self) -> bytes:
        if self._empty_gost_94:
            return _GOST_94_OF_NOTHING
        return ctypes.string_at(self._library.gcry_md_read(self._handle, 0), self._size)


class Libgcrypt:
    name = "libgcrypt"

    def __init__(self) -> None:
        self._library = gcrypt.library()
        self.version: str = self._library.gcry_check_version(None).decode()

    def new_hash(self, digest: Digest) -> _Hash:
        return _Hash(digest)

    def hash_of(self, digest: Digest, data: bytes) -> bytes:
        if not data:
            return _Hash(digest).digest()
        result = _Digest()
        self._library.gcry_md_hash_buffer(_available_hash(digest.name), result, data, len(data))
        return result.raw[: digest.size]

    def order(self, curve: Curve) -> int:
        return _parameter(curve, b"n")

    def public_point(self, curve: Curve, secret: int) -> Point:
        context = _context(_name(curve))
        base = self._point(self._library.gcry_mpi_ec_get_point(b"g", context, 1))
        point = self._multiply(context, gcrypt.secret_mpi(secret), base)
        if point is None:
            raise InputError(say("the private key is zero"))
        return point

    def signer(self, curve: Curve, secret: int) -> Sign:
        public = _public_part(curve, self.public_point(curve, secret))
        key = gcrypt.expression(f"(private-key (ecc {public} (d {gcrypt.literal(secret)})))")

        def sign(digest: bytes) -> tuple[int, int]:
            library = self._library
            result = gcrypt.created(library.gcry_pk_sign, library.gcry_sexp_release, _data(digest), key)
            return gcrypt.number_in(result, b"r"), gcrypt.number_in(result, b"s")

        return sign

    def verifier(self, curve: Curve, point: Point) -> Verify:
        if not self._in_group(curve, point):
            raise InputError(say("the public key is not a point of the curve {name}", name=curve.name))
        key = gcrypt.expression(f"(public-key (ecc {_public_part(curve, point)}))")

        def verify(digest: bytes, r: int, s: int) -> None:
            signature = gcrypt.expression(f"(sig-val (gost (r {gcrypt.literal(r)}) (s {gcrypt.literal(s)})))")
            status = self._library.gcry_pk_verify(signature, _data(digest), key)
            if status & _CODE_MASK == _BAD_SIGNATURE:
                raise BadSignatureError(say("the signature value does not match"))
            gcrypt.check(status)

        return verify

    def _in_group(self, curve: Curve, point: Point) -> bool:
        if max(point) >= _parameter(curve, b"p"):
            return False
        context = _context(_name(curve))
        native = gcrypt.point(*point)
        if not self._library.gcry_mpi_ec_curve_point(native, context):
            return False
        return curve.cofactor == 1 or self._multiply(context, gcrypt.mpi(self.order(curve)), native) is None

    def _multiply(self, context: Owned, factor: Owned, point: Owned) -> Point | None:
        """None is the point at infinity."""
        product = self._point(self._library.gcry_mpi_point_new(0))
        self._library.gcry_mpi_ec_mul(product, factor, point, context)
        return gcrypt.affine(product, context)

    def _point(self, pointer: int | None) -> Owned:
        return Owned(pointer, self._library.gcry_mpi_point_release)


@cache
def _available_hash(name: str) -> int:
    """For a hash that the build left out, gcry_md_hash_buffer returns no error and writes no digest."""
    library = gcrypt.library()
    gcrypt.created(library.gcry_md_open, library.gcry_md_close, HASH_IDS[name], 0)
    return HASH_IDS[name]


def _context(name: str) -> Owned:
    library = gcrypt.library()
    return gcrypt.created(library.gcry_mpi_ec_new, library.gcry_ctx_release, None, name.encode())


@cache
def _name(curve: Curve) -> str:
    for name in curve.gcrypt_names:
        try:
            _context(name)
        except UnsupportedError:
            continue
        return name
    raise UnsupportedError(
        say("this libgcrypt lacks the curve {name}; version 1.9 or later has it", name=curve.name)
    )


@cache
def _parameter(curve: Curve, name: bytes) -> int:
    library = gcrypt.library()
    value = library.gcry_mpi_ec_get_mpi(name, _context(_name(curve)), 1)
    return gcrypt.number_of(Owned(value, library.gcry_mpi_release))


def _public_part(curve: Curve, point: Point) -> str:
    coordinates = "".join(each.to_bytes(curve.size).hex() for each in point)
    return f'(curve "{_name(curve)}") (q #04{coordinates}#)'


def _data(digest: bytes) -> Owned:
    return gcrypt.expression(
        f"(data (flags gost) (value {gcrypt.literal(int.from_bytes(digest, 'little'))}))"
    )
