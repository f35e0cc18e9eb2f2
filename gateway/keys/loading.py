"""From what the user names as a key to a signer."""

import os
from collections.abc import Sequence
from pathlib import Path

from gateway import limits
from gateway.documents.files import PathLike, read_file, size_text
from gateway.errors import CredentialError, InputError, LimitError, UnsupportedError, UsageError, system_cause
from gateway.keys import command, passwords, workstation
from gateway.keys.cryptopro import container
from gateway.keys.cryptopro.header import KeySpec
from gateway.keys.files.reader import read_key_file
from gateway.keys.pairing import chain_of, choose, leaves, pair
from gateway.keys.passwords import Password
from gateway.keys.signer import Signer
from gateway.keys.tokens import uri
from gateway.locale import say
from gateway.pki.loading import load_certificates
from gateway.pki.objects.certificate import Certificate

__all__ = ["KeySpec", "load_signer", "names_file"]


def load_signer(
    key: PathLike | bytes | Sequence[str],
    cert: PathLike | bytes | None = None,
    *,
    password: Password = None,
    key_spec: KeySpec | str | None = None,
    timeout: float = limits.COMMAND_SECONDS,
) -> Signer:
    """Open a key. The signer may be shared by threads, and survives a fork.

    `key` is a PKCS#8 or PKCS#12 file or its octets, a CryptoPro container's folder, a `pkcs11:` URI, or a
    command: `command:` and its words, or a list of them. `cert` is needed unless the certificate comes with
    the key. Without `password`, EAIS_KEY_PASSWORD and then the empty password are tried. `key_spec` chooses
    between a container's keys, and `timeout` bounds each run of a command. Dates and key usage are judged
    later, when signing.
    """
    if key_spec not in (None, *KeySpec):
        raise UsageError(
            say("the key spec must be signature or exchange, not {key_spec}", key_spec=repr(key_spec))
        )
    if isinstance(key, str | os.PathLike):
        _refuse_secrets(os.fspath(key))
    named = [] if cert is None else load_certificates(cert)
    if isinstance(key, bytes):
        if len(key) > limits.KEY_FILE_BYTES:
            raise LimitError(
                say("the key is larger than the limit of {limit}", limit=size_text(limits.KEY_FILE_BYTES))
            )
        return pair(read_key_file(key, password, say("the key data")), named, say("the key data"))
    if isinstance(key, os.PathLike) or (isinstance(key, str) and names_file(key)):
        return _from_path(Path(key), named, password, KeySpec(key_spec) if key_spec else None)
    if isinstance(key, str) and key.startswith(workstation.KEY):
        return _at_workstation(key, named)
    if isinstance(key, str) and uri.is_uri(key):
        return _from_token(uri.parse_uri(key), named, password)
    return _from_command(
        command.split_command(key) if isinstance(key, str) else key, named, password, timeout
    )


def names_file(key: str) -> bool:
    """Whether `key` is a path, which a configuration may then resolve against its own folder."""
    return not (uri.is_uri(key) or key.startswith((command.PREFIX, workstation.KEY)))


def _refuse_secrets(key: str) -> None:
    """Before any message can quote what was given as a path."""
    uri.refuse_pin(key)
    if "-----BEGIN" in key:
        raise UsageError(say("the key must be a path, or its content as bytes; this is the text of a key"))
    if not key or "\0" in key:
        raise UsageError(say("the name of the key is empty, or holds a NUL character"))


def _from_path(path: Path, named: list[Certificate], password: Password, spec: KeySpec | None) -> Signer:
    try:
        folder = container.find_container(path)
    except OSError as error:
        raise InputError(say("cannot read {path}: {error}", path=path, error=system_cause(error))) from error
    if folder:
        what: str = say("the container {folder}", folder=folder)
        contents = container.open_container(container.read_container(folder), password, spec, named, what)
    else:
        what = str(path)
        contents = read_key_file(read_file(path, limits.KEY_FILE_BYTES), password, what)
    return pair(contents, named, what)


def _from_token(address: uri.TokenUri, named: list[Certificate], password: Password) -> Signer:
    try:
        from gateway.keys.tokens.key import open_token
    except ModuleNotFoundError as error:
        raise UnsupportedError(
            say("tokens need an extra: pip install '.[pkcs11]' in the project's folder")
        ) from error
    return open_token(address, named, password)


def _at_workstation(key: str, named: list[Certificate]) -> Signer:
    if key != workstation.KEY:
        raise UsageError(say('write the key as "workstation:", with nothing after the colon'))
    if not named:
        raise CredentialError(say("a key at a workstation needs cert, the signer's certificate"))
    own = choose(leaves(named), say("the certificate file"))
    return workstation.WorkstationSigner(own, chain_of(own, named))


def _from_command(
    words: Sequence[str], named: list[Certificate], password: Password, timeout: float
) -> Signer:
    if not named:
        raise CredentialError(say("a signing command needs the signer's certificate; name it with --cert"))
    own = choose(leaves(named), say("the certificate file"))
    # Nothing tells whether the command wants a password, so nobody is asked for one.
    known = None if callable(password) else passwords.resolve(password)
    return command.CommandSigner(words, own, chain_of(own, named), known, timeout)
