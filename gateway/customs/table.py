"""The message table: which type carries which root, and what the codes mean. table.toml has the rows."""

import tomllib
from collections.abc import Mapping
from enum import StrEnum, auto
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError

from gateway.customs.meanings import MEANINGS
from gateway.documents.text import decode_text
from gateway.errors import InputError, UsageError
from gateway.locale import joined, say

FieldPath = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][\w-]*(/[A-Za-z_][\w-]*)*$")]


class Role(StrEnum):
    """What a message does in the exchange."""

    # The declarant sends these.
    OPEN = auto()
    DECLARATION = auto()
    RESPONSE = auto()
    WITHDRAW = auto()
    CLOSE = auto()
    CREATE_ARCHIVE = auto()
    ADD_TO_ARCHIVE = auto()

    # Either side sends these.
    RECEIPT = auto()
    NOTICE = auto()
    """Anything else. It is listed, and moves nothing."""

    # Customs sends these.
    ACCEPTANCE = auto()
    ERROR = auto()
    PERMIT = auto()
    REGISTRATION = auto()
    REFUSAL = auto()
    """To register."""
    REQUEST = auto()
    DECISION = auto()
    WITHDRAWAL = auto()
    DENIAL = auto()
    """Of what the declarant asked for, such as a withdrawal."""
    CLOSURE = auto()
    ARCHIVE_RESULT = auto()


class Outcome(StrEnum):
    """What a DecisionCode does to the goods."""

    RELEASED = auto()
    REFUSED = auto()
    WITHDRAWN = auto()
    SUSPENDED = auto()
    PENDING = auto()
    BY_GOODS = auto()


class _Row(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class TypeRow(_Row):
    role: Role
    roots: tuple[str, ...] = ()
    holds: tuple[str, ...] = ()
    procedure: str | None = None
    """The declaration's CustomsProcedure."""
    bars_reference: bool = False
    """The documents in its container may have no RefDocumentID."""


class DocumentRow(_Row):
    role: Role
    only: Mapping[FieldPath, tuple[str, ...]] = {}
    number: FieldPath | None = None
    procedure: FieldPath | None = None
    code: FieldPath | None = None
    texts: tuple[FieldPath, ...] = ()
    """Customs' own words. In a decision the paths start at each result."""
    whole: FieldPath | None = None
    goods: FieldPath | None = None
    goods_number: FieldPath | None = None
    goods_result: FieldPath | None = None


class ResultRow(_Row):
    meaning: str = ""
    error: bool = True


class Table(_Row):
    types: Mapping[str, TypeRow]
    documents: Mapping[str, DocumentRow]
    decisions: Mapping[str, Mapping[str, Outcome]]
    results: Mapping[str, ResultRow]

    def role_of_type(self, message_type: str | None) -> Role | None:
        row = self.types.get(message_type or "")
        return row.role if row else None

    def type_of_root(self, root: str) -> str | None:
        """The type for a document that travels alone."""
        return next((name for name, row in self.types.items() if root in row.roots and not row.holds), None)

    def types_of_declaration(self, root: str, procedure: str | None) -> list[str]:
        return [
            name
            for name, row in self.types.items()
            if row.role is Role.DECLARATION
            and root in (*row.roots, *row.holds)
            and row.procedure in (None, procedure)
        ]

    def is_declaration(self, root: str) -> bool:
        return root in self.documents and self.documents[root].role is Role.DECLARATION

    def is_error(self, code: str) -> bool:
        return code not in self.results or self.results[code].error

    def meaning(self, code: str | None) -> str | None:
        """Of a ResultCode. None for an unknown one."""
        row = self.results.get(code or "")
        return (row and row.meaning) or MEANINGS.get(code or "")


def load_table(override: Path | None = None) -> Table:
    """Our rows, with those of the user's file in their place and before them. Raises UsageError."""
    if override is None:
        return _bundled()
    try:
        rows = _bundled().model_dump()
        own = tomllib.loads(decode_text(override.read_bytes(), say("the table")))
        merged = _merged(rows, own, depth=2)
        merged["decisions"] = _merged(rows["decisions"], own.get("decisions", {}), depth=2)
        table = Table.model_validate(merged)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise UsageError(joined(": ", [override, key, _complaint(first["type"]) or first["msg"]])) from None
    except (tomllib.TOMLDecodeError, InputError, OSError) as error:
        raise UsageError(say("{override} cannot be read: {error}", override=override, error=error)) from None
    # The codes under a misspelt name would never apply, and ours would go on releasing.
    if strays := own.get("decisions", {}).keys() - table.documents.keys():
        raise UsageError(
            joined(": ", [override, f"decisions.{min(strays)}", say("[documents] has no such row")])
        )
    return table


def _complaint(kind: str) -> str | None:
    """For pydantic's kinds of error."""
    return {
        "missing": say("Field required"),
        "extra_forbidden": say("Extra inputs are not permitted"),
    }.get(kind)


@cache
def _bundled() -> Table:
    return Table.model_validate(tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")))


def _merged(ours: Any, theirs: Any, depth: int) -> Any:
    if not (depth and isinstance(ours, dict) and isinstance(theirs, dict)):
        return theirs
    changed = {key: _merged(ours.get(key), value, depth - 1) for key, value in theirs.items()}
    return changed | {key: value for key, value in ours.items() if key not in theirs}
