"""`eais doctor`"""

import platform
from importlib.metadata import version
from importlib.util import find_spec

from lxml import etree

import transforms
from gateway.cli.app import new_app
from gateway.cli.language import padded, shown
from gateway.crypto.gost.keys import GostPrivateKey
from gateway.crypto.gost.providers import PACKAGES, default_provider, hashing_provider, load_provider
from gateway.crypto.hashes import hash_of
from gateway.crypto.stb import hashes as stb_hashes
from gateway.errors import UnsupportedError
from gateway.locale import say

app = new_app()
_EXTRAS = {"pkcs11": ("pkcs11",), "cluster": ("celery", "psycopg"), "pdf": ("pyhanko", "uharfbuzz")}


@app.command()
def doctor() -> None:
    """Show which libraries were found and which are in use."""
    _row(
        "eais-gateway",
        say(
            "{version} on Python {python}", version=version("eais-gateway"), python=platform.python_version()
        ),
    )
    _row("XML", f"lxml {etree.__version__}, libxml2 {'.'.join(map(str, etree.LIBXML_VERSION))}")
    _row(say("EAIS transform"), _kind(transforms.ACCELERATED))
    _row(say("belt and bash"), _kind(stb_hashes.COMPILED))
    for extra, modules in _EXTRAS.items():
        _row(
            say("extra {extra}", extra=extra),
            say("installed") if all(map(find_spec, modules)) else say("not installed"),
        )
    for name in PACKAGES:
        try:
            _row(name, say("found: {version}", version=load_provider(name).version))
        except UnsupportedError as error:
            _row(name, say("not usable: {error}", error=error))
    _row(say("GOST signatures"), default_provider().name)
    _row(say("GOST hashes"), hashing_provider().name)
    key = GostPrivateKey.generate()
    scheme = key.public_key.scheme
    digest = hash_of(scheme.digest, b"self-test")
    key.public_key.verify(scheme, digest, key.sign(scheme, digest))
    _row(say("self-test"), say("a new key signs, and its signature verifies"))


def _row(subject: str, finding: str) -> None:
    print(padded(subject, 17) + shown(finding))


def _kind(compiled: bool) -> str:
    return (
        say("compiled")
        if compiled
        else say("pure Python, which is slower; reinstall where a C compiler is at hand")
    )
