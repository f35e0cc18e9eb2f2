"""The schemas and the trust that a run uses: the caller's, and those that its manifest names."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from gateway.authority import Authority
from gateway.conformance.manifest import Manifest
from gateway.pki.settings import TrustSettings
from gateway.sandbox.authority import StubAuthority
from gateway.schema.catalogue import Catalogue
from gateway.validator import Validator
from gateway.verifier import Requirements, Verifier, verifier_for

_ENDINGS = (".xml", ".json", ".p7s", ".p7m", ".sig")


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    trust: TrustSettings = field(default_factory=TrustSettings)
    at: datetime | None = None
    authority: Authority | str | None = None
    requirements: Requirements = field(default_factory=Requirements)
    schemas: tuple[Path, ...] = ()
    second_opinion: bool = False
    rules: tuple[Path, ...] = ()
    skip_rules: tuple[str, ...] = ()


@dataclass(frozen=True)
class Environment:
    """The manifest's paths are relative to `folder`."""

    folder: Path
    manifest: Manifest
    options: Options

    @property
    def has_albums(self) -> bool:
        return bool(self.options.schemas or self.manifest.schemas)

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue((*self.options.schemas, *self._paths(self.manifest.schemas)))

    @cached_property
    def validator(self) -> Validator:
        return Validator(self.catalogue, self.options.rules, self.options.skip_rules)

    @cached_property
    def verifier(self) -> Verifier:
        given, manifest = self.options.trust, self.manifest
        stand_in = StubAuthority(self._paths(manifest.powers)) if manifest.powers else None
        trust = replace(
            given,
            anchors=(*given.anchors, *self._paths(manifest.trust)),
            certs=(*given.certs, *self._paths(manifest.certs)),
            crls=(*given.crls, *self._paths(manifest.crls)),
        )
        return verifier_for(trust, self.options.at or manifest.at, self.options.authority or stand_in)

    def _paths(self, names: list[str]) -> list[Path]:
        return [self.folder / name for name in names]


def files_under(folder: Path) -> list[Path]:
    """At any depth, without hidden ones. A broken link stays, so that it is reported."""
    found = (path for path in folder.rglob("*") if not path.is_dir())
    return sorted(path for path in found if not any(map(_is_hidden, path.relative_to(folder).parts)))


def is_document(path: Path) -> bool:
    return path.suffix.lower() in _ENDINGS


def _is_hidden(name: str) -> bool:
    return name.startswith(".")
