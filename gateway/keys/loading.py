"""From what the user names as a key to a signer."""

from collections.abc import Sequence
from enum import StrEnum

from gateway import limits
from gateway.documents.files import PathLike, read_file
from gateway.errors import CredentialError
from gateway.keys.passwords import Password
from gateway.keys.pkcs8 import read_private_key
from gateway.keys.signer import KeySigner, Signer
from gateway.pki.armor import unarmor
from gateway.pki.certificate import read_certificate


class KeySpec(StrEnum):
    """Which of a CryptoPro container's two keys signs."""

    SIGNATURE = "signature"
    EXCHANGE = "exchange"


def load_signer(
    key: PathLike | bytes | Sequence[str],
    cert: PathLike | bytes | None = None,
    *,
    password: Password = None,
    key_spec: KeySpec | str | None = None,
    timeout: float = 60.0,
) -> Signer:
    """`key` is a file or its octets, a container folder, a `pkcs11:` URI, `command:...`, or a command's argv."""
    blocks = [
        block
        for source in (key, cert)
        if source is not None
        for block in unarmor(
            source if isinstance(source, bytes) else read_file(source, limits.KEY_FILE_BYTES)  # type: ignore[arg-type]
        )
    ]
    first = next((each for each in blocks if each[0] != "CERTIFICATE"), None)
    if not first:
        raise CredentialError("the key file holds no private key")
    private = read_private_key(first[1])
    certificates = [read_certificate(each[1]) for each in blocks if each is not first]
    if not certificates:
        raise CredentialError("the key comes without a certificate; name one with --cert")
    own = next((each for each in certificates if each.public_key == private.public_key), certificates[0])
    return KeySigner(private, own, tuple(each for each in certificates if each != own))
