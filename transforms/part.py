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
        if isinstance(parsed, Path) and not parsed.absolute:
            raise TransformError(
                "the XPath matches nothing in the document; "
                "a path starts above the root element, so begin it with /*/ or //"
            )
        raise TransformError("the XPath matches nothing in the document")
    if first.kind is not Kind.ELEMENT:
        raise _no_element(first.kind.name)
    return first.element


def _no_element(kind: str) -> TransformError:
    return {
        "DOCUMENT": TransformError("the XPath selects the document node, and only an element can be signed"),
        "NAMESPACE": TransformError("the XPath selects a namespace, and only an element can be signed"),
        "ATTRIBUTE": TransformError("the XPath selects an attribute, and only an element can be signed"),
        "TEXT": TransformError("the XPath selects text, and only an element can be signed"),
        "COMMENT": TransformError("the XPath selects a comment, and only an element can be signed"),
        "INSTRUCTION": TransformError(
            "the XPath selects a processing instruction, and only an element can be signed"
        ),
    }[kind]
