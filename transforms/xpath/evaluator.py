"""Evaluates a parsed expression, paying for each step."""

from collections.abc import Iterable

from transforms.tree import Node, Tree
from transforms.xpath import operators
from transforms.xpath.axes import AXES
from transforms.xpath.budget import XPathBudget
from transforms.xpath.functions import FUNCTIONS
from transforms.xpath.syntax import Call, Chain, Expression, Filter, Path, Step
from transforms.xpath.values import Focus, Run, Value, boolean, node_set

_SIDEWAYS = ("following-sibling", "preceding-sibling")
_CLIMBING = ("following", "preceding")  # these pass every ancestor, even when they find nothing


class Evaluator(Run):
    def __init__(self, tree: Tree, budget: XPathBudget | None = None) -> None:
        super().__init__(tree, budget)
        self._known: dict[int, tuple[Path, list[Node], int]] = {}

    def select(self, expression: Expression) -> list[Node]:
        """The nodes that an expression yields at the document node."""
        return node_set(self.evaluate(expression, Focus(self.tree.document)))

    def evaluate(self, expression: Expression, focus: Focus) -> Value:
        self.spend(1)
        if isinstance(expression, Path):
            return (
                self._absolute(expression)
                if expression.absolute
                else self._follow([focus.node], expression.steps)
            )
        if isinstance(expression, Chain):
            return self._chain(expression, focus)
        if isinstance(expression, Call):
            values = [self.evaluate(argument, focus) for argument in expression.arguments]
            return FUNCTIONS[expression.name].call(self, focus, values)
        if isinstance(expression, Filter):
            nodes = node_set(self.evaluate(expression.start, focus))
            if expression.predicates:
                nodes = self._narrow(sorted(nodes, key=self.place), expression.predicates)
            return self._follow(nodes, expression.steps)
        return expression

    def _absolute(self, path: Path) -> list[Node]:
        """Walked once but paid for at each use, so that nested searches run out of steps at once."""
        if known := self._known.get(id(path)):
            self.spend(known[2])
            return known[1]
        before = self.spent
        nodes = self._follow([self.tree.document], path.steps)
        self._known[id(path)] = (path, nodes, self.spent - before)  # holding the path keeps its id its own
        return nodes

    def _chain(self, chain: Chain, focus: Focus) -> Value:
        values = (self.evaluate(operand, focus) for operand in chain.operands)
        if chain.operators[0] == "or":
            return any(map(boolean, values))
        if chain.operators[0] == "and":
            return all(map(boolean, values))
        if chain.operators[0] == "|":
            union = list(dict.fromkeys(node for value in values for node in node_set(value)))
            self.spend(len(union) // 4)
            return union
        result = next(values)
        for symbol, value in zip(chain.operators, values, strict=True):
            result = operators.apply(self, symbol, result, value)
        return result

    def _follow(self, nodes: list[Node], steps: Iterable[Step]) -> list[Node]:
        for step in steps:
            if not nodes:
                break
            if len(nodes) == 1:
                nodes = self._step(nodes[0], step)
                continue
            if step.axis == "child":
                self.spend(len(nodes) // 4)
                nodes = [node for node in nodes if node.children != ()]
            nodes = list(dict.fromkeys(found for node in nodes for found in self._step(node, step)))
        return nodes

    def _step(self, origin: Node, step: Step) -> list[Node]:
        reached = AXES[step.axis](self.tree, origin)
        if step.axis in _SIDEWAYS and step.predicates and isinstance(wanted := step.predicates[0], float):
            # following-sibling::x[1] is common, and need not go to the end of the axis.
            nodes: list[Node] = []
            for node in reached:
                nodes += self._test([node], step)
                if len(nodes) >= wanted:
                    break
        else:
            nodes = self._test(list(reached), step)
        self.spend(len(origin.lineage()) if step.axis in _CLIMBING else 1)
        return self._narrow(nodes, step.predicates) if step.predicates else nodes

    def _test(self, nodes: list[Node], step: Step) -> list[Node]:
        self.spend(len(nodes))
        kind, uri, local = step.kind, step.uri, step.local
        return [
            node
            for node in nodes
            if (kind is None or node.kind is kind)
            and (local is None or node.local == local)
            and (uri is None or node.uri == uri)
        ]

    def _narrow(self, nodes: list[Node], predicates: Iterable[Expression]) -> list[Node]:
        for predicate in predicates:
            if not nodes:
                break
            size = len(nodes)
            nodes = [
                node
                for position, node in enumerate(nodes, 1)
                if self._holds(predicate, Focus(node, position, size))
            ]
        return nodes

    def _holds(self, predicate: Expression, focus: Focus) -> bool:
        value = self.evaluate(predicate, focus)
        return value == focus.position if isinstance(value, float) else boolean(value)
