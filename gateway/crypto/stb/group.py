"""Arithmetic on a bign curve, done by libgcrypt with explicit parameters."""

from functools import cache

from gateway.crypto import gcrypt
from gateway.crypto.interfaces import Point
from gateway.crypto.native import Owned
from gateway.crypto.stb.curves import Curve
from gateway.errors import UnsupportedError
from gateway.locale import say


@cache
def _parameters(curve: Curve) -> Owned:
    p, a, b = map(gcrypt.literal, (curve.p, curve.a, curve.b))
    return gcrypt.expression(f"(ecc (p {p}) (a {a}) (b {b}))")


class Group:
    """libgcrypt keeps scratch values in the context, so each operation takes a `Group` of its own."""

    def __init__(self, curve: Curve) -> None:
        try:
            self._library = library = gcrypt.library()
        except OSError as error:
            raise UnsupportedError(say("bign needs libgcrypt; install the package libgcrypt20")) from error
        self._curve, self._base = curve, (0, curve.base_y)
        self._context = gcrypt.created(
            library.gcry_mpi_ec_new, library.gcry_ctx_release, _parameters(curve), None
        )

    def contains(self, point: Point) -> bool:
        """With a cofactor of 1, every point of the curve is in the group."""
        if not all(0 <= coordinate < self._curve.p for coordinate in point):
            return False
        return bool(self._library.gcry_mpi_ec_curve_point(gcrypt.point(*point), self._context))

    def secret_multiple(self, secret: int) -> Point:
        """secret·G, for a secret from 1 to q - 1."""
        # libgcrypt's ladder is quicker over leading zeros, so q is added until the length is always the same.
        q = self._curve.q
        padded = secret + q * (2 - (secret + q >> q.bit_length()))
        point = gcrypt.affine(self._multiply(gcrypt.secret_mpi(padded), self._base), self._context)
        if point is None:
            raise ValueError("the secret is a multiple of the group's order")
        return point

    def combination(self, u: int, v: int, point: Point) -> Point | None:
        """u·G + v·point, for public u and v. None is the point at infinity."""
        total = gcrypt.point(0, 0)
        terms = self._multiply(gcrypt.mpi(u), self._base), self._multiply(gcrypt.mpi(v), point)
        self._library.gcry_mpi_ec_add(total, *terms, self._context)
        return gcrypt.affine(total, self._context)

    def _multiply(self, factor: Owned, point: Point) -> Owned:
        product = gcrypt.point(0, 0)
        self._library.gcry_mpi_ec_mul(product, factor, gcrypt.point(*point), self._context)
        return product
