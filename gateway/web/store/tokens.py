"""API tokens. Each is 256 random bits, so a plain digest is enough to keep it safe."""

import json
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum, auto
from typing import Any

from sqlalchemy import bindparam, insert, select, update

from gateway.errors import UsageError
from gateway.journal.database import Journal
from gateway.journal.ledger import sha256
from gateway.journal.records import storable
from gateway.journal.web_tables import tokens
from gateway.locale import say
from gateway.web.store import names

SHAPE = re.compile(r"eais_([0-9a-f]{12})_[0-9a-f]{64}")
_BY_DIGEST = select(tokens).where(tokens.c.sha256 == bindparam("digest"))


class Action(StrEnum):
    SIGN = auto()
    VERIFY = auto()
    VALIDATE = auto()
    SUBMIT = auto()
    READ = auto()
    METRICS = auto()


USUAL_ACTIONS = tuple(each for each in Action if each is not Action.METRICS)


@dataclass(frozen=True, slots=True, kw_only=True)
class Grant:
    """What a token allows. A client may have several, and they all see its messages."""

    id: str
    client: str
    actions: tuple[str, ...]
    signers: tuple[str, ...]
    created_at: datetime
    expires_at: datetime | None = None
    revoked_at: datetime | None = None

    def status(self, now: datetime) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= now else "active"


def create(
    journal: Journal,
    client: str,
    *,
    actions: Iterable[Action] = USUAL_ACTIONS,
    signers: Iterable[str] = (),
    lifetime: timedelta | None = None,
) -> tuple[str, Grant]:
    """The token, which cannot be had again, and its grant."""
    now = journal.clock()
    grant = Grant(
        id=secrets.token_hex(6),
        client=names.checked(client, say("a client's name")),
        actions=tuple(dict.fromkeys(actions)),
        signers=tuple(dict.fromkeys(signers)),
        created_at=now,
        expires_at=None if lifetime is None else now + lifetime,
    )
    token = f"eais_{grant.id}_{secrets.token_hex(32)}"
    row = {name: getattr(grant, name) for name in Grant.__dataclass_fields__}
    row.update(actions=json.dumps(grant.actions), signers=json.dumps(grant.signers))
    with journal.writing() as connection:
        connection.execute(insert(tokens), {**row, "sha256": sha256(token.encode())})
    return token, grant


def find(journal: Journal, token: str) -> Grant | None:
    """The grant of a token that is in force. It is read afresh, so that a revocation holds at once."""
    with journal.reading() as connection:
        row = connection.execute(_BY_DIGEST, {"digest": sha256(token.encode())}).first()
    grant = None if row is None else _grant(row)
    return grant if grant and grant.status(journal.clock()) == "active" else None


def every(journal: Journal) -> list[Grant]:
    with journal.reading() as connection:
        return [_grant(row) for row in connection.execute(select(tokens).order_by(tokens.c.created_at))]


def revoke(journal: Journal, token_id: str) -> Grant:
    """`token_id` may also be the whole token, as when one has been found where it should not be."""
    whole = SHAPE.fullmatch(token_id)
    key = whole[1] if whole else storable(token_id)
    with journal.writing() as connection:
        connection.execute(
            update(tokens).filter_by(id=key, revoked_at=None).values(revoked_at=journal.clock())
        )
        row = connection.execute(select(tokens).filter_by(id=key)).first()
    if row is None:
        raise UsageError(say("there is no token with that id; `eais token list` shows them"))
    return _grant(row)


def _grant(row: Any) -> Grant:
    values = {name: getattr(row, name) for name in Grant.__dataclass_fields__}
    values.update(actions=tuple(json.loads(row.actions)), signers=tuple(json.loads(row.signers)))
    return Grant(**values)
