"""The XPath transform (XML Signature, 6.6.3) and XPath Filter 2.0."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from transforms import limits
from transforms.errors import TransformError, TransformLimitError
from transforms.markup import Element, root_of
from transforms.nodeset import NodeSet, Selection, View
from transforms.tree import Kind, Node
from transforms.xpath.budget import XPathBudget
from transforms.xpath.evaluator import Evaluator
from transforms.xpath.parser import parse
from transforms.xpath.syntax import Call, Chain, Expression, Filter, Path, Step
from transforms.xpath.values import Focus, boolean

_OPERATIONS = ("intersect", "subtract", "union")


@dataclass(frozen=True)
class XPath:
    """An expression, the prefixes that it may use, and the element that here() returns."""

    expression: str
    namespaces: Mapping[str, str]
    here: Element | None = None

    @classmethod
    def of(cls, element: Element) -> "XPath":
        """What an XPath element of a Transform says."""
        namespaces = {prefix: uri for prefix, uri in element.nsmap.items() if prefix}
        return cls(str(element.xpath("string()")), namespaces, element)


def xpath_filter(nodes: NodeSet, xpath: XPath, *, budget: XPathBudget | None = None) -> NodeSet:
    """The nodes at which the expression is true."""
    condition = parse(xpath.expression, xpath.namespaces)
    match condition:
        case Call("not", (Path(False, (Step("ancestor-or-self") as step,)),)) if _is_plain_name(step):
            return _without_named(nodes, step)

    view = View(nodes)
    evaluator = Evaluator(view.tree, budget)
    evaluator.here = _here(nodes, view, xpath)

    def holds(node: Node) -> bool:
        if node.kind is not Kind.NAMESPACE:
            evaluator.granted += limits.XPATH_STEPS_PER_TEST
        return boolean(evaluator.evaluate(condition, Focus(node)))

    if not _element_decides(condition):
        return _keep(nodes, view, holds, each_namespace=True)
    verdicts: dict[Node, bool] = {}

    def holds_for_element(node: Node) -> bool:
        element = node if node.kind is Kind.ELEMENT else node.parent or node
        if element not in verdicts:
            verdicts[element] = holds(element)
        return verdicts[element]

    return _keep(nodes, view, holds_for_element, each_namespace=False)


def xpath_filter2(
    nodes: NodeSet, steps: Sequence[tuple[str, XPath]], *, budget: XPathBudget | None = None
) -> NodeSet:
    """Intersect, subtract or union, in order, with the subtrees that each XPath selects."""
    _check(steps)
    parsed = [parse(xpath.expression, xpath.namespaces) for _, xpath in steps]
    operations = [operation for operation, _ in steps]
    match operations, parsed:
        case ["subtract"], [Path(True, (Step("descendant") as step,))] if _is_plain_name(step):
            return _without_named(nodes, step)

    view = View(nodes)
    evaluator = Evaluator(view.tree, budget)
    # Bit i of a node's mark says that expression i selected it.
    marks: dict[Node, int] = {}
    for index, ((_, xpath), expression) in enumerate(zip(steps, parsed, strict=True)):
        evaluator.here = _here(nodes, view, xpath)
        for node in evaluator.select(expression):
            marks[node] = marks.get(node, 0) | 1 << index
    if set(operations) == {"subtract"} and all(node.kind is Kind.ELEMENT for node in marks):
        return nodes.without(*(node.element for node in marks))
    if operations == ["intersect"] and nodes.selection is None and len(marks) == 1:
        (only,) = marks
        if only.kind is Kind.ELEMENT and view.top in (only, *only.lineage()):
            return replace(nodes, top=only.element, whole_document=False)

    each_namespace = any(node.kind is Kind.NAMESPACE for node in marks)
    return _keep(nodes, view, _subtree_test(evaluator, operations, marks), each_namespace=each_namespace)


def _check(steps: Sequence[tuple[str, XPath]]) -> None:
    if not steps:
        raise TransformError("the XPath Filter 2.0 transform has no XPath")
    if len(steps) > limits.XPATH_FILTERS:
        raise TransformLimitError(
            "the transform has more XPath filters than the limit of {limit}", limit=limits.XPATH_FILTERS
        )
    for operation, _ in steps:
        if operation not in _OPERATIONS:
            raise TransformError(
                "the Filter is {operation}, not intersect, subtract or union", operation=repr(operation[:40])
            )


def _subtree_test(
    evaluator: Evaluator, operations: list[str], marks: Mapping[Node, int]
) -> Callable[[Node], bool]:
    inherited: dict[Node | None, int] = {None: 0}

    def passes(node: Node) -> bool:
        evaluator.spend(1 + len(operations) // 4)
        unknown = [node]
        while (parent := unknown[-1].parent) is not None and parent not in inherited:
            unknown.append(parent)
        for item in reversed(unknown):
            inherited[item] = inherited[item.parent] | marks.get(item, 0)
        kept = True
        for index, operation in enumerate(operations):
            inside = bool(inherited[node] >> index & 1)
            kept = (kept or inside) if operation == "union" else kept and inside == (operation == "intersect")
        return kept

    return passes


def _keep(nodes: NodeSet, view: View, test: Callable[[Node], bool], *, each_namespace: bool) -> NodeSet:
    """Without `each_namespace`, `test` is known to say of a namespace node what it says of its element."""
    kept: set[Node] = set()
    prefixes: dict[Node, frozenset[str]] = {}
    for node in view.walk():
        kept.update(item for item in (node, *view.tree.attributes(node)) if view.has(item) and test(item))
        if node.kind is not Kind.ELEMENT:
            continue
        present = view.namespaces(node)
        if each_namespace:
            left = [item.local for item in view.tree.namespaces(node) if item.local in present and test(item)]
        else:
            left = list(present) if node in kept or (present and not view.has(node) and test(node)) else []
        if len(left) != (len(view.tree.scope(node)) if node in kept else 0):
            prefixes[node] = frozenset(left)
    return replace(nodes, selection=Selection(view.tree, frozenset(kept), prefixes))


def _here(nodes: NodeSet, view: View, xpath: XPath) -> Node | None:
    if xpath.here is None or root_of(xpath.here) is not root_of(nodes.top):
        return None
    return view.tree.find(xpath.here)


def _is_plain_name(step: Step) -> bool:
    return step.kind is Kind.ELEMENT and step.local is not None and not step.predicates


def _without_named(nodes: NodeSet, step: Step) -> NodeSet:
    tag = f"{{{step.uri}}}{step.local}" if step.uri else step.local
    # iter() would take a namespace named * for a wildcard.
    return nodes.without(*(element for element in root_of(nodes.top).iter(tag) if element.tag == tag))


def _element_decides(expression: Expression) -> bool:
    """Whether the value at any other node is sure to be the value at its parent."""
    match expression:
        case Path(absolute, steps):
            return absolute or (steps[0].axis == "ancestor-or-self" and steps[0].kind is Kind.ELEMENT)
        case Filter(start):
            return _element_decides(start)
        case Call(_, parts) | Chain(parts):
            return all(map(_element_decides, parts))
    return True
