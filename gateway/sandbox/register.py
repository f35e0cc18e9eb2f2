"""What a sandbox CA keeps on disk. Files are replaced whole, so only writers need the lock."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from gateway.documents.files import read_file, write_file
from gateway.errors import InputError
from gateway.keys.loading import load_signer
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.loading import load_certificates
from gateway.pki.objects.armor import armor
from gateway.pki.objects.certificate import Certificate
from gateway.sandbox.keys import save_signer
from gateway.sandbox.x509 import REASONS, Revocation


@dataclass
class State:
    algorithm: str
    url: str | None
    revoked: dict[str, dict[int, Revocation]] = field(default_factory=lambda: {"root": {}, "ca": {}})
    """By issuer, then by serial number."""


class Register:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._state = folder / "register.json"

    @property
    def exists(self) -> bool:
        return self._state.is_file()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Excludes other processes and threads. It cannot be nested."""
        (self.folder / "private").mkdir(mode=0o700, parents=True, exist_ok=True)
        with (self.folder / "private" / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def read(self) -> State:
        try:
            plain = json.loads(read_file(self._state))
            revoked = {
                issuer: {each.serial: each for each in map(_revocation, plain["revoked"][issuer])}
                for issuer in ("root", "ca")
            }
            return State(plain["algorithm"], plain["url"], revoked)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                say("{state} is damaged; start a new sandbox in another folder", state=self._state)
            ) from error

    def write(self, state: State) -> None:
        revoked = {
            issuer: [
                {"serial": f"{each.serial:X}", "when": each.when.isoformat(), "reason": each.reason}
                for each in entries.values()
            ]
            for issuer, entries in state.revoked.items()
        }
        plain = {"algorithm": state.algorithm, "url": state.url, "revoked": revoked}
        write_file(self._state, json.dumps(plain, indent=1).encode())

    def record(self, certificate: Certificate) -> None:
        (self.folder / "issued").mkdir(exist_ok=True)
        write_file(self._issued(certificate.serial), armor("CERTIFICATE", certificate.der))

    def issued(self, serial: int) -> Certificate | None:
        known = serial.bit_length() <= 160 and self._issued(serial).is_file()
        return load_certificates(self._issued(serial))[0] if known else None

    def has_signer(self, name: str) -> bool:
        return self._files(name)[1].is_file()

    def keep_signer(self, name: str, signer: KeySigner) -> None:
        self.record(signer.certificate)
        save_signer(signer, *self._files(name))

    def signer(self, name: str) -> KeySigner:
        signer = load_signer(*self._files(name))
        assert isinstance(signer, KeySigner)
        return signer

    def _files(self, name: str) -> tuple[Path, Path]:
        public = self.folder if name in ("root", "ca") else self.folder / "services"
        return self.folder / "private" / f"{name}.key", public / f"{name}.pem"

    def _issued(self, serial: int) -> Path:
        return self.folder / "issued" / f"{serial:X}.pem"


def _revocation(entry: dict[str, str]) -> Revocation:
    when = datetime.fromisoformat(entry["when"])
    if entry["reason"] not in REASONS or not when.tzinfo:
        raise ValueError(entry)
    return Revocation(int(entry["serial"], 16), when, entry["reason"])
