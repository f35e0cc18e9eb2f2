"""`eais doctor`"""

import platform
from importlib.metadata import version
from importlib.util import find_spec

from lxml import etree

import transforms
from gateway.cli.app import new_app
from gateway.crypto.gost.keys import GostPrivateKey
from gateway.crypto.gost.providers import PACKAGES, default_provider, hashing_provider, load_provider
from gateway.crypto.hashes import hash_of
from gateway.crypto.stb import hashes as stb_hashes
from gateway.errors import UnsupportedError

app = new_app()
_EXTRAS = {"pkcs11": ("pkcs11",), "cluster": ("celery", "psycopg"), "pdf": ("pyhanko", "uharfbuzz")}


@app.command()
def doctor() -> None:
    """Show which libraries were found and which are in use."""
    _row("eais-gateway", f"{version('eais-gateway')} on Python {platform.python_version()}")
    _row("XML", f"lxml {etree.__version__}, libxml2 {'.'.join(map(str, etree.LIBXML_VERSION))}")
    _row("EAIS transform", _kind(transforms.ACCELERATED))
    _row("belt and bash", _kind(stb_hashes.COMPILED))
    for extra, modules in _EXTRAS.items():
        _row(f"extra {extra}", "installed" if all(map(find_spec, modules)) else "not installed")
    for name in PACKAGES:
        try:
            _row(name, f"found: {load_provider(name).version}")
        except UnsupportedError as error:
            _row(name, f"not usable: {error}")
    _row("GOST signatures", default_provider().name)
    _row("GOST hashes", hashing_provider().name)
    key = GostPrivateKey.generate()
    scheme = key.public_key.scheme
    digest = hash_of(scheme.digest, b"self-test")
    key.public_key.verify(scheme, digest, key.sign(scheme, digest))
    _row("self-test", "a new key signs, and its signature verifies")


def _row(subject: str, finding: str) -> None:
    print(f"{subject:<17}{finding}")


def _kind(compiled: bool) -> str:
    return "compiled" if compiled else "pure Python, which is slower; reinstall where a C compiler is at hand"
