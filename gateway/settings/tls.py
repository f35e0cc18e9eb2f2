"""The keys of a TLS client, which every kind of service shares."""

from typing import Self

from pydantic import Field, model_validator

from gateway import limits
from gateway.locale import say
from gateway.settings.fields import Existing, Seconds, Section, Url


class TlsKeys(Section):
    """The server is always verified: against `ca_file`, or else against the usual public roots."""

    ca_file: Existing | None = None
    client_cert: Existing | None = None
    client_key: Existing | None = None

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.client_key and not self.client_cert:
            raise ValueError(say("client_key needs client_cert"))
        return self


class HttpKeys(TlsKeys):
    url: Url | None = Field(default=None, repr=False)
    timeout_seconds: Seconds = limits.NETWORK_SECONDS

    @model_validator(mode="after")
    def _certificates_are_used(self) -> Self:
        if (self.ca_file or self.client_cert) and self.url and not self.url.lower().startswith("https:"):
            raise ValueError(say("ca_file and client_cert need an https:// address"))
        return self
