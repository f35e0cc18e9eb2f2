"""New keys for the sandbox, and their files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from gateway.crypto.algorithms import KeyType
from gateway.crypto.gost.keys import GostPrivateKey
from gateway.crypto.interfaces import PrivateKey
from gateway.documents.files import PathLike, write_file
from gateway.errors import UsageError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.objects.armor import armor


def _rsa() -> PrivateKey:
    from cryptography.hazmat.primitives.asymmetric import rsa

    from gateway.crypto.rsa_ecdsa import RsaEcdsaPrivateKey

    return RsaEcdsaPrivateKey(rsa.generate_private_key(65537, 2048))


def _ecdsa() -> PrivateKey:
    from cryptography.hazmat.primitives.asymmetric import ec

    from gateway.crypto.rsa_ecdsa import RsaEcdsaPrivateKey

    return RsaEcdsaPrivateKey(ec.generate_private_key(ec.SECP256R1()))


def _bign(level: int) -> PrivateKey:
    from gateway.crypto.stb.keys import BignPrivateKey

    return BignPrivateKey.generate(level)


ALGORITHMS: dict[str, Callable[[], PrivateKey]] = {
    "gost256": partial(GostPrivateKey.generate, KeyType.GOST_256),
    "gost512": partial(GostPrivateKey.generate, KeyType.GOST_512),
    "gost2001": partial(GostPrivateKey.generate, KeyType.GOST_2001),
    "rsa": _rsa,
    "ecdsa": _ecdsa,
    **{f"bign{level}": partial(_bign, level) for level in (128, 192, 256)},
}


def generate_key(algorithm: str) -> PrivateKey:
    if algorithm not in ALGORITHMS:
        raise UsageError(
            say(
                "the sandbox has no algorithm {algorithm}; choose from {algorithms}",
                algorithm=repr(algorithm),
                algorithms=", ".join(ALGORITHMS),
            )
        )
    return ALGORITHMS[algorithm]()


def save_signer(signer: KeySigner, key_path: PathLike, cert_path: PathLike) -> None:
    """Write an unencrypted PEM key that only its owner may read, and the PEM certificate."""
    export = getattr(signer.key, "to_pkcs8", None)
    if export is None:
        raise UsageError(say("this key cannot be written to a file"))
    for path in (key_path, cert_path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    write_file(key_path, armor("PRIVATE KEY", export()), mode=0o600)
    write_file(cert_path, armor("CERTIFICATE", signer.certificate.der))
