"""A stand-in certification authority: a root and an issuing CA that live in a folder."""

import re
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, Self

from gateway.crypto import der
from gateway.crypto.interfaces import PrivateKey
from gateway.documents.files import PathLike, write_file
from gateway.errors import UsageError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.objects import names
from gateway.pki.objects.certificate import Certificate
from gateway.sandbox import x509
from gateway.sandbox.keys import generate_key, save_signer
from gateway.sandbox.register import Register, State
from gateway.schema.bundled import SANDBOX_UNIT

__all__ = ["ISSUERS", "Issuer", "SandboxCa", "save_signer"]

Issuer = Literal["root", "ca"]
ISSUERS: tuple[Issuer, ...] = ("root", "ca")

SIGNING = ("digital_signature", "non_repudiation")
_QUALIFIED_POLICIES = ("1.2.643.100.113.1",)  # the class KC1
_CA_USAGES = x509.usages(("key_cert_sign", "crl_sign"), policies=["2.5.29.32.0"])
_OCSP_NO_CHECK = x509.extension("1.3.6.1.5.5.7.48.1.5", der.NULL)
_YEAR = timedelta(days=365)


class SandboxCa:
    """Get one from `create` or `open`. Several threads and processes may share the folder.

    Wherever `now` is left out, it is the system's time.
    """

    def __init__(self, register: Register) -> None:
        self._register = register
        self.folder = register.folder
        self.algorithm = register.read().algorithm
        self.root_path, self.ca_path = self.folder / "root.pem", self.folder / "ca.pem"
        self.crl_paths = (self.folder / "root.crl", self.folder / "ca.crl")
        self.root, self.issuing = register.signer("root"), register.signer("ca")
        self._services: dict[str, KeySigner] = {}

    @classmethod
    def create(
        cls,
        folder: PathLike,
        *,
        algorithm: str = "gost256",
        url: str | None = None,
        now: datetime | None = None,
        exist_ok: bool = False,
    ) -> Self:
        """Both CAs are in force from 10 years ago for 30 years ahead, so that any leaf fits."""
        register, now = Register(Path(folder)), _moment(now)
        root_key, ca_key = generate_key(algorithm), generate_key(algorithm)
        with register.locked():
            if register.exists and exist_ok:
                return cls(register)
            if register.exists:
                raise UsageError(say("{folder} already holds a sandbox CA", folder=folder))
            for name in ("root.pem", "ca.pem", "root.crl", "ca.crl", "private/root.key", "private/ca.key"):
                if (register.folder / name).exists():
                    raise UsageError(
                        say(
                            "{folder} would be overwritten; choose another folder",
                            folder=register.folder / name,
                        )
                    )
            mark = secrets.token_hex(4)  # two sandboxes must not pass for one another in a report
            validity = now - 10 * _YEAR, now + 30 * _YEAR
            extensions = [x509.ca_constraints(), *_CA_USAGES, *x509.signing_tools()]
            certificate = x509.write_certificate(
                _name(f"Sandbox Root CA {mark}"), root_key, None, validity, extensions
            )
            root, state = KeySigner(root_key, certificate), State(algorithm, url)
            issuing = _issuing_ca(root, _name(f"Sandbox Issuing CA {mark}"), ca_key, url)
            for issuer, signer in zip(ISSUERS, (root, issuing), strict=True):
                register.keep_signer(issuer, signer)
                _write_crl_file(register.folder, issuer, signer, state, now)
            register.write(state)
            return cls(register)

    @classmethod
    def open(cls, folder: PathLike) -> Self:
        register = Register(Path(folder))
        if not register.exists:
            raise UsageError(
                say("{folder} holds no sandbox CA; `eais sandbox --dir {folder}` makes one", folder=folder)
            )
        return cls(register)

    @property
    def url(self) -> str | None:
        """Where new certificates say that their CRL and OCSP responder are."""
        return self._register.read().url

    def move_to(self, url: str) -> None:
        """Name another server from now on. The issuing CA keeps its key and gets a new certificate."""
        with self._register.locked():
            state = self._register.read()
            if state.url == url:
                return
            state.url, current = url, self._register.signer("ca")
            if current.certificate.serial not in state.revoked["root"]:  # or moving would undo the revocation
                self.issuing = _issuing_ca(self.root, current.certificate.subject.der, current.key, url)
                self._register.keep_signer("ca", self.issuing)
            self._register.write(state)

    def issue(
        self,
        name: str,
        *,
        inn: str | None = None,
        innle: str | None = None,
        snils: str | None = None,
        key: PrivateKey | None = None,
        algorithm: str | None = None,
        not_before: datetime | None = None,
        not_after: datetime | None = None,
        key_usage: Iterable[str] = SIGNING,
        extended_key_usage: Iterable[str] = (),
        policies: Iterable[str] = _QUALIFIED_POLICIES,
        now: datetime | None = None,
    ) -> KeySigner:
        """A signer whose chain is the issuing CA. By default it is in force from yesterday for five years."""
        subject = _name(name, inn, innle, snils)
        now = _moment(now)
        start = _moment(not_before) if not_before else min(now, _moment(not_after or now)) - timedelta(days=1)
        end = _moment(not_after) if not_after else max(now, start) + 5 * _YEAR
        if end < start:
            raise UsageError(say("the certificate would expire before it comes into force"))
        key = key or generate_key(algorithm or self.algorithm)
        extensions = [
            *x509.usages(key_usage, extended_key_usage, policies),
            *x509.signing_tools(),
            *x509.addresses(self.url, "ca"),
        ]
        certificate = x509.write_certificate(subject, key, self.issuing, (start, end), extensions)
        self._register.record(certificate)
        return KeySigner(key, certificate, (self.issuing.certificate,))

    def revoke(
        self,
        certificate: Certificate,
        *,
        when: datetime | None = None,
        reason: str = "unspecified",
        now: datetime | None = None,
    ) -> x509.Revocation:
        """Revoke a leaf or the issuing CA, and rewrite the CRL file. An earlier revocation stands."""
        if reason not in x509.REASONS:
            raise UsageError(
                say(
                    "{reason} is not a reason; choose from {reasons}",
                    reason=repr(reason),
                    reasons=", ".join(x509.REASONS),
                )
            )
        issuer = self.issuer_of(certificate.serial)
        if not issuer or self._register.issued(certificate.serial) != certificate:
            raise UsageError(
                say(
                    "the sandbox in {folder} did not issue {short}",
                    folder=self.folder,
                    short=repr(certificate.subject.short),
                )
            )
        with self._register.locked():
            state, now = self._register.read(), _moment(now)
            entries = state.revoked[issuer]
            entry = x509.Revocation(certificate.serial, _moment(when or now), reason)
            if entry.serial not in entries or entry.when < entries[entry.serial].when:
                entries[entry.serial] = entry
            self._register.write(state)
            _write_crl_file(self.folder, issuer, self.signer_of(issuer), state, now)
            return entries[entry.serial]

    def signer_of(self, issuer: Issuer) -> KeySigner:
        return self.root if issuer == "root" else self.issuing

    def issuer_of(self, serial: int) -> Issuer | None:
        certificate = self._register.issued(serial)
        if not certificate:
            return None
        return "root" if certificate.issuer.der == self.root.certificate.subject.der else "ca"

    def revoked(self, issuer: Issuer, now: datetime) -> dict[int, x509.Revocation]:
        """What had been revoked by `now`, by serial number."""
        entries = self._register.read().revoked[issuer]
        return {serial: entry for serial, entry in entries.items() if entry.when <= now}

    def crl(
        self, issuer: Issuer = "ca", *, now: datetime | None = None, lifetime: timedelta = timedelta(days=1)
    ) -> bytes:
        """A CRL as it would be issued at `now`, in DER."""
        now = _moment(now)
        return x509.write_crl(self.signer_of(issuer), self.revoked(issuer, now).values(), now, now + lifetime)

    def time_stamper(self) -> KeySigner:
        return self._service("tsa", "Sandbox Time-Stamping Authority", "ca", "time_stamping")

    def responder(self, issuer: Issuer = "ca") -> KeySigner:
        """The delegated OCSP responder for what `issuer` issued."""
        return self._service(f"{issuer}-ocsp", f"Sandbox OCSP Responder ({issuer})", issuer, "ocsp_signing")

    def _service(self, file: str, name: str, issuer: Issuer, purpose: str) -> KeySigner:
        """Made on first use. A certificate that names an old address is replaced, unless it is revoked."""
        with self._register.locked():
            state, parent = self._register.read(), self.signer_of(issuer)
            marks = [_OCSP_NO_CHECK] if purpose == "ocsp_signing" else x509.addresses(state.url, issuer)
            own = self._services.get(file)
            if not own and self._register.has_signer(file):
                own = self._register.signer(file)
            if not own or not (
                all(mark in own.certificate.der for mark in marks)
                or own.certificate.serial in state.revoked[issuer]
            ):
                key = own.key if own else generate_key(self.algorithm)
                extensions = [*x509.usages(SIGNING, [purpose]), *marks]
                own = KeySigner(
                    key, x509.write_certificate(_name(name), key, parent, _span(parent), extensions)
                )
                self._register.keep_signer(file, own)
            self._services[file] = own
        return KeySigner(own.key, own.certificate, () if issuer == "root" else (parent.certificate,))


