"""All that the settings name, opened once: schemas, keys, trust, the authority and the destinations."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from gateway.authority import Answer, Authority, Query, load_authority
from gateway.authority.folder import FolderAuthority
from gateway.customs.table import load_table
from gateway.errors import GatewayError, UsageError
from gateway.keys.loading import load_signer
from gateway.keys.passwords import Password
from gateway.keys.signer import Signer
from gateway.keys.workstation import WorkstationSigner
from gateway.locale import joined, say
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.credentials import read_token, tls_files
from gateway.pipeline.destinations import open_destination
from gateway.pki.settings import TrustSettings
from gateway.schema.catalogue import Catalogue
from gateway.settings.fields import read_secret
from gateway.settings.model import AuthoritySettings, Settings, SignerSettings
from gateway.signatures.formats import Format, advanced
from gateway.validator import Validator
from gateway.verifier import Verifier, verifier_for


class Resources:
    """Safe to share between threads. `passwords` is by signer, for those whose settings name none."""

    def __init__(self, settings: Settings, passwords: Mapping[str, Password] | None = None) -> None:
        self.settings = settings
        self.passwords: dict[str, Password] = dict(passwords or {})
        """What opened the keys, with no prompt left in it, for opening them in another process."""
        with _blame("schemas"):
            self.catalogue = Catalogue(settings.schemas)
        with _blame("checks"):
            self.validator = Validator(self.catalogue, settings.checks.rules, settings.checks.skip)
        for number, route in enumerate(settings.routes, 1):
            with _blame(f"routes[{number}].strict"):
                self.validator.rulebook.require_known(() if isinstance(route.strict, bool) else route.strict)
            if route.format == "pades":
                with _blame(f"routes[{number}].format"):
                    advanced(Format.PADES)  # a missing extra stops the start, and not the first message
        with _blame("procedure.table"):
            self.table = load_table(settings.procedure.table)
        self.warned: set[tuple[str, tuple[str, ...]]] = set()
        """A route's warnings are logged once, and not for each message."""
        self.destinations = {
            name: open_destination(name, keys) for name, keys in settings.destinations.items()
        }
        authority = open_authority(settings.authority, lambda: self.verifier) if settings.authority else None
        self.authority: Authority | None = authority
        self.power_folder = authority if isinstance(authority, FolderAuthority) else None
        with _blame("trust"):
            trust = TrustSettings(**dict(settings.trust))
            self.verifier: Verifier = verifier_for(trust, None, authority and _Guarded(authority))
        if settings.trust.anchors and not self.verifier.has_anchors:
            raise UsageError(say("trust.anchors: no certificate was found there"))
        # Last, so that a token's PIN is not spent on a configuration that fails anyway.
        self.signers = {name: self.open_signer(name, keys) for name, keys in settings.signers.items()}
        self.workstations = [
            name for name, each in self.signers.items() if isinstance(each, WorkstationSigner)
        ]
        self.signing_breakers: dict[str, Breaker] = defaultdict(Breaker)

    def open_signer(self, name: str, keys: SignerSettings) -> Signer:
        own = read_secret(keys.password_env, keys.password_file, f"signers.{name}.password")
        fallback = self.passwords.pop(name, None)
        given = fallback if own is None else own
        password = given
        if callable(given):

            def password() -> str:
                answer = self.passwords[name] = given()
                return answer

        else:
            self.passwords[name] = given
        with _blame(f"signers.{name}"):
            return load_signer(
                keys.key, keys.cert, password=password, key_spec=keys.key_spec, timeout=keys.timeout_seconds
            )


@dataclass(frozen=True)
class _Guarded:
    authority: Authority
    breaker: Breaker = field(default_factory=Breaker)

    def ask(self, query: Query) -> Answer:
        with self.breaker.guard():
            return self.authority.ask(query)


def open_authority(keys: AuthoritySettings, verifier: Callable[[], Verifier]) -> Authority:
    """A folder's grantors are verified by `verifier`, which is made later, as it holds the authority."""
    if keys.folder:
        with _blame("authority"):
            try:
                return FolderAuthority(
                    keys.folder,
                    lambda signature, content: verifier().verify(signature, content=content),
                    keys.revoked,
                    keys.revoked_file,
                )
            except GatewayError as error:
                raise UsageError(str(error)) from error
    if keys.client:
        with _blame("authority.client"):
            return load_authority(keys.client, **keys.options)
    token = read_token(keys.token_env, keys.token_file, "authority")
    return load_authority(
        keys.url or "", token=token, tls=tls_files(keys, "authority"), timeout=keys.timeout_seconds
    )


@contextmanager
def _blame(key: str) -> Iterator[None]:
    try:
        yield
    except GatewayError as error:
        error.args = (joined(": ", [key, error]),)
        raise
