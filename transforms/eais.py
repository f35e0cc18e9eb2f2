"""urn:xml-dsig:transformation:v1.1 (section 12 of the EAIS signature rules)."""

import io
from collections.abc import Callable, Mapping

from transforms import eais_python
from transforms.markup import Element, require_element

ACCELERATED = False


def eais_transform(
    element: Element, *, without_signatures: bool = False, in_scope: Mapping[str, str] | None = None
) -> bytes:
    """The transform's octets for `element` as a root of its own, without its tail."""
    output = io.BytesIO()
    eais_transform_into(element, output.write, without_signatures=without_signatures, in_scope=in_scope)
    return output.getvalue()


def eais_transform_into(
    element: Element,
    write: Callable[[bytes], object],
    *,
    without_signatures: bool = False,
    in_scope: Mapping[str, str] | None = None,
) -> None:
    """Hand the octets of `eais_transform` to `write` in chunks."""
    require_element(element)
    eais_python.transform_into(element, write, without_signatures, in_scope or {})
