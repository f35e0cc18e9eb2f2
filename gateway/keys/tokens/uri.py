"""The PKCS#11 URI (RFC 7512). Errors name its attributes and never quote their values."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote_to_bytes

from gateway.errors import CredentialError, UsageError
from gateway.keys.passwords import VARIABLE

_SCHEME = "pkcs11:"
TOKEN_ATTRIBUTES = (
    *("token", "manufacturer", "model", "serial"),
    *("slot-id", "slot-description", "slot-manufacturer"),
    *("library-description", "library-manufacturer", "library-version"),
)
_KNOWN = (*TOKEN_ATTRIBUTES, "object", "id", "type", "module-path", "module-name", "pin-source")
_MODULE_FOLDERS = ("usr/lib*", "usr/local/lib", "usr/lib/*-linux-*")


@dataclass(frozen=True)
class TokenUri:
    module: str
    token: dict[str, str]
    label: str | None = None
    key_id: bytes | None = None
    pin_file: str | None = None


def is_uri(text: str) -> bool:
    return text[: len(_SCHEME)].lower() == _SCHEME


def refuse_pin(text: str) -> None:
    if "pin-value=" in text.lower():
        raise UsageError(
            "a PIN in the URI would show in process lists and logs; "
            f"remove pin-value, and use pin-source, a password file or {VARIABLE}"
        )


def parse_uri(text: str) -> TokenUri:
    path, _, query = text[len(_SCHEME) :].partition("?")
    values: dict[str, bytes] = {}
    for item in filter(None, (*path.split(";"), *re.split("[&;]", query))):
        name, equals, value = item.strip().partition("=")
        name = name.lower()
        if not equals or not re.fullmatch("[a-z-]{1,30}", name) or re.search("%(?![0-9a-fA-F]{2})", value):
            raise UsageError("the PKCS#11 URI is malformed: each part is name=value, with % only in escapes")
        if name not in _KNOWN or name in values:
            raise UsageError(f"the attribute {name} of the PKCS#11 URI is unknown or repeated")
        values[name] = unquote_to_bytes(value.encode(errors="surrogateescape"))
    key_id = values.pop("id", None)
    words = {name: value.decode(errors="replace") for name, value in values.items()}
    if any("\0" in each for each in words.values()):
        raise UsageError("only the id of a PKCS#11 URI may hold %00")
    # Token tools list the certificate without a PIN, so its URI is the one that people copy.
    if words.get("type", "private") not in ("private", "cert", "public"):
        raise UsageError("the type in the PKCS#11 URI must be private")
    token = {name: words[name] for name in TOKEN_ATTRIBUTES if name in words}
    return TokenUri(_module(words), token, words.get("object"), key_id, _pin_file(words.get("pin-source")))


def _module(words: dict[str, str]) -> str:
    if path := words.get("module-path"):
        return os.path.realpath(path) if "/" in path else path
    name = words.get("module-name", "")
    if not re.fullmatch(r"[\w.+-]+", name):
        raise UsageError("the PKCS#11 URI must name the token's library: add ?module-path=/path/to/module.so")
    for folder in _MODULE_FOLDERS:
        for file in (f"{name}.so", f"lib{name}.so", f"pkcs11/{name}.so", f"*/lib{name}.so"):
            if found := next(Path("/").glob(f"{folder}/{file}"), None):
                return os.path.realpath(found)
    raise CredentialError("the module-name of the PKCS#11 URI was not found; give module-path instead")


def _pin_file(source: str | None) -> str | None:
    if source and source.startswith("|"):
        raise UsageError("pin-source must be a file, not a command")
    return re.sub("^file:(//(localhost)?(?=/))?", "", source) if source else None
