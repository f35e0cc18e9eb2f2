"""Declarations, as both the API and the console hand them out. `client` None sees all."""

from typing import TypeVar

from gateway.journal.database import Journal
from gateway.journal.declarations import queries
from gateway.journal.declarations.records import Declaration, Detail, Record
from gateway.locale import say
from gateway.web.problems import Code, Refusal

_T = TypeVar("_T")


def declaration(journal: Journal, declaration_id: str, client: str | None) -> Declaration:
    return _existing(queries.declaration(journal, declaration_id.lower(), client=client))


def detail(journal: Journal, declaration_id: str, client: str | None) -> Detail:
    return _existing(queries.detail(journal, declaration_id.lower(), client=client))


def record(journal: Journal, declaration_id: str) -> Record:
    return _existing(queries.record(journal, declaration_id.lower()))


def page(
    journal: Journal, wanted: queries.Filter, after: str | None, limit: int, *, action_first: bool = False
) -> tuple[tuple[Declaration, ...], str | None]:
    """The declarations, and what to pass as `after` if there are more."""
    found = queries.page(journal, wanted, after=after or None, limit=limit + 1, action_first=action_first)
    return tuple(found[:limit]), found[limit - 1].id if len(found) > limit else None


def _existing(found: _T | None) -> _T:
    if found is None:
        raise Refusal(Code.NOT_FOUND, say("there is no such declaration"))
    return found
