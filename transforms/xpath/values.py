"""The four types of XPath 1.0, their conversions, and the account of what they cost."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from transforms import limits
from transforms.errors import TransformError, TransformLimitError
from transforms.markup import BLANK, split_name
from transforms.tree import ID_NAMES, Kind, Node, Tree
from transforms.xpath.budget import XPathBudget

# A node-set is a list without repeats, in no particular order, and is never changed once made.
Value: TypeAlias = list[Node] | str | float | bool

_NUMBER = re.compile(r"-?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)")
_IDENTIFIERS = frozenset(map(split_name, ID_NAMES))
_READINGS_OF_ALL_TEXT = 6


class Focus(NamedTuple):
    node: Node
    position: int = 1
    size: int = 1


class Run:
    """The evaluations of one transform, which share one allowance of steps."""

    def __init__(self, tree: Tree, budget: XPathBudget | None = None) -> None:
        self.tree = tree
        self._budget = budget or XPathBudget()
        self.here: Node | None = None
        self.spent = 0
        self.granted = limits.XPATH_STEPS
        self._allowed = 0
        self._ids: dict[str, list[Node]] | None = None

    def spend(self, steps: int) -> None:
        self.spent += steps
        self._budget.steps -= steps
        if self._budget.steps < 0:
            raise TransformLimitError(
                "XPath takes more than the limit of {limit} steps in all",
                limit=f"{limits.XPATH_STEPS_IN_ALL:,}",
            )
        if self.spent > self._allowed:
            self._allowed = (
                self.granted
                + limits.XPATH_STEPS_PER_NODE * self.tree.nodes
                + _READINGS_OF_ALL_TEXT * self.tree.characters // limits.XPATH_CHARACTERS_PER_STEP
            )
            if self.spent > self._allowed:
                raise TransformLimitError(
                    "the XPath takes more than the limit of {limit} steps on this "
                    "document; use a simpler expression",
                    limit=f"{self._allowed:,}",
                )

    def paid(self, text: str) -> str:
        self.spend(1 + len(text) // limits.XPATH_CHARACTERS_PER_STEP)
        return text

    def place(self, node: Node) -> list[int]:
        """A key that sorts in document order."""
        lineage = node.lineage()
        self.spend(1 + len(lineage) // 4)
        return [ancestor.index for ancestor in reversed(lineage)]

    def first(self, nodes: list[Node]) -> Node | None:
        return nodes[0] if len(nodes) == 1 else min(nodes, key=self.place, default=None)

    def string_value(self, node: Node) -> str:
        if node.kind is not Kind.ELEMENT and node.kind is not Kind.DOCUMENT:
            return self.paid(node.value)
        nodes = list(self.tree.walk(node))
        self.spend(len(nodes))
        return self.paid("".join([item.value for item in nodes if item.kind is Kind.TEXT]))

    def string(self, value: Value) -> str:
        if isinstance(value, list):
            first = self.first(value)
            return self.string_value(first) if first else ""
        if isinstance(value, bool):
            return "true" if value else "false"
        return self.paid(value if isinstance(value, str) else _number_text(value))

    def number(self, value: Value) -> float:
        if isinstance(value, float | bool):
            return float(value)
        text = self.string(value).strip(BLANK)
        return float(text) if _NUMBER.fullmatch(text) else math.nan

    def identified(self, names: Iterable[str]) -> list[Node]:
        """A repeated Id is refused, where 5.2.1 would take the first: that may be a forgery."""
        if self._ids is None:
            self._ids = {}
            before = self.spent
            for node in self.tree.walk(self.tree.document):
                attributes = self.tree.attributes(node)
                self.spend(1 + len(attributes))
                values = (item.value for item in attributes if (item.uri, item.local) in _IDENTIFIERS)
                for name in {value.strip(BLANK) for value in values}:
                    self._ids.setdefault(name, []).append(node)
            self.spent = before  # made once, so no part of the recurring cost of a path that calls id()
        found: list[Node] = []
        for name in names:
            holders = self._ids.get(name, [])
            if len(holders) > 1:
                raise TransformError(
                    "the XPath asks for the Id {name}, which several elements have", name=repr(name[:80])
                )
            found += holders
        return list(dict.fromkeys(found))


def boolean(value: Value) -> bool:
    return bool(value) and not (isinstance(value, float) and math.isnan(value))


def node_set(value: Value) -> list[Node]:
    if not isinstance(value, list):
        raise {
            str: TransformError("the XPath gives a string where nodes are needed"),
            float: TransformError("the XPath gives a number where nodes are needed"),
            bool: TransformError("the XPath gives a boolean where nodes are needed"),
        }[type(value)]
    return value


def _number_text(number: float) -> str:
    """Section 4.2: never an exponent, and no sign on zero."""
    return format(Decimal(repr(number + 0.0)), "f").removesuffix(".0")