def _moment(given: datetime | None) -> datetime:
    """Whole seconds, as X.509 has them."""
    return (given or datetime.now(UTC)).astimezone(UTC).replace(microsecond=0)


def _span(signer: KeySigner) -> tuple[datetime, datetime]:
    return signer.certificate.not_before, signer.certificate.not_after


def _name(name: str, inn: str | None = None, innle: str | None = None, snils: str | None = None) -> bytes:
    if not name.strip() or len(name) > 256 or not name.isprintable():
        raise UsageError(say("a name must have 1 to 256 printable characters"))
    for label, number, size in (
        (say("an INN"), inn, 12),
        (say("an INNLE"), innle, 10),
        (say("a SNILS"), snils, 11),
    ):
        if number is not None and not re.fullmatch(f"[0-9]{{{size}}}", number):
            raise UsageError(
                say(
                    "{label} in a certificate has {size} digits, and {number} has not",
                    label=label,
                    size=size,
                    number=repr(number),
                )
            )
    return x509.write_name(
        {
            x509.COUNTRY: "RU",
            x509.UNIT: SANDBOX_UNIT,
            names.COMMON_NAME: name,
            names.INNLE: innle,
            names.INN: inn,
            names.SNILS: snils,
        }
    )


def _issuing_ca(root: KeySigner, subject: bytes, key: PrivateKey, url: str | None) -> KeySigner:
    extensions = [x509.ca_constraints(0), *_CA_USAGES, *x509.signing_tools(), *x509.addresses(url, "root")]
    return KeySigner(key, x509.write_certificate(subject, key, root, _span(root), extensions))


def _write_crl_file(folder: Path, issuer: Issuer, signer: KeySigner, state: State, now: datetime) -> None:
    """It lasts as long as the CA, since nothing refreshes a folder that is left alone for months."""
    crl = x509.write_crl(signer, state.revoked[issuer].values(), now, signer.certificate.not_after)
    write_file(folder / f"{issuer}.crl", crl)
