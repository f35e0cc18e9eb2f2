"""A parsed expression. Prefixes are resolved, so equal trees mean the same."""

from dataclasses import dataclass
from typing import TypeAlias

from transforms.tree import Kind


@dataclass(frozen=True)
class Step:
    """An axis, a node test and predicates. A part of the test that is None matches anything."""

    axis: str
    kind: Kind | None = None
    uri: str | None = None
    local: str | None = None
    predicates: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class Path:
    """Steps from the document node, if `absolute`, or else from the context node."""

    absolute: bool
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Filter:
    """A parenthesis or call that yields nodes, then predicates, then steps."""

    start: "Expression"
    predicates: tuple["Expression", ...]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Chain:
    """Operands joined, left to right, by operators of one precedence. Flat, so length costs no stack."""

    operands: tuple["Expression", ...]
    operators: tuple[str, ...]


Expression: TypeAlias = Path | Filter | Call | Chain | str | float
