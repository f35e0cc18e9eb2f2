"""The kinds of value that the configuration holds."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from gateway.customs import identifiers
from gateway.errors import UsageError
from gateway.keys.passwords import read_password_file
from gateway.locale import say

_T = TypeVar("_T")


class Section(BaseModel):
    """A table of the file. An unknown key is an error, since it is most likely a misspelt one."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, allow_inf_nan=False)


def located(path: Path, info: ValidationInfo) -> Path:
    """A relative path starts at the configuration's folder."""
    if "\0" in str(path):
        raise ValueError(say("a path cannot hold a NUL character"))
    base: Path = (info.context or {}).get("base") or Path.cwd()
    return base / os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises on an unknown user)


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(say("{path} does not exist", path=path))
    return path


def _url(text: str) -> str:
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:  # its message would quote the address, secrets included
        usable = False
    if not usable:
        raise ValueError(say("must be an http:// or https:// address"))
    return text


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def shaped(pattern: str, expected: str) -> AfterValidator:
    """Text of a given form, with an error that says it in words."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(say("must be {expected}", expected=expected))
        return text

    return AfterValidator(check)


Location = Annotated[Path, AfterValidator(located)]
Existing = Annotated[Location, AfterValidator(_existing)]
Url = Annotated[str, AfterValidator(_url)]
Several = Annotated[tuple[_T, ...], BeforeValidator(_listed)]
"""A list, or one value without the brackets."""
LINE = r"(?=.*\S)[^\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]{1,250}"
Line = Annotated[str, shaped(LINE, say("a line of up to 250 characters"))]
Oid = Annotated[str, shaped(r"[0-2](\.[0-9]+)+", say("an OID such as 1.2.643.100.113.1"))]
Inn = Annotated[str, shaped(identifiers.INN.pattern, say("an INN of 10 or 12 digits"))]
Uuid = Annotated[str, shaped(identifiers.UUID.pattern, "a UUID")]
CUSTOMS_CODE = identifiers.CUSTOMS_CODE.pattern
CustomsCode = Annotated[str, shaped(CUSTOMS_CODE, say("a customs code of 8 digits"))]
Seconds = Annotated[float, Field(gt=0, le=366 * 86400)]


def read_secret(variable: str | None, file: Path | None, key: str) -> str | None:
    """The secret that the keys `KEY_env` and `KEY_file` point to. The configuration itself holds none."""
    if variable and file:
        raise UsageError(say("{key}_env and {key}_file are both set; keep one", key=key))
    if variable and variable not in os.environ:
        raise UsageError(
            say("{key}_env: the environment variable {variable} is not set", key=key, variable=variable)
        )
    if variable:
        return os.environ[variable]
    return read_password_file(file) if file else None
