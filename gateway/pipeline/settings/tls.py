"""The keys of a TLS client, which every kind of service shares."""

from typing import Self

from pydantic import model_validator

from gateway.pipeline.settings.fields import Existing, Section


class TlsKeys(Section):
    """The server is always verified: against `ca_file`, or else against the usual public roots."""

    ca_file: Existing | None = None
    client_cert: Existing | None = None
    client_key: Existing | None = None

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.client_key and not self.client_cert:
            raise ValueError("client_key needs client_cert")
        return self
