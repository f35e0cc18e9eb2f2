"""One layer of a message, as it is handed to a validator."""

import copy
import secrets
from dataclasses import dataclass

from lxml import etree

from gateway.documents.catalogue import DSIG
from gateway.documents.problems import Locator
from gateway.documents.reader import Element
from gateway.documents.schema import DocumentType

SIGNATURE = f"{{{DSIG}}}Signature"


@dataclass(frozen=True)
class Layer:
    """An element that one schema describes, and the enveloped signatures that the schema must not see."""

    root: Element
    kind: DocumentType
    locator: Locator
    aside: tuple[Element, ...] = ()

    def bare(self) -> Element:
        """The element without those signatures: itself where there are none, and otherwise a copy."""
        if not self.aside:
            return self.root
        twin = copy.deepcopy(self.root)
        aside = set(self.aside)
        mark = f"aside-{secrets.token_hex(8)}"  # a tag that the document cannot have used
        for signature, double in zip(self.root.iter(SIGNATURE), list(twin.iter(SIGNATURE)), strict=True):
            if signature in aside:
                double.tag = mark
        etree.strip_elements(twin, mark, with_tail=False)
        return twin
