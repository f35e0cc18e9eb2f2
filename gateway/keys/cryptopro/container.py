"""The six-file key container. It is only ever read."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.algorithms import GOST_94, STREEBOG_256, Digest, KeyType
from gateway.crypto.ciphers import gost28147
from gateway.crypto.ciphers.kdf import INNER_PAD, OUTER_PAD
from gateway.crypto.gost.curves import find_curve
from gateway.crypto.gost.keys import GostPrivateKey
from gateway.crypto.gost.providers import default_provider
from gateway.crypto.hashes import hash_of
from gateway.documents.files import read_file
from gateway.errors import CredentialError, InputError, UnsupportedError
from gateway.keys.cryptopro.header import Entry, KeySpec, read_header
from gateway.keys.pairing import Contents
from gateway.keys.passwords import Password, WrongPassword, unlock
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate

_HEADER = "header.key"
_COPIES = (("primary.key", "masks.key"), ("primary2.key", "masks2.key"))
_FILES = (_HEADER, "name.key", *_COPIES[0], *_COPIES[1])
_SEED = b"DENEFH028.760246785.IUEFHWUIO.EF"


@dataclass(frozen=True)
class _Copy:
    encrypted: bytes = field(repr=False)
    mask: int = field(repr=False)
    salt: bytes


def find_container(path: Path) -> Path | None:
    """The container that `path` is, holds or is a file of. None for any other file."""
    if not path.is_dir():
        inside = path.name.lower() in _FILES and {_HEADER, "masks.key"} <= _files_of(path.parent).keys()
        return path.parent if inside else None
    if _HEADER in _files_of(path):
        return path
    found = [each for each in sorted(path.iterdir()) if _HEADER in _files_of(each)]  # a flash drive's root
    if not found:
        raise InputError(
            say(
                "{path} is a folder, but not a CryptoPro container: it has no {header}",
                path=path,
                header=_HEADER,
            )
        )
    if len(found) > 1:
        names = ", ".join(each.name for each in found[:10])
        raise CredentialError(
            say("{path} holds several containers ({names}); name one of them", path=path, names=names)
        )
    return found[0]


def read_container(folder: Path) -> dict[str, bytes]:
    return {name: read_file(path, limits.KEY_FILE_BYTES) for name, path in _files_of(folder).items()}


def open_container(
    files: Mapping[str, bytes],
    password: Password,
    spec: KeySpec | None,
    named: Sequence[Certificate],
    what: str,
) -> Contents:
    try:
        entries = read_header(files[_HEADER])
        entry = _choose(entries, spec, named, what)
        copies = list(_copies(files, entry))
        if not copies:
            raise InputError(say("primary.key or masks.key is missing or damaged, and so is the backup copy"))
    except (InputError, UnsupportedError) as error:
        raise type(error)(say("cannot use {what}: {error}", what=what, error=error)) from error
    if not (entry.certificate or named) and any(each.certificate for each in entries):
        raise CredentialError(
            say(
                "only the other key in {what} has a certificate; choose it with --key-spec, or give --cert",
                what=what,
            )
        )
    key = unlock(lambda candidate: _decrypt(entry, copies, candidate), password, what)
    return Contents([key], [entry.certificate] if entry.certificate else [])


def storage_key(digest: Digest, password: bytes, salt: bytes) -> bytes:
    """The key that encrypts primary.key. `password` has four octets to a character."""
    salted, state = hash_of(digest, salt + password), _SEED
    for _ in range(2000 if password else 2):
        block = state.ljust(digest.block_size, b"\0")
        state = hash_of(digest, block.translate(INNER_PAD) + salted + block.translate(OUTER_PAD) + salted)
    return hash_of(
        digest, hash_of(digest, state.translate(INNER_PAD) + salt + state.translate(OUTER_PAD) + password)
    )


def _files_of(folder: Path) -> dict[str, Path]:
    """By name in lower case, since a FAT drive may show them in capitals."""
    try:
        return {each.name.lower(): each for each in folder.iterdir() if each.name.lower() in _FILES}
    except (NotADirectoryError, FileNotFoundError, PermissionError):
        return {}


def _choose(entries: list[Entry], spec: KeySpec | None, named: Sequence[Certificate], what: str) -> Entry:
    if spec and not (entries := [each for each in entries if each.spec is spec]):
        raise CredentialError(say("{what} has no {spec} key", what=what, spec=spec))
    certified = [each for each in entries if any(each.fingerprint in one.spki for one in named)]
    return min(certified or entries, key=lambda each: each.spec is not KeySpec.SIGNATURE)


def _copies(files: Mapping[str, bytes], entry: Entry) -> Iterator[_Copy]:
    size = find_curve(entry.curve_oid).size
    for primary, masks in _COPIES:
        with contextlib.suppress(KeyError, InputError):
            encrypted = ber.parse(files[primary]).members(entry.place + 1)[entry.place].content
            mask, salt = (each.octets for each in ber.parse(files[masks]).members(3, 3)[:2])
            if len(encrypted) == size <= len(mask):
                yield _Copy(encrypted, int.from_bytes(mask[:size], "little"), salt)


def _decrypt(entry: Entry, copies: list[_Copy], password: str) -> GostPrivateKey:
    """primary.key has no checksum, so the public key's fingerprint tells whether the password was right."""
    old = entry.key_type is KeyType.GOST_2001
    digest, sbox = (GOST_94, gost28147.CRYPTOPRO_A) if old else (STREEBOG_256, gost28147.TC26_Z)
    curve = find_curve(entry.curve_oid)
    order = default_provider().order(curve)
    for spelling in _spellings(password):
        for copy in copies:
            masked = gost28147.decrypt_ecb(storage_key(digest, spelling, copy.salt), copy.encrypted, sbox)
            if secret := int.from_bytes(masked, "little") * pow(copy.mask, order - 2, order) % order:
                key = GostPrivateKey(entry.key_type, entry.curve_oid, secret)
                if key.public_key.point[0].to_bytes(curve.size, "little").startswith(entry.fingerprint):
                    return key
    raise WrongPassword


def _spellings(password: str) -> list[bytes]:
    """They differ only outside ASCII, where a container does not record the encoding of its password."""
    widened = [password]
    for encoding in ("cp1251", "utf-8"):
        with contextlib.suppress(UnicodeEncodeError):
            widened.append(password.encode(encoding, "surrogateescape").decode("latin-1"))
    return [each.encode("utf-32-le", "surrogatepass") for each in dict.fromkeys(widened)]
