"""A mail server, at least once. The message travels as an attachment, in base64, so no byte changes."""

import smtplib
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate

from gateway.errors import RejectedError, ServiceError
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.destinations.protocol import Checkpoint, Outcome, Parcel, one_by_one
from gateway.pipeline.settings.access import tls_context
from gateway.pipeline.settings.destinations import SmtpSettings
from gateway.pipeline.settings.fields import read_secret

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TOO_LARGE = 552


class Smtp:
    def __init__(self, settings: SmtpSettings, key: str) -> None:
        self._settings = settings
        self._breaker = Breaker()
        self._context = tls_context(settings, key)
        self._password = read_secret(settings.password_env, settings.password_file, f"{key}.password")
        self._port = settings.port or _PORTS[settings.security]

    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        return one_by_one(self._send, parcels, self._breaker)

    def _send(self, parcel: Parcel) -> None:
        settings = self._settings
        server = f"the mail server {settings.host}:{self._port}"
        try:
            with closing(self._connect()) as session:
                self._greet(session)
                refused = session.sendmail(settings.sender, settings.recipients, self._letter(parcel))
                with suppress(OSError):  # the letter is accepted, however the farewell goes
                    session.quit()
        except smtplib.SMTPRecipientsRefused as error:
            refused = error.recipients
        except smtplib.SMTPResponseException as error:
            said = error.smtp_error
            said = said if isinstance(said, str) else said.decode(errors="replace")
            text = f"{server} answered {error.smtp_code} {said}"
            about_letter = isinstance(error, smtplib.SMTPDataError) or error.smtp_code == _TOO_LARGE
            raise (RejectedError if about_letter and error.smtp_code >= 500 else ServiceError)(text) from None
        except UnicodeError:
            raise ServiceError(f"{server} cannot be used: its name or login is not plain ASCII") from None
        except OSError as error:
            raise ServiceError(f"{server} cannot be used: {error.strerror or error}") from None
        if refused:
            raise ServiceError(f"{server} refused the recipients {', '.join(refused)}")

    def _connect(self) -> smtplib.SMTP:
        host, timeout = self._settings.host, self._settings.timeout_seconds
        if self._settings.security == "tls":
            return smtplib.SMTP_SSL(host, self._port, self._domain, timeout=timeout, context=self._context)
        return smtplib.SMTP(host, self._port, self._domain, timeout=timeout)

    def _greet(self, session: smtplib.SMTP) -> None:
        if self._settings.security == "starttls":
            session.starttls(context=self._context)  # raises if not offered, so there is no silent downgrade
        if self._settings.username:
            session.login(self._settings.username, self._password or "")

    @property
    def _domain(self) -> str:
        return self._settings.sender.rpartition("@")[2]

    def _letter(self, parcel: Parcel) -> bytes:
        letter = EmailMessage(SMTP)
        letter["From"] = self._settings.sender
        letter["To"] = ", ".join(self._settings.recipients)
        letter["Subject"] = parcel.id
        letter["Date"] = formatdate(usegmt=True)
        letter["Message-ID"] = f"<{parcel.id}@{self._domain}>"
        letter["MIME-Version"] = "1.0"  # RFC 2045, section 4; add_attachment puts it on the part alone
        maintype, subtype = parcel.media_type.split("/")
        letter.add_attachment(parcel.data, maintype=maintype, subtype=subtype, filename=parcel.file_name)
        return letter.as_bytes()
