"""Results as JSON types."""

from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Enum
from functools import cache
from typing import Any

PRIVATE = {"private": True}
"""Field metadata that keeps a field out of the JSON form."""
DERIVED = ("verdict", "partial")
"""The properties that belong to the JSON form."""


@cache
def _public_names(kind: type) -> tuple[str, ...]:
    names = tuple(each.name for each in fields(kind) if not each.metadata.get("private"))
    return (*(name for name in DERIVED if isinstance(getattr(kind, name, None), property)), *names)


def to_plain(value: Any) -> Any:
    """Turn a dataclass into dicts, lists and strings. What is derived comes first."""
    if value is None or type(value) in (str, bool, int):
        return value
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if is_dataclass(value):
        kind: type = type(value)
        return {name: to_plain(getattr(value, name)) for name in _public_names(kind)}
    return value
