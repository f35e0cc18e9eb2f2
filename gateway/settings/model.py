"""Every key of the configuration. docs/configuration.md describes them."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, SecretStr, ValidationInfo, model_validator

from gateway.keys import workstation
from gateway.keys.loading import KeySpec, names_file
from gateway.locale import say
from gateway.settings.amqp import BrokerSettings, SourceSettings
from gateway.settings.destinations import DestinationSettings
from gateway.settings.fields import Existing, Line, Location, Seconds, Section, Several, Url, Uuid, located
from gateway.settings.routes import Route
from gateway.settings.tls import HttpKeys
from gateway.settings.web import WebSettings


def _key(key: str | tuple[str, ...], info: ValidationInfo) -> str | tuple[str, ...]:
    return str(located(Path(key), info)) if isinstance(key, str) and names_file(key) else key


class SignerSettings(Section):
    key: Annotated[str | tuple[str, ...], AfterValidator(_key), Field(repr=False)]
    cert: Existing | None = None
    password_env: Line | None = None
    password_file: Existing | None = None
    key_spec: KeySpec | None = None
    timeout_seconds: Seconds = 60


class JournalSettings(Section):
    url: SecretStr | None = None
    password_env: Line | None = None
    password_file: Existing | None = None
    lease_seconds: Seconds = 300

    @model_validator(mode="after")
    def _password_is_used(self) -> Self:
        if (self.password_env or self.password_file) and not self.url:
            raise ValueError(
                say("password_env and password_file need url; without it the journal is on SQLite")
            )
        return self


class TrustKeys(Section):
    anchors: Several[Existing] = ()
    certs: Several[Existing] = ()
    crls: Several[Existing] = ()
    ocsp_responses: Several[Existing] = ()
    revocation: bool = True
    fetch: bool = False
    ocsp_urls: Several[Url] = ()
    crl_urls: Several[Url] = ()
    cache_dir: Location | None = None


class AuthoritySettings(HttpKeys):
    client: Line | None = None
    options: dict[str, Any] = Field(default={}, repr=False)
    token_env: Line | None = None
    token_file: Existing | None = None
    folder: Existing | None = None
    revoked: Several[Uuid] = ()
    revoked_file: Existing | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        ways = [way for way in ("url", "client", "folder") if getattr(self, way)]
        if len(ways) != 1:
            raise ValueError(say("needs either url or client or folder"))
        own = {"client": {"client", "options"}, "folder": {"folder", "revoked", "revoked_file"}}
        own["url"] = set(type(self).model_fields) - own["client"] - own["folder"]
        if strays := self.model_fields_set - own[ways[0]]:
            raise ValueError(say("{key} does not go with {other}", key=min(strays), other=ways[0]))
        return self


class EnvelopeSettings(Section):
    sender: Line = "eais-gateway"
    receivers: Annotated[Several[Line], Field(min_length=1)] = ("customs",)
    participant_id: Line | None = None
    exchange_type: Line = "19200"
    soft_version: Line | None = None


class RetrySettings(Section):
    attempts: Annotated[int, Field(ge=1, le=1000)] = 20
    first_seconds: Seconds = 1
    longest_seconds: Seconds = 900

    def pause(self, failures: int) -> float:
        """Seconds to wait after this many failures in a row."""
        return min(self.first_seconds * 2.0 ** min(max(failures - 1, 0), 64), self.longest_seconds)


class InboundSettings(Section):
    window_minutes: Annotated[float, Field(gt=0, le=1e8)] = 24 * 60
    pair_seconds: Annotated[float, Field(ge=0, le=1e6)] = 60


class CheckSettings(Section):
    rules: Several[Existing] = ()
    skip: Several[Line] = ()


class ProcedureSettings(Section):
    permit_minutes: Annotated[float, Field(gt=0, le=1e6)] = 30
    table: Existing | None = None


class Settings(Section):
    state: Location = Field(default=Path("state"), validate_default=True)
    schemas: Several[Existing] = ()
    forms: Several[Existing] = ()
    checks: CheckSettings = CheckSettings()
    journal: JournalSettings = JournalSettings()
    broker: BrokerSettings | None = None
    trust: TrustKeys = TrustKeys()
    authority: AuthoritySettings | None = None
    envelope: EnvelopeSettings = EnvelopeSettings()
    retry: RetrySettings = RetrySettings()
    inbound: InboundSettings = InboundSettings()
    procedure: ProcedureSettings = ProcedureSettings()
    web: WebSettings = WebSettings()
    signers: dict[Line, SignerSettings] = Field(default_factory=dict)
    sources: dict[Line, SourceSettings] = Field(default_factory=dict)
    destinations: dict[Line, DestinationSettings] = Field(default_factory=dict)
    routes: tuple[Route, ...] = ()

    @model_validator(mode="after")
    def _cluster_shares_a_journal(self) -> Self:
        if self.broker and not self.journal.url:
            raise ValueError(say("broker: needs journal.url, since all machines must work on one journal"))
        return self

    @model_validator(mode="after")
    def _powers_have_a_folder(self) -> Self:
        if self.authority and self.authority.folder:
            if not self.trust.anchors:
                raise ValueError(say("authority.folder: the grantors' signatures need trust.anchors"))
            return self
        for number, route in enumerate(self.routes, 1):
            key = f"routes[{number}]"
            if route.pick_power:
                raise ValueError(say("{key}: pick_power needs authority.folder", key=key))
            if route.inn_principal and not route.mcd_id:
                raise ValueError(
                    say(
                        "{key}: mcd_id and inn_principal go together, unless authority.folder is set", key=key
                    )
                )
        return self

    @model_validator(mode="after")
    def _routes_name_what_exists(self) -> Self:
        names = set()
        for number, route in enumerate(self.routes, 1):
            key = f"routes[{number}]"
            if route.name in names:
                raise ValueError(
                    say("{key}.name: another route is already called {name}", key=key, name=route.name)
                )
            names.add(route.name)
            if route.signer and route.signer not in self.signers:
                raise ValueError(
                    say("{key}.signer: there is no [signers.{signer}]", key=key, signer=route.signer)
                )
            if route.format != "eais" and route.signer and self.signers[route.signer].key == workstation.KEY:
                raise ValueError(
                    say(
                        '{key}: the route {route} has format = "{format}", but the signer {signer} is at a '
                        "workstation, which signs only in the eais format",
                        key=f"{key}.signer",
                        route=route.name,
                        format=route.format,
                        signer=route.signer,
                    )
                )
            if route.destination not in self.destinations:
                raise ValueError(
                    say(
                        "{key}.destination: there is no [destinations.{destination}]",
                        key=key,
                        destination=route.destination,
                    )
                )
            if (route.powers or route.power_of_attorney) and not self.authority:
                key += ".powers" if route.powers else ".power_of_attorney"
                raise ValueError(
                    say("{key}: a power of attorney cannot be checked without [authority]", key=key)
                )
            if (route.policies or route.extended_key_usages) and not self.trust.anchors:
                raise ValueError(say("{key}: policies and extended_key_usages need trust.anchors", key=key))
        return self
