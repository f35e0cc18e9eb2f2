"""The second XPath step of an enveloped EAIS signature (section 9, step 2.4)."""

from collections.abc import Mapping

from transforms.errors import TransformError
from transforms.markup import Element, require_element
from transforms.xpath.budget import XPathBudget


def select_part(
    root: Element, expression: str, namespaces: Mapping[str, str], *, budget: XPathBudget | None = None
) -> Element:
    """The first element, in document order, that an XPath 1.0 expression selects.

    The expression sees `root` as the root element of a document of its own, with every Signature below
    it removed, and starts at the document node. The result is an element of the caller's tree.
    """
    # Few signatures cover a part, so the evaluator does not weigh on every start of the program.
    from transforms.tree import Kind, Tree
    from transforms.xpath.evaluator import Evaluator
    from transforms.xpath.parser import parse
    from transforms.xpath.syntax import Path

    require_element(root)
    parsed = parse(expression, namespaces)
    evaluator = Evaluator(Tree(root, eais_view=True), budget)
    first = evaluator.first(evaluator.select(parsed))
    if first is None:
        relative = isinstance(parsed, Path) and not parsed.absolute
        hint = "; a path starts above the root element, so begin it with /*/ or //" if relative else ""
        raise TransformError(f"the XPath matches nothing in the document{hint}")
    if first.kind is not Kind.ELEMENT:
        raise TransformError(f"the XPath selects {first.kind.value}, and only an element can be signed")
    return first.element
