"""The thirteen axes (XPath 1.0, 2.2). Each lists its nodes by proximity, so a reverse axis runs backwards."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from transforms.tree import Node, Tree


def _descendants(tree: Tree, node: Node) -> Iterator[Node]:
    return islice(tree.walk(node), 1, None)


def _siblings(tree: Tree, node: Node, direction: int) -> Iterator[Node]:
    if node.parent and node.index >= 0:
        children = tree.children(node.parent)
        for index in range(node.index + direction, len(children) if direction > 0 else -1, direction):
            yield children[index]


def _following(tree: Tree, node: Node) -> Iterator[Node]:
    if node.parent and node.index < 0:  # an element's content comes after its attributes and namespaces
        yield from _descendants(tree, node.parent)
    for ancestor in node.lineage():
        for sibling in _siblings(tree, ancestor, 1):
            yield from tree.walk(sibling)


def _preceding(tree: Tree, node: Node) -> Iterator[Node]:
    for ancestor in node.lineage():
        for sibling in _siblings(tree, ancestor, -1):
            yield from reversed(list(tree.walk(sibling)))


AXES: dict[str, Callable[[Tree, Node], Iterable[Node]]] = {
    "ancestor": lambda _, node: node.lineage()[1:],
    "ancestor-or-self": lambda _, node: node.lineage(),
    "attribute": Tree.attributes,
    "child": Tree.children,
    "descendant": _descendants,
    "descendant-or-self": Tree.walk,
    "following": _following,
    "following-sibling": lambda tree, node: _siblings(tree, node, 1),
    "namespace": Tree.namespaces,
    "parent": lambda _, node: (node.parent,) if node.parent else (),
    "preceding": _preceding,
    "preceding-sibling": lambda tree, node: _siblings(tree, node, -1),
    "self": lambda _, node: (node,),
}
