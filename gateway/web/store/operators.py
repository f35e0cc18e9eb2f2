"""The console's logins and their sessions."""

import hashlib
import hmac
import json
import secrets
import unicodedata
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, delete, insert, select, update

from gateway import limits
from gateway.errors import UsageError
from gateway.journal.database import Journal
from gateway.journal.ledger import digest_of
from gateway.journal.records import storable
from gateway.journal.web_tables import operators, sessions
from gateway.locale import say
from gateway.web.store import names

_SHORTEST = 12
_SCRYPT = "scrypt$32768$8$3"  # N, r and p. Each hash carries its own, so they can be raised.
_NOBODY = f"{_SCRYPT}$00$"


def new_password() -> str:
    return "-".join(
        "".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(5)) for _ in range(4)
    )


def add(journal: Journal, name: str, password: str, *, replace: bool = False) -> str:
    """Returns the name as it is stored. With `replace` it must exist, and its sessions end."""
    name = names.checked(name, say("an operator's name"))
    if len(password) < _SHORTEST:
        raise UsageError(say("the password must have at least {shortest} characters", shortest=_SHORTEST))
    hashed = _hashed(password, f"{_SCRYPT}${secrets.token_hex(16)}$")
    with journal.writing() as connection:
        signers = json.dumps(_signers(connection, name))
        if replace:
            _remove(connection, name)
        elif _stored_hash(connection, name):
            raise UsageError(
                say("the operator {name} exists; `eais operator reset` gives a new password", name=name)
            )
        row = {"name": name, "password_hash": hashed, "signers": signers, "created_at": journal.clock()}
        connection.execute(insert(operators), row)
    return name


def remove(journal: Journal, name: str) -> None:
    with journal.writing() as connection:
        _remove(connection, storable(names.folded(name)))


def every(journal: Journal) -> dict[str, datetime]:
    """Each name, and when its password was set."""
    with journal.reading() as connection:
        rows = connection.execute(select(operators).order_by(operators.c.name))
        return {row.name: row.created_at for row in rows}


def signers_of(journal: Journal, name: str) -> tuple[str, ...]:
    """Those with which the operator may send from the console."""
    with journal.reading() as connection:
        return _signers(connection, storable(names.folded(name)))


def change_signers(
    journal: Journal, name: str, *, given: Iterable[str] = (), taken: Iterable[str] = ()
) -> None:
    name = storable(names.folded(name))
    with journal.writing() as connection:
        signers = json.dumps(sorted({*_signers(connection, name), *given} - {*taken}))
        _require_one(
            connection.execute(update(operators).filter_by(name=name).values(signers=signers)).rowcount
        )


def log_in(journal: Journal, name: str, password: str) -> str | None:
    """A new session's secret, or None. An unknown name takes as long as a wrong password."""
    name = storable(names.folded(name))
    with journal.reading() as connection:
        stored = _stored_hash(connection, name) or _NOBODY
    if not hmac.compare_digest(_hashed(password, stored), stored):
        return None
    secret, now = secrets.token_urlsafe(32), journal.clock()
    with journal.writing() as connection:
        if _stored_hash(connection, name) != stored:  # reset or removed in the meantime
            return None
        connection.execute(delete(sessions).where(sessions.c.expires_at <= now))
        row = {"sha256": digest_of(secret), "operator": name, "expires_at": now + limits.SESSION}
        connection.execute(insert(sessions), row)
    return secret


def of_session(journal: Journal, secret: str) -> str | None:
    query = select(sessions.c.operator).filter_by(sha256=digest_of(secret))
    with journal.reading() as connection:
        name: str | None = connection.scalar(query.where(sessions.c.expires_at > journal.clock()))
    return name


def log_out(journal: Journal, secret: str) -> None:
    with journal.writing() as connection:
        connection.execute(delete(sessions).filter_by(sha256=digest_of(secret)))


def _signers(connection: Connection, name: str) -> tuple[str, ...]:
    return tuple(json.loads(connection.scalar(select(operators.c.signers).filter_by(name=name)) or "[]"))


def _stored_hash(connection: Connection, name: str) -> str | None:
    stored: str | None = connection.scalar(select(operators.c.password_hash).filter_by(name=name))
    return stored


def _remove(connection: Connection, name: str) -> None:
    _require_one(connection.execute(delete(operators).filter_by(name=name)).rowcount)
    connection.execute(delete(sessions).filter_by(operator=name))


def _require_one(count: int) -> None:
    if not count:
        raise UsageError(say("there is no operator with that name; `eais operator list` shows them"))


def _hashed(password: str, like: str) -> str:
    """With the parameters and the salt of another hash."""
    recipe = like.rpartition("$")[0]
    _, n, r, p, salt = recipe.split("$")
    octets = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(
        octets, salt=bytes.fromhex(salt), n=int(n), r=int(r), p=int(p), maxmem=256 * limits.MIB
    )
    return f"{recipe}${key.hex()}"
