"""Which elements a node-set protects."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from gateway.documents.reader import Element
from transforms.nodeset import NodeSet, View
from transforms.tree import Kind, Node


class Region:
    """An element is inside if its name, its attributes and its own text are all in the node-set.

    `edges` has the elements that differ from their parent: True where the region begins, False at a hole.
    """

    def __init__(self, edges: Mapping[Element, bool]) -> None:
        self.edges = edges

    @classmethod
    def of(cls, nodes: NodeSet) -> "Region":
        if not nodes.removed.isdisjoint(lineage(nodes.top)):
            return cls({})
        edges = {nodes.top: True} if nodes.selection is None else _selected(View(nodes))
        region = cls(edges)
        return cls(edges | {each: False for each in nodes.removed if region.has(each)})

    @cached_property
    def tops(self) -> list[Element]:
        return [element for element, is_inside in self.edges.items() if is_inside]

    @cached_property
    def holed(self) -> set[Element]:
        """The elements that have a hole somewhere below them."""
        return above(element for element, is_inside in self.edges.items() if not is_inside)

    def has(self, element: Element) -> bool:
        return next((self.edges[each] for each in lineage(element) if each in self.edges), False)

    def has_whole(self, element: Element) -> bool:
        return self.has(element) and element not in self.holed


NOWHERE = Region({})


def lineage(element: Element) -> list[Element]:
    return [element, *element.iterancestors()]


def above(elements: Iterable[Element]) -> set[Element]:
    """All their ancestors."""
    found: set[Element] = set()
    for element in elements:
        for ancestor in element.iterancestors():
            if ancestor in found:
                break
            found.add(ancestor)
    return found


def _selected(view: View) -> dict[Element, bool]:
    edges: dict[Element, bool] = {}
    inside: set[Node | None] = set()
    for node in view.walk():
        if node.kind is not Kind.ELEMENT:
            continue
        own = (each for each in view.children(node) if each.kind not in (Kind.ELEMENT, Kind.COMMENT))
        if view.has_whole(node) and all(map(view.has, own)):
            inside.add(node)
        if (node in inside) != (node.parent in inside):
            edges[node.element] = node in inside
    return edges
