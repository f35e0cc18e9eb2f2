"""What a destination must do."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from gateway.documents.pairs import PACKED, File, Pair
from gateway.errors import GatewayError, ServiceError, UnconfirmedError
from gateway.pipeline.breaker import Breaker

_MEDIA_TYPES = {
    **{ending: f"application/{ending}" for ending in ("xml", "pdf", "zip")},
    **dict.fromkeys(("p7s", "p7m", "sig", "sgn", "cms"), "application/pkcs7-mime"),
}


@dataclass(frozen=True, slots=True)
class Parcel:
    id: str
    """The same on every attempt, so that a receiver can drop a repeat."""
    file_name: str
    data: bytes = field(repr=False)
    token: int = 1
    """Higher on each attempt."""
    staged: str | None = None
    """What an earlier attempt gave to the checkpoint."""
    answer: str | None = field(default=None, compare=False)
    """In an outcome: the words with which the receiver took it."""

    @property
    def media_type(self) -> str:
        return media_type_of(self.file_name)

    @property
    def files(self) -> tuple[File, ...]:
        """For a destination that takes several files at once: a pair's content, and then its signatures."""
        is_pair = self.file_name.endswith(PACKED)
        return Pair.unpack(self.data).files if is_pair else (File(self.file_name, self.data),)


def media_type_of(file_name: str) -> str:
    return _MEDIA_TYPES.get(file_name.rpartition(".")[2].lower(), "application/octet-stream")


class UnknownOutcomeError(UnconfirmedError):
    """The parcel may or may not have arrived, and sending it again could double it."""


class BusyError(ServiceError):
    """The destination has answered, and may have asked for a pause of so many seconds."""

    def __init__(self, text: str, seconds: float) -> None:
        super().__init__(text)
        self.seconds = seconds


Checkpoint = Callable[[Mapping[str, str]], Collection[str]]
"""Commits a note for each parcel id to the journal, and returns the ids that are still ours to deliver."""

Outcome = tuple[Parcel, GatewayError | None]
"""None is delivered, a RejectedError is refused for good, and any other error is worth another try."""


class Destination(Protocol):
    def deliver(self, parcels: Sequence[Parcel], checkpoint: Checkpoint) -> Iterator[Outcome]:
        """An outcome for each parcel that was tried; the others come back later. Safe between threads."""

    def probe(self) -> str:
        """Go as far as is possible without sending anything. Returns what was found, or raises."""


def one_by_one(
    send: Callable[[Parcel], str], parcels: Sequence[Parcel], breaker: Breaker
) -> Iterator[Outcome]:
    """All that an at-least-once destination needs. `send` returns the receiver's words."""
    for parcel in parcels:
        try:
            with breaker.guard():
                answer = send(parcel)
        except GatewayError as error:
            yield parcel, error
        else:
            yield replace(parcel, answer=answer), None
