"""The places that a configuration names. None of them is a source of documents."""

from collections.abc import Collection, Iterator
from pathlib import Path

from pydantic import BaseModel

from gateway.keys.loading import names_file
from gateway.settings.model import Settings


def written_folders(settings: Settings) -> set[Path]:
    return {settings.state.resolve(), *destination_folders(settings, settings.destinations)}


def destination_folders(settings: Settings, names: Collection[str]) -> set[Path]:
    chosen = (settings.destinations[name] for name in names)
    return {each.path.resolve() for each in chosen if each.kind == "folder"}


def key_paths(settings: Settings) -> set[Path]:
    """Files, and the folders of CryptoPro containers."""
    keys = (each.key for each in settings.signers.values())
    return {Path(key).resolve() for key in keys if isinstance(key, str) and names_file(key)}


def needed_paths(settings: Settings) -> set[Path]:
    """All that the gateway reads: keys, passwords, certificates, schemas."""
    return key_paths(settings) | ({each.resolve() for each in _paths(settings)} - written_folders(settings))


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict | tuple):
        for each in value if isinstance(value, tuple) else dict(value).values():
            yield from _paths(each)
