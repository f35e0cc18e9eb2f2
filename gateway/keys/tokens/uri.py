"""The PKCS#11 URI (RFC 7512). Errors name its attributes and never quote their values."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from gateway.errors import CredentialError, UsageError
from gateway.keys.passwords import VARIABLE
from gateway.locale import say

_SCHEME = "pkcs11:"
_TOKEN_ATTRIBUTES = (
    *("token", "manufacturer", "model", "serial"),
    *("slot-id", "slot-description", "slot-manufacturer"),
    *("library-description", "library-manufacturer", "library-version"),
)
_KNOWN = (*_TOKEN_ATTRIBUTES, "object", "id", "type", "module-path", "module-name", "pin-source")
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
            say(
                "a PIN in the URI would show in process lists and logs; remove pin-value, and use "
                "pin-source, a password file or {variable}",
                variable=VARIABLE,
            )
        )


def parse_uri(text: str) -> TokenUri:
    values = _attributes(text)
    key_id = values.pop("id", None)
    if any(b"\0" in each for each in values.values()):
        raise UsageError(say("only the id of a PKCS#11 URI may hold %00"))
    files = {name: os.fsdecode(values.pop(name, b"")) for name in ("module-path", "pin-source")}
    words = {name: value.decode(errors="replace") for name, value in values.items()}
    # Token tools list the certificate without a PIN, so its URI is the one that people copy.
    if words.get("type", "private") not in ("private", "cert", "public"):
        raise UsageError(say("the type in the PKCS#11 URI must be private"))
    token = {name: _comparable(name, words[name]) for name in _TOKEN_ATTRIBUTES if name in words}
    module = _module_at(files["module-path"]) or _module_named(words.get("module-name", ""))
    return TokenUri(module, token, words.get("object"), key_id, _pin_file(files["pin-source"]))


def write_path(label: str, key_id: bytes) -> str:
    """The attributes that name one key. Letters of any script stay readable."""
    escaped = re.sub(r"[%;?#/\s]", lambda match: quote(match[0], safe=""), label)
    return f"object={escaped};id=" + "".join(f"%{octet:02X}" for octet in key_id)


def _attributes(text: str) -> dict[str, bytes]:
    """Section 2.5: an unknown attribute matches nothing in the path, and is ignored in the query."""
    path, _, query = text[len(_SCHEME) :].partition("?")
    in_path = [each for each in path.split(";") if each]
    values: dict[str, bytes] = {}
    for item in (*in_path, *filter(None, re.split("[&;]", query))):
        name, equals, value = item.strip().partition("=")
        name = name.lower()
        if not equals or not re.fullmatch("[a-z0-9_-]+", name) or re.search("%(?![0-9a-fA-F]{2})", value):
            raise UsageError(
                say("the PKCS#11 URI is malformed: each part is name=value, with % only in escapes")
            )
        if name in values or (name not in _KNOWN and item in in_path):
            raise UsageError(
                say("the attribute {name} of the PKCS#11 URI is unknown or repeated", name=f"{name:.30}")
            )
        if name in _KNOWN:
            values[name] = unquote_to_bytes(value.encode(errors="surrogateescape"))
    return values


def _comparable(name: str, value: str) -> str:
    """Section 2.6: numbers are compared as numbers, and the version M stands for M.0."""
    if name == "slot-id":
        numbers = re.fullmatch("([0-9]{1,20})", value)
    elif name == "library-version":
        numbers = re.fullmatch(r"([0-9]{1,20})(?:\.([0-9]{1,20}))?", value)
    else:
        return value
    if not numbers:
        raise UsageError(say("the {name} of the PKCS#11 URI must be a decimal number", name=name))
    return ".".join(str(int(each)) for each in numbers.groups("0"))


def _module_at(path: str) -> str | None:
    if path and not path.startswith("/"):  # section 2.4: or the working folder would choose the code
        raise UsageError(say("the module-path of the PKCS#11 URI must be absolute"))
    return os.path.realpath(path) if path else None


def _module_named(name: str) -> str:
    if not re.fullmatch("[A-Za-z0-9_.+-]{1,100}", name):
        raise UsageError(
            say("the PKCS#11 URI must name the token's library: add ?module-path=/path/to/module.so")
        )
    stem = "".join(
        f"[{each.lower()}{each.upper()}]" if each.isalpha() else each for each in name
    )  # section 2.4
    for folder in _MODULE_FOLDERS:
        for file in (f"{stem}.so", f"lib{stem}.so", f"pkcs11/{stem}.so", f"*/lib{stem}.so"):
            if found := next(Path("/").glob(f"{folder}/{file}"), None):
                return os.path.realpath(found)
    raise CredentialError(say("the module-name of the PKCS#11 URI was not found; give module-path instead"))


def _pin_file(source: str) -> str | None:
    path = re.sub("(?i)^file:(//(localhost)?(?=/))?", "", source)
    # Before it is quoted as a file's name: an address may hold a secret.
    if re.match(r"(?i)\||//|pkcs11:|[a-z][a-z0-9+.-]*://", path):
        raise UsageError(say("pin-source must be a local file, not a command or an address"))
    return path or None
