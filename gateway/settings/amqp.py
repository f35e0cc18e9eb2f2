"""The keys of all that speaks AMQP: the broker of a cluster, a source and a destination."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, SecretStr, model_validator

from gateway import limits
from gateway.locale import say
from gateway.settings.fields import Existing, Line, Seconds
from gateway.settings.tls import TlsKeys

_NAME_BYTES = 255  # a short string of AMQP 0-9-1


def _url(secret: SecretStr) -> SecretStr:
    try:
        parts = urlsplit(secret.get_secret_value())
        usable = parts.scheme in ("amqp", "amqps") and bool((parts.hostname or "").encode("idna"))
        # An unescaped / ? or # in a password would make a part of it pass for the host.
        usable = usable and parts.port != 0 and not (parts.query or parts.fragment or "@" in parts.path)
    except ValueError:  # its message would quote the address, secrets included
        usable = False
    if not usable:
        raise ValueError(say("must be like amqps://user@host/vhost, with any / ? # or @ in a part %-escaped"))
    return secret


def _name(text: str) -> str:
    if len(text.encode()) > _NAME_BYTES:
        raise ValueError(say("must be at most {name_bytes} bytes long", name_bytes=_NAME_BYTES))
    return text


Name = Annotated[Line, AfterValidator(_name)]


class AmqpKeys(TlsKeys):
    url: Annotated[SecretStr, AfterValidator(_url)]
    password_env: Line | None = None
    password_file: Existing | None = None
    timeout_seconds: Seconds = limits.NETWORK_SECONDS

    @model_validator(mode="after")
    def _keys_fit_the_url(self) -> Self:
        parts = urlsplit(self.url.get_secret_value())
        if parts.scheme == "amqp" and (self.ca_file or self.client_cert):
            raise ValueError(say("ca_file and client_cert need an amqps:// address"))
        if (self.password_env or self.password_file) and (parts.password or not parts.username):
            raise ValueError(say("password_env and password_file need a url with a user and no password"))
        return self


class BrokerSettings(AmqpKeys):
    queue: Name = "eais"
    sweep_seconds: Seconds = 5
    patience_seconds: Seconds = 30


class AmqpSettings(AmqpKeys):
    kind: Literal["amqp"]
    exchange: Name | None = None
    routing_key: Name


class SourceSettings(AmqpKeys):
    kind: Literal["amqp"]
    queue: Name
    direction: Literal["outbound", "inbound"]
    """It has no default, since whoever can publish to an outbound queue gets documents signed."""
