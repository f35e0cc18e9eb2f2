"""An HTTP endpoint, at least once."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import quote

from gateway import net
from gateway.errors import RejectedError
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.credentials import read_token, tls_files
from gateway.pipeline.destinations.protocol import BusyError, Checkpoint, Outcome, Parcel, one_by_one
from gateway.settings.destinations import HttpSettings

# These blame the message. Any other failure, such as a stale token, can be mended without changing it.
_REFUSALS = (400, 413, 415, 422)
_TOO_LARGE = 413
_QUOTED = 300


class Http:
    def __init__(self, settings: HttpSettings, key: str) -> None:
        self._settings = settings
        self._breaker = Breaker()
        self._tls = tls_files(settings, key)
        self._token = read_token(settings.token_env, settings.token_file, key)

    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        return one_by_one(self._post, parcels, self._breaker)

    def _post(self, parcel: Parcel) -> None:
        url = self._settings.url
        headers = {
            "Content-Type": parcel.media_type,
            "Content-Disposition": f"attachment; filename*=UTF-8''{quote(parcel.file_name)}",
            "Idempotency-Key": parcel.id,
        }
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        reply = net.exchange(
            url, parcel.data, headers=headers, seconds=self._settings.timeout_seconds, tls=self._tls
        )
        if 200 <= reply.status < 300:
            return
        answer = f"{net.shown(url)} answered {reply.status}"
        # RFC 9110, section 15.5.14: with Retry-After, content is too large only for the time being.
        is_temporary = reply.status == _TOO_LARGE and "Retry-After" in reply.headers
        if is_temporary or reply.status not in _REFUSALS:
            raise BusyError(answer, _retry_after(reply.headers))
        text = " ".join(reply.body.decode(errors="replace").split())
        text = text.replace(self._token, "…") if self._token else text
        raise RejectedError(f"{answer}: {text[:_QUOTED]}")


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
