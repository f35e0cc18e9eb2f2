"""An HTTP endpoint, at least once."""

import codecs
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from urllib.parse import quote

from gateway import net
from gateway.errors import RejectedError, UnconfirmedError
from gateway.locale import say
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.credentials import read_token, tls_files
from gateway.pipeline.destinations.protocol import BusyError, Checkpoint, Outcome, Parcel, one_by_one
from gateway.settings.destinations import HttpSettings

# These blame the message. Any other failure, such as a stale token, can be mended without changing it.
_REFUSALS = (400, 413, 415, 422)
_TOO_LARGE = 413
_NO_ANSWER_BEHIND = (502, 504)
_QUOTED = 300


class _PassedOnError(BusyError, UnconfirmedError):
    """A reverse proxy got no answer, but may have passed the request on."""


class Http:
    def __init__(self, settings: HttpSettings, key: str) -> None:
        self._settings = settings
        self._breaker = Breaker()
        self._tls = tls_files(settings, key)
        self._token = read_token(settings.token_env, settings.token_file, key)

    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        return one_by_one(self._post, parcels, self._breaker)

    def probe(self) -> str:
        return net.reach(self._settings.url, seconds=self._settings.timeout_seconds, tls=self._tls)

    def _post(self, parcel: Parcel) -> str:
        url = self._settings.url
        headers = {
            "Content-Type": parcel.media_type,
            "Content-Disposition": f"attachment; filename*=UTF-8''{quote(parcel.file_name)}",
            "Idempotency-Key": parcel.id,
        }
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        reply = net.exchange(
            url,
            parcel.data,
            headers=headers,
            seconds=self._settings.timeout_seconds,
            tls=self._tls,
            excerpt=True,
        )
        text = " ".join(_text(reply).split())
        text = text.replace(self._token, "…") if self._token else text
        words = f"{reply.status}: {text[:_QUOTED]}" if text else str(reply.status)
        if 200 <= reply.status < 300:
            return words
        answer = say("{url} answered {words}", url=net.shown(url), words=words)
        if reply.status in _NO_ANSWER_BEHIND:
            raise _PassedOnError(answer, _retry_after(reply.headers))
        # RFC 9110, section 15.5.14: with Retry-After, content is too large only for the time being.
        is_temporary = reply.status == _TOO_LARGE and "Retry-After" in reply.headers
        if is_temporary or reply.status not in _REFUSALS:
            raise BusyError(answer, _retry_after(reply.headers))
        raise RejectedError(answer)


def _text(reply: net.Reply) -> str:
    """The excerpt may end within a character. Unlabelled text that is not UTF-8 is taken for Russian."""
    label = Message()
    label["Content-Type"] = reply.headers.get("Content-Type", "")
    with suppress(UnicodeError):
        return codecs.getincrementaldecoder("utf-8-sig")().decode(reply.body)
    with suppress(LookupError, ValueError):
        return reply.body.decode(label.get_content_charset("cp1251"), errors="replace")
    return reply.body.decode(errors="replace")


def _retry_after(headers: Mapping[str, str]) -> float:
    """RFC 9110, section 10.2.3: seconds or a date. Anything else asks for no pause."""
    text = headers.get("Retry-After", "").strip()
    if text.isascii() and text.isdigit():
        return float(text)
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return 0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
