"""The options of every command that makes a trust decision."""

from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.errors import UsageError
from gateway.locale import say
from gateway.pki.settings import TrustSettings

if TYPE_CHECKING:
    from gateway.settings.model import Settings
    from gateway.verifier import Verifier

_PANEL = say("Trust")


def _option(name: str, metavar: str | None, text: str) -> object:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=_PANEL, show_default=False)


Anchors = Annotated[
    list[Path] | None,
    _option("--trust", "PATH", say("A trust anchor, or a folder of them. May be repeated.")),
]
Certs = Annotated[
    list[Path] | None, _option("--certs", "PATH", say("Untrusted certificates that may complete a path."))
]
Crls = Annotated[list[Path] | None, _option("--crl", "PATH", say("A revocation list, or a folder of them."))]
NoRevocation = Annotated[bool, _option("--no-revocation", None, say("Do not check for revocation."))]
AuthorityUrl = Annotated[str | None, _option("--authority", "URL", say("The power-of-attorney authority."))]
RequirePower = Annotated[
    bool, _option("--require-power-of-attorney", None, say("Demand one from signers who need one."))
]


def parse_time(text: str | None) -> datetime | None:
    """An ISO 8601 date or time, in UTC unless it names its zone."""
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError) as error:
        raise UsageError(
            say("{text} is not a time; write it like 2025-03-01 or 2025-03-01T12:00:00Z", text=repr(text))
        ) from error
    if not 1900 <= moment.year <= 9998:
        raise UsageError(say("the time {text} is not between the years 1900 and 9998", text=repr(text)))
    return moment


@dataclass(frozen=True, kw_only=True)
class TrustSources:
    """For a command that gathers validation data, which it does now and with revocation."""

    trust: Anchors = None
    certs: Certs = None
    crl: Crls = None
    ocsp_response: Annotated[
        list[Path] | None,
        _option("--ocsp-response", "PATH", say("A saved OCSP response, or a folder of them.")),
    ] = None
    fetch: Annotated[
        bool, _option("--fetch", None, say("Follow the OCSP and CRL addresses in trusted certificates."))
    ] = False
    ocsp_url: Annotated[
        list[str] | None, _option("--ocsp-url", "URL", say("An OCSP responder. Several are asked in order."))
    ] = None
    crl_url: Annotated[
        list[str] | None, _option("--crl-url", "URL", say("A revocation list to download."))
    ] = None
    cache_dir: Annotated[
        Path | None, _option("--cache-dir", "DIR", say("Keep downloaded revocation data here."))
    ] = None

    @property
    def moment(self) -> datetime | None:
        return None

    @property
    def settings(self) -> TrustSettings:
        return TrustSettings(
            anchors=tuple(self.trust or ()),
            certs=tuple(self.certs or ()),
            crls=tuple(self.crl or ()),
            ocsp_responses=tuple(self.ocsp_response or ()),
            fetch=self.fetch,
            ocsp_urls=tuple(self.ocsp_url or ()),
            crl_urls=tuple(self.crl_url or ()),
            cache_dir=self.cache_dir,
        )

    def verifier(self, authority: str | None = None, configured: "Settings | None" = None) -> "Verifier":
        """Each option that was given takes the place of the configuration's key of the same meaning."""
        from gateway.verifier import verifier_for

        if configured is None:
            return verifier_for(self.settings, self.moment, authority)
        own = self.settings
        given = {key.name: value for key in fields(own) if (value := getattr(own, key.name)) != key.default}
        trust = TrustSettings(**dict(configured.trust) | given)
        if authority or not configured.authority:
            return verifier_for(trust, self.moment, authority)
        from gateway.pipeline.resources import open_authority

        made: Verifier = verifier_for(trust, self.moment, open_authority(configured.authority, lambda: made))
        return made


@dataclass(frozen=True, kw_only=True)
class TrustOptions(TrustSources):
    """For a command that gives a verdict."""

    at: Annotated[
        str | None,
        _option(
            "--at",
            "TIME",
            say("Verify as if it were this time, such as 2025-03-01T12:00:00Z. UTC unless stated."),
        ),
    ] = None
    no_revocation: NoRevocation = False

    @property
    def moment(self) -> datetime | None:
        return parse_time(self.at)

    @property
    def settings(self) -> TrustSettings:
        return replace(super().settings, revocation=not self.no_revocation)
