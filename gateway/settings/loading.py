"""From a TOML file to settings, with errors that name the key."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gateway import limits
from gateway.documents.files import PathLike, read_file
from gateway.documents.text import decode_text
from gateway.errors import UsageError
from gateway.locale import joined, say
from gateway.settings.faults import toml_fault, value_fault
from gateway.settings.model import Settings

_WORDING = {
    "missing": say("this key is required"),
    "extra_forbidden": say("there is no such key"),
    "string_type": say("must be text in quotation marks"),
    "path_type": say("must be a path in quotation marks"),
    "model_type": say("must be a table"),
    "model_attributes_type": say("must be a table"),
    "dict_type": say("must be a table"),
    "tuple_type": say("must be a list (write a route's heading as [[routes]])"),
    "union_tag_not_found": say("needs the key kind"),
}


def load_settings(path: PathLike) -> Settings:
    """Read and check a configuration. Its relative paths start at its own folder."""
    text = decode_text(read_file(path, limits.MIB), say("the configuration {path}", path=path))
    try:
        table = tomllib.loads(text if "\n" in text else text.replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise UsageError(
            say("{path} is not valid TOML: {error}", path=path, error=toml_fault(error))
        ) from error
    return make_settings(table, Path(path).absolute().parent, str(path))


def make_settings(
    table: Mapping[str, Any], base: PathLike = ".", what: str = say("the settings")
) -> Settings:
    """Check settings that are given as the TOML file would give them."""
    try:
        return Settings.model_validate(table, context={"base": Path(base).absolute()})
    except ValidationError as error:
        faults = dict.fromkeys(_explain(each) for each in error.errors(include_input=False))
        raise UsageError(what + ": " + joined("\n  ", faults)) from None


def _explain(error: ErrorDetails) -> str:
    place = list(error["loc"])
    if place[:1] == ["destinations"]:
        del place[2:3]  # pydantic puts the kind here
    if place[:1] == ["signers"] and place[2:3] == ["key"]:
        del place[3:]  # and here the branch of the union
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    text = _WORDING.get(error["type"]) or value_fault(error)
    if error["type"] == "tuple_type" and key != "routes":
        text = _WORDING["string_type"]
    if error["type"] == "union_tag_invalid":
        key, text = f"{key}.kind", say("must be one of {error}", error=error["ctx"]["expected_tags"])
    return f"{key}: " + text if key else text
