"""Finding the GOST libraries, and choosing one."""

import contextlib
import os
from collections.abc import Callable
from functools import cache

from gateway.crypto.algorithms import STREEBOG_256
from gateway.crypto.gost.engine import Engine
from gateway.crypto.gost.libgcrypt import Libgcrypt
from gateway.crypto.gost.provider import Provider
from gateway.errors import UnsupportedError, UsageError
from gateway.locale import say

PACKAGES = {"openssl": "libengine-gost-openssl", "libgcrypt": "libgcrypt20"}
"""Each provider, best first, with the Debian package that brings it."""

_CLASSES: dict[str, Callable[[], Provider]] = {"openssl": Engine, "libgcrypt": Libgcrypt}
_STREEBOG_256_OF = {
    # RFC 6986, example 1
    (b"0123456789" * 7)[:63]: "9d151eefd8590b89daa6ba6cb74af9275dd051026bb149a452fd84e5e57b5500",
    # libgcrypt before 1.9 (and 1.8.13) loses a carry in the sum of the blocks
    b"\xff" * 96: "cec87784e5b15bb20e1717ff8e940c9ef9a156401f31546f48a4314ad9f34606",
}


@cache
def load_provider(name: str) -> Provider:
    """Raises UnsupportedError if the library is missing or fails its self-test."""
    if name not in _CLASSES:
        raise UsageError(
            say("EAIS_GOST_PROVIDER is {name}; it must be openssl or libgcrypt", name=repr(name))
        )
    try:
        provider = _CLASSES[name]()
    except OSError as error:
        raise UnsupportedError(
            say(
                "{name} GOST support: {error}; install {packages}",
                name=name,
                error=error,
                packages=PACKAGES[name],
            )
        ) from error
    if any(provider.hash_of(STREEBOG_256, data).hex() != known for data, known in _STREEBOG_256_OF.items()):
        raise UnsupportedError(
            say(
                "{name} fails the GOST self-test; upgrade or reinstall {packages}",
                name=name,
                packages=PACKAGES[name],
            )
        )
    return provider


@cache
def default_provider() -> Provider:
    """The one that EAIS_GOST_PROVIDER names, else the engine when present, else libgcrypt."""
    if chosen := os.environ.get("EAIS_GOST_PROVIDER"):
        return load_provider(chosen)
    for name in PACKAGES:
        try:
            return load_provider(name)
        except UnsupportedError:
            continue
    raise UnsupportedError(
        say(
            "no GOST library was found; install the package libgcrypt20 (libgcrypt on RPM systems) 1.9 "
            "or later, or libengine-gost-openssl"
        )
    )


@cache
def hashing_provider() -> Provider:
    """libgcrypt hashes faster than the engine does, so it keeps that job unless a provider is named."""
    if not os.environ.get("EAIS_GOST_PROVIDER"):
        with contextlib.suppress(UnsupportedError):
            return load_provider("libgcrypt")
    return default_provider()
