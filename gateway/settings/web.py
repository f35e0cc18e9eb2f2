"""The keys of `eais serve`. docs/api.md describes them."""

from typing import Annotated, Self

from pydantic import Field, IPvAnyNetwork, model_validator

from gateway import limits
from gateway.locale import say
from gateway.settings.fields import Existing, Line, Section, Several, Url
from gateway.settings.tls import HttpKeys


class WebhookSettings(HttpKeys):
    url: Url = Field(repr=False)
    clients: Annotated[Several[Line], Field(min_length=1)]
    """Whose messages it hears of. There is no default, lest one client's receiver hear of another's."""
    secret_env: Line | None = None
    secret_file: Existing | None = None

    @model_validator(mode="after")
    def _has_secret(self) -> Self:
        if not (self.secret_env or self.secret_file):
            raise ValueError(say("needs secret_env or secret_file"))
        return self


class WebSettings(Section):
    host: Line = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8080
    tls_cert: Existing | None = None
    tls_key: Existing | None = None
    proxies: Several[IPvAnyNetwork] = ()
    workers: Annotated[int, Field(ge=0, le=256)] = 1
    body_mib: Annotated[int, Field(ge=1, le=limits.DOCUMENT_BYTES // limits.MIB)] = 32
    requests_per_second: Annotated[float, Field(gt=0, le=1e6)] = 100
    tsa: Url | None = Field(default=None, repr=False)
    plugin_script: Existing | None = None
    webhooks: dict[Line, WebhookSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.tls_key and not self.tls_cert:
            raise ValueError(say("tls_key needs tls_cert"))
        return self
