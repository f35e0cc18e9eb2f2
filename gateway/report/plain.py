"""Results as JSON types."""

from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Enum
from functools import cache
from typing import Any

from gateway.locale import Text

PRIVATE = {"private": True}
"""Field metadata that keeps a field out of the JSON form."""
NAMED = {"named": True}
"""Field metadata for pairs whose first halves are keys in the JSON form, and so never translated."""
DERIVED = ("verdict", "partial")
"""The properties that belong to the JSON form."""
_PLAIN = frozenset((type(None), str, Text, bool, int))


@cache
def _layout(kind: type) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
    """Of a dataclass, the public names, and those among them that hold named pairs."""
    if not is_dataclass(kind) or issubclass(kind, Enum):
        return None
    derived = (name for name in DERIVED if isinstance(getattr(kind, name, None), property))
    public = (each.name for each in fields(kind) if not each.metadata.get("private"))
    return (*derived, *public), tuple(each.name for each in fields(kind) if each.metadata.get("named"))


def to_plain(value: Any) -> Any:
    """Turn a dataclass into dicts, lists and strings. What is derived comes first."""
    kind: type = type(value)
    if kind in _PLAIN:
        return value
    if layout := _layout(kind):
        names, named_pairs = layout
        plain = {
            name: each if type(each := getattr(value, name)) in _PLAIN else to_plain(each) for name in names
        }
        for name in named_pairs:
            plain[name] = [[key[:], text] for key, text in plain[name]]
        return plain
    if isinstance(value, Enum):
        return value._value_
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    return value.isoformat() if isinstance(value, datetime) else value
