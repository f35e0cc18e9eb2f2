"""The keys of each kind of destination."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gateway.locale import say
from gateway.settings.amqp import AmqpSettings
from gateway.settings.fields import Existing, Line, Location, Seconds, Section, Several, Url, shaped
from gateway.settings.tls import HttpKeys, TlsKeys

# RFC 5321, section 4.1.2, without quoted names and address literals.
_ATOM, _LABEL = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+", r"[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?"
DOMAIN = rf"{_LABEL}(\.{_LABEL})*"
# The email package would decode what starts with =?, and so change the address.
Mailbox = Annotated[
    str, shaped(rf"(?=.{{1,254}}\Z)(?!.*=\?){_ATOM}(\.{_ATOM})*@{DOMAIN}", say("an e-mail address"))
]


class FolderSettings(Section):
    kind: Literal["folder"]
    path: Location


class HttpSettings(HttpKeys):
    kind: Literal["http"]
    url: Url = Field(repr=False)
    token_env: Line | None = None
    token_file: Existing | None = None


class SmtpSettings(TlsKeys):
    kind: Literal["smtp"]
    host: Line
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Mailbox
    recipients: Annotated[Several[Mailbox], Field(min_length=1)]
    username: Line | None = None
    password_env: Line | None = None
    password_file: Existing | None = None
    timeout_seconds: Seconds = 60
    """Mail servers pause on purpose, and giving up on the last answer doubles a letter (4.5.3.2)."""

    @model_validator(mode="after")
    def _login_is_safe(self) -> Self:
        if bool(self.username) != bool(self.password_env or self.password_file):
            raise ValueError(say("username and password_env (or password_file) go together"))
        if self.security == "none" and (self.username or self.client_cert or self.ca_file):
            raise ValueError(say('security = "none" allows neither a login nor certificates'))
        return self


DestinationSettings = Annotated[
    FolderSettings | HttpSettings | SmtpSettings | AmqpSettings, Field(discriminator="kind")
]
