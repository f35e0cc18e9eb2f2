"""libgcrypt itself: loading it, and owning its objects."""

import ctypes
from collections.abc import Callable
from functools import cache

from gateway.crypto.native import BYTES, INT, OUT, SIZE, Owned, P, Prototypes, fork_safe_lock, load
from gateway.errors import UnsupportedError
from gateway.locale import say

_UNSIGNED = 5  # GCRYMPI_FMT_USG
_SECURE = 1  # GCRYMPI_FLAG_SECURE
_DISABLE_SECMEM, _FINISH_INITIALIZATION, _IS_INITIALIZED = 37, 38, 39
_starting = fork_safe_lock()  # its start is not thread-safe, and `cache` lets several first callers in
_PROTOTYPES: Prototypes = {
    "gcry_check_version": (BYTES, BYTES),
    "gcry_control": (INT, INT),
    "gpg_strerror_r": (INT, INT, BYTES, SIZE),  # gcry_strerror is not thread-safe
    "gcry_md_open": (INT, OUT, INT, INT),
    "gcry_md_write": (None, P, BYTES, SIZE),
    "gcry_md_read": (P, P, INT),
    "gcry_md_hash_buffer": (None, INT, BYTES, BYTES, SIZE),
    "gcry_md_close": (None, P),
    "gcry_sexp_new": (INT, OUT, BYTES, SIZE, INT),
    "gcry_sexp_find_token": (P, P, BYTES, SIZE),
    "gcry_sexp_nth_mpi": (P, P, INT, INT),
    "gcry_sexp_release": (None, P),
    "gcry_pk_sign": (INT, OUT, P, P),
    "gcry_pk_verify": (INT, P, P, P),
    "gcry_mpi_scan": (INT, OUT, INT, BYTES, SIZE, P),
    "gcry_mpi_print": (INT, INT, BYTES, SIZE, ctypes.POINTER(SIZE), P),
    "gcry_mpi_set_flag": (None, P, INT),
    "gcry_mpi_release": (None, P),
    "gcry_mpi_point_new": (P, INT),
    "gcry_mpi_point_set": (P, P, P, P, P),
    "gcry_mpi_point_release": (None, P),
    "gcry_mpi_ec_new": (INT, OUT, P, BYTES),
    "gcry_mpi_ec_get_mpi": (P, BYTES, P, INT),
    "gcry_mpi_ec_get_point": (P, BYTES, P, INT),
    "gcry_mpi_ec_get_affine": (INT, P, P, P, P),
    "gcry_mpi_ec_add": (None, P, P, P, P),
    "gcry_mpi_ec_mul": (None, P, P, P, P),
    "gcry_mpi_ec_curve_point": (INT, P, P),
    "gcry_ctx_release": (None, P),
}


@cache
def library() -> ctypes.CDLL:
    """Raises OSError if it is not installed."""
    gcrypt = load(["libgcrypt.so.20"], _PROTOTYPES)
    with _starting:
        gcrypt.gcry_check_version(None)
        if not gcrypt.gcry_control(_IS_INITIALIZED, 0):  # a host that set it up keeps its settings
            # Keys pass through Python's heap anyway, and the small locked pool runs dry under many threads.
            gcrypt.gcry_control(_DISABLE_SECMEM, 0)
            gcrypt.gcry_control(_FINISH_INITIALIZATION, 0)
    return gcrypt


def check(status: int) -> None:
    if status:
        text = ctypes.create_string_buffer(200)
        library().gpg_strerror_r(status, text, len(text))
        raise UnsupportedError(say("libgcrypt: {value}", value=text.value.decode(errors="replace")))


def created(create: Callable[..., int], release: Callable[[P], None], *arguments: object) -> Owned:
    """Call a constructor that returns its object through its first argument."""
    pointer = P()
    check(create(ctypes.byref(pointer), *arguments))
    return Owned(pointer.value, release)


def expression(text: str) -> Owned:
    gcrypt = library()
    return created(gcrypt.gcry_sexp_new, gcrypt.gcry_sexp_release, text.encode(), len(text), 1)


def mpi(number: int) -> Owned:
    gcrypt, octets = library(), number.to_bytes(number.bit_length() // 8 + 1)
    return created(gcrypt.gcry_mpi_scan, gcrypt.gcry_mpi_release, _UNSIGNED, octets, len(octets), None)


def secret_mpi(number: int) -> Owned:
    """Marked secure, which is what sends a point multiplication down libgcrypt's constant-time path."""
    value = mpi(number)
    library().gcry_mpi_set_flag(value, _SECURE)
    return value


def literal(number: int) -> str:
    """A number in an S-expression. The leading zero octet keeps it from being read as negative."""
    return f"#{number.to_bytes(number.bit_length() // 8 + 1).hex()}#"


def point(x: int, y: int) -> Owned:
    gcrypt = library()
    return Owned(gcrypt.gcry_mpi_point_set(None, mpi(x), mpi(y), mpi(1)), gcrypt.gcry_mpi_point_release)


def affine(value: Owned, context: Owned) -> tuple[int, int] | None:
    """A point's coordinates. None is the point at infinity."""
    x, y = mpi(0), mpi(0)
    if library().gcry_mpi_ec_get_affine(x, y, value, context):
        return None
    return number_of(x), number_of(y)


def number_of(value: Owned) -> int:
    buffer, size = ctypes.create_string_buffer(256), SIZE()
    check(library().gcry_mpi_print(_UNSIGNED, buffer, len(buffer), ctypes.byref(size), value))
    return int.from_bytes(buffer.raw[: size.value])


def number_in(parent: Owned, name: bytes) -> int:
    """The number that an S-expression holds under this name."""
    gcrypt = library()
    entry = Owned(gcrypt.gcry_sexp_find_token(parent, name, 0), gcrypt.gcry_sexp_release)
    return number_of(Owned(gcrypt.gcry_sexp_nth_mpi(entry, 1, _UNSIGNED), gcrypt.gcry_mpi_release))
