"""Queries and answers as JSON. The contract is this project's own; docs/power-of-attorney.md gives it."""

import json
from datetime import UTC, datetime
from typing import Any

from gateway.authority.model import Answer, Identity, Outcome, Query
from gateway.documents.text import read_json
from gateway.errors import InputError
from gateway.locale import say, say_as
from gateway.report import to_plain


def write_message(message: Query | Answer) -> bytes:
    return json.dumps(to_plain(message)).encode()


def read_query(data: bytes) -> Query:
    return _query(read_json(data, say_as("to the authority", "the query")))


def read_answer(data: bytes) -> Answer:
    """Raises InputError. Members that the contract does not name are ignored."""
    plain = read_json(data, say("the reply"))
    outcome = _member(plain, "outcome", str)
    if outcome not in tuple(Outcome):
        raise InputError(
            say("the outcome {outcome} is not one of the contract's", outcome=repr(outcome[:40]))
        )
    return Answer(
        _query(_member(plain, "query", dict)),
        Outcome(outcome),
        None if plain.get("revoked_at") is None else _time(plain, "revoked_at"),
        _member(plain, "message", str | None),
    )


def _query(plain: Any) -> Query:
    person, powers = _member(plain, "representative", dict), _member(plain, "powers", list)
    if not all(isinstance(each, str) for each in powers):
        raise InputError(say("'powers' must hold strings only"))
    return Query(
        mcd_id=_member(plain, "mcd_id", str),
        inn_principal=_member(plain, "inn_principal", str),
        representative=Identity(
            **{key: _member(person, key, str | None) for key in ("inn", "snils", "innle")}
        ),
        powers=tuple(powers),
        signed_at=_time(plain, "signed_at"),
    )


def _member(plain: Any, name: str, kind: Any) -> Any:
    if not isinstance(plain, dict):
        raise InputError(say("a JSON object was expected"))
    if not isinstance(plain.get(name), kind):
        raise InputError(say("{name} is missing or of the wrong type", name=repr(name)))
    return plain.get(name)


def _time(plain: Any, name: str) -> datetime:
    try:
        moment = datetime.fromisoformat(_member(plain, name, str))
        if moment.tzinfo:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError) as error:
        raise InputError(say("{name} is not an ISO 8601 time", name=repr(name))) from error
    raise InputError(say("{name} has no time zone", name=repr(name)))
