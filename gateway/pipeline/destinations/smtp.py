"""A mail server, at least once. The message travels as an attachment, in base64, so no byte changes.

Sections are those of RFC 5321. `smtplib.sendmail` is not used: it sends to some recipients when others are
refused, so that every retry would repeat the letter, and it does not tell the two answers to DATA apart.
"""

import re
import smtplib
import socket
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate

from gateway import limits
from gateway.errors import RejectedError, ServiceError, UnconfirmedError, system_cause
from gateway.locale import say
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.credentials import tls_context
from gateway.pipeline.destinations.protocol import Checkpoint, Outcome, Parcel, media_type_of, one_by_one
from gateway.settings.destinations import DOMAIN, SmtpSettings
from gateway.settings.fields import read_secret

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_START_INPUT, _TOO_LARGE = 354, 552
_BLOCK_BYTES = 64 * limits.KIB


class Smtp:
    def __init__(self, settings: SmtpSettings, key: str) -> None:
        self._settings = settings
        self._breaker = Breaker()
        self._context = tls_context(settings, key)
        self._password = read_secret(settings.password_env, settings.password_file, f"{key}.password")
        self._port = settings.port or _PORTS[settings.security]
        self._server = say("the mail server {host}:{port}", host=settings.host, port=self._port)

    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        return one_by_one(self._send, parcels, self._breaker)

    def probe(self) -> str:
        with self._session():
            return say("{server} answers", server=self._server)

    def _send(self, parcel: Parcel) -> str:
        letter = self._letter(parcel)
        with self._session() as session:
            self._address(session, len(letter))
            return self._transmit(session, letter)

    @contextmanager
    def _session(self) -> Iterator[smtplib.SMTP]:
        try:
            with closing(self._connect()) as session:
                try:
                    self._greet(session)
                    yield session
                finally:
                    with suppress(OSError):  # 4.1.1.10: after an error too. Its answer changes nothing
                        session.quit()
        except smtplib.SMTPResponseException as error:
            raise ServiceError(self._answer(error.smtp_code, error.smtp_error)) from None
        except UnicodeError:
            raise ServiceError(
                say("{server} cannot be used: its name or login is not plain ASCII", server=self._server)
            ) from None
        except (OSError, ValueError) as error:  # the latter for a login challenge that is not base64
            cause = system_cause(error)
            raise ServiceError(
                say("{server} cannot be used: {cause}", server=self._server, cause=cause)
            ) from None

    def _connect(self) -> smtplib.SMTP:
        """The empty name spares smtplib's look-up in the DNS, which has no time-out."""
        host, timeout = self._settings.host, self._settings.timeout_seconds
        if self._settings.security == "tls":
            return smtplib.SMTP_SSL(host, self._port, "", timeout=timeout, context=self._context)
        return smtplib.SMTP(host, self._port, "", timeout=timeout)

    def _greet(self, session: smtplib.SMTP) -> None:
        session.local_hostname = _own_name(session.sock.getsockname()[0] if session.sock else "")
        if self._settings.security == "starttls":
            session.starttls(context=self._context)  # raises if not offered, so there is no silent downgrade
        session.ehlo_or_helo_if_needed()
        if self._settings.username:
            session.login(self._settings.username, self._password or "")

    def _address(self, session: smtplib.SMTP, size: int) -> None:
        """A refused address is the configuration's fault, and not the message's."""
        code, text = session.mail(self._settings.sender, [f"SIZE={size}"] if session.has_extn("size") else [])
        if code // 100 != 2:
            raise (RejectedError if code == _TOO_LARGE else ServiceError)(self._answer(code, text))
        for recipient in self._settings.recipients:
            code, text = session.rcpt(recipient)
            if code // 100 != 2:
                raise ServiceError(
                    say(
                        "{answer} for {recipient}, so nobody got the letter",
                        answer=self._answer(code, text),
                        recipient=recipient,
                    )
                )

    def _transmit(self, session: smtplib.SMTP, letter: bytes) -> str:
        code, text = session.docmd("DATA")
        if code != _START_INPUT:  # 3.3: the server has not seen the letter yet
            raise ServiceError(self._answer(code, text))
        data = letter.replace(b"\r\n.", b"\r\n..") + b".\r\n"  # 4.5.2
        for start in range(0, len(data), _BLOCK_BYTES):  # 4.5.3.2: the time-out is for each block
            session.send(data[start : start + _BLOCK_BYTES])
        try:
            code, text = session.getreply()
        except OSError as error:  # 6.1: the server may have taken the letter before it fell silent
            raise UnconfirmedError(
                say("{server} got the letter and did not answer: {error}", server=self._server, error=error)
            ) from None
        if code // 100 != 2:  # 4.2.5
            raise (RejectedError if code // 100 == 5 else ServiceError)(self._answer(code, text))
        return _words(code, text)

    def _answer(self, code: int, text: bytes | str) -> str:
        return say("{server} answered {code}", server=self._server, code=_words(code, text))

    def _letter(self, parcel: Parcel) -> bytes:
        letter = EmailMessage(SMTP)
        letter["From"] = self._settings.sender
        letter["To"] = ", ".join(self._settings.recipients)
        letter["Subject"] = parcel.id
        letter["Date"] = formatdate(usegmt=True)
        letter["Message-ID"] = f"<{parcel.id}@{self._settings.sender.rpartition('@')[2]}>"
        letter["MIME-Version"] = "1.0"  # RFC 2045, section 4; add_attachment puts it on the part alone
        for file in parcel.files:
            maintype, subtype = media_type_of(file.name).split("/")
            letter.add_attachment(file.data, maintype=maintype, subtype=subtype, filename=file.name)
        return letter.as_bytes()


def _words(code: int, text: bytes | str) -> str:
    said = text if isinstance(text, str) else text.decode(errors="replace")
    return f"{code} {' '.join(said.split())}"


def _own_name(address: str) -> str:
    """4.1.4: this machine's full name, or else its address."""
    if "." in (name := socket.gethostname()) and re.fullmatch(DOMAIN, name):
        return name
    return f"[IPv6:{address.partition('%')[0]}]" if ":" in address else f"[{address}]"
