"""One layer of a message, as it is handed to a validator."""

import copy
import secrets
from dataclasses import dataclass

from lxml import etree

from gateway.documents.reader import Element, standalone
from gateway.schema.document_type import DocumentType
from gateway.schema.problems import LAST_SHORT_LINE, Locator
from transforms.markup import SIGNATURE


@dataclass(frozen=True)
class Layer:
    """An element that one schema describes, and the enveloped signatures that the schema must not see."""

    root: Element
    kind: DocumentType
    locator: Locator
    aside: tuple[Element, ...] = ()

    def bare(self) -> Element:
        """The element without those signatures: itself where there are none, and otherwise a copy."""
        return self._strip(copy.deepcopy(self.root)) if self.aside else self.root

    @property
    def may_be_misjudged(self) -> bool:
        """Whether libxml2 may refuse `bare` for what lies around it.

        In place, it counts the xs:ID values of the whole message together. In a plain copy, the declarations
        of the ancestors are lost if only a value, such as that of xsi:type, relies on them.
        """
        return self.root.getparent() is not None and (bool(self.aside) or self.kind.has_identifiers)

    def apart(self) -> Element:
        """As `bare`, but slower, and always a document of its own with every declaration in scope."""
        twin = standalone(self.root)
        for element, double in zip(self.root.iter(etree.Element), twin.iter(etree.Element), strict=True):
            double.sourceline = min(element.sourceline or 0, LAST_SHORT_LINE)  # type: ignore[misc]
        return self._strip(twin)

    def _strip(self, twin: Element) -> Element:
        aside = set(self.aside)
        mark = f"aside-{secrets.token_hex(8)}"  # a tag that the document cannot have used
        for signature, double in zip(self.root.iter(SIGNATURE), list(twin.iter(SIGNATURE)), strict=True):
            if signature in aside:
                double.tag = mark
        etree.strip_elements(twin, mark, with_tail=False)
        return twin
