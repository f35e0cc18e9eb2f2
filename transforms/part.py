"""The second XPath step of an enveloped EAIS signature (section 9, step 2.4)."""

import copy
from collections.abc import Mapping

from lxml import etree

from transforms import limits
from transforms.errors import TransformError, TransformLimitError
from transforms.markup import SIGNATURE, Element, is_element


def select_part(root: Element, expression: str, namespaces: Mapping[str, str]) -> Element:
    """The first element that `expression` selects once every Signature is set aside."""
    if len(expression) > limits.XPATH_CHARACTERS:
        raise TransformLimitError(
            f"the XPath is longer than the limit of {limits.XPATH_CHARACTERS} characters"
        )
    twin = copy.deepcopy(root)
    originals = dict(zip(twin.iter(), root.iter(), strict=True))
    etree.strip_elements(twin, SIGNATURE, with_tail=False)
    try:
        found = etree.XPath(expression, namespaces=dict(namespaces), regexp=False)(twin)
    except etree.XPathError as error:
        raise TransformError(f"the XPath is not valid: {error}") from error
    if not isinstance(found, list) or not found or not is_element(found[0]):
        raise TransformError("the XPath selects no element")
    return originals[found[0]]
