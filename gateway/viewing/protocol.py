"""What the protocol of a check records."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from gateway.crypto.algorithms import SHA256, STREEBOG_256
from gateway.crypto.hashes import new_hash
from gateway.errors import InputError
from gateway.report import Report
from gateway.signatures.content import Content
from gateway.verifier import Requirements


@dataclass(frozen=True, slots=True)
class FileFacts:
    name: str
    size: int | None
    """None if it cannot be read."""
    digests: Mapping[str, str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Protocol:
    """One file's check. It has a `report`, or else the `error` that kept the check from being made."""

    file: FileFacts
    contents: tuple[FileFacts, ...] = ()
    report: Report | None = None
    error: str | None = None
    requirements: Requirements | None = None
    made_at: datetime
    as_of: datetime | None = None


def _facts(name: str, content: Content | None) -> FileFacts:
    if content is None:
        return FileFacts(name, None, {})
    states, size = {each.title: new_hash(each) for each in (STREEBOG_256, SHA256)}, 0
    try:
        for chunk in content.chunks():
            size += len(chunk)
            for state in states.values():
                state.update(chunk)
    except InputError:
        return FileFacts(name, None, {})
    return FileFacts(name, size, {title: state.digest().hex() for title, state in states.items()})


def protocol_of(
    name: str,
    data: bytes | None,
    outcome: Report | Exception,
    contents: Mapping[str, Content] | None = None,
    requirements: Requirements | None = None,
    as_of: datetime | None = None,
) -> Protocol:
    """Of a check that was made just now. `as_of` is the time that the verifier was told to assume."""
    return Protocol(
        file=_facts(name, None if data is None else Content(data)),
        contents=tuple(_facts(*each) for each in (contents or {}).items()),
        report=outcome if isinstance(outcome, Report) else None,
        error=None if isinstance(outcome, Report) else str(outcome),
        requirements=requirements,
        made_at=datetime.now(UTC),
        as_of=as_of,
    )
