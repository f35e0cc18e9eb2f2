"""The parts of a Signature element (XML Signature, section 4)."""

import re
from dataclasses import dataclass
from typing import Self

from gateway.documents.elements import child_elements, has_text
from gateway.documents.reader import Element
from gateway.locale import say
from gateway.reasons.signature import Reason
from gateway.signatures.xmldsig.markup import (
    DS,
    REFERENCE,
    SIGNATURE_VALUE,
    NotCheckableError,
    XmlSignatureError,
    algorithm_of,
    name_of,
    one,
    optional,
)
from transforms.c14n.methods import C14N_10, C14N_EXCLUSIVE, C14N_METHODS
from transforms.markup import OBJECT

INCLUSIVE_NAMESPACES = f"{{{C14N_EXCLUSIVE}}}InclusiveNamespaces"
_ORDER = {
    "Signature": "SignedInfo SignatureValue (KeyInfo )?(Object )*",
    "SignedInfo": "CanonicalizationMethod SignatureMethod (Reference )+",
    "Reference": "(Transforms )?DigestMethod DigestValue ",
    "Transforms": "(Transform )+",
}


@dataclass(frozen=True, slots=True)
class Canonicalization:
    algorithm: str = C14N_10
    prefixes: frozenset[str] = frozenset()

    @classmethod
    def read(cls, method: Element | None) -> Self:
        """From a CanonicalizationMethod or a Transform. Without one, Canonical XML 1.0 applies."""
        if method is None:
            return cls()
        if (algorithm := algorithm_of(method)) not in C14N_METHODS:
            message = say("the canonicalization {algorithm} is not supported", algorithm=algorithm)
            raise NotCheckableError(message, Reason.UNSUPPORTED_ALGORITHM)
        listed = optional(method, INCLUSIVE_NAMESPACES)
        return cls(algorithm, frozenset(() if listed is None else listed.get("PrefixList", "").split()))


@dataclass(frozen=True, slots=True)
class Signature:
    element: Element
    signed_info: Element
    value: Element
    key_info: Element | None

    @classmethod
    def read(cls, element: Element) -> Self:
        require_order(element)
        signed_info = one(element, DS + "SignedInfo")
        require_order(signed_info)
        return cls(element, signed_info, one(element, SIGNATURE_VALUE), optional(element, DS + "KeyInfo"))

    @property
    def references(self) -> list[Element]:
        return self.signed_info.findall(REFERENCE)

    @property
    def objects(self) -> list[Element]:
        return self.element.findall(OBJECT)


def require_reference(reference: Element) -> None:
    require_order(reference)
    earlier = reference.itersiblings(REFERENCE, preceding=True)
    if reference.get("URI") is None and any(each.get("URI") is None for each in earlier):
        raise XmlSignatureError(say("only one Reference of a SignedInfo or a Manifest may lack a URI"))


def require_order(element: Element) -> None:
    """The children that the schema gives this element, and nothing else."""
    name = name_of(element)
    tags = (str(child.tag) for child in child_elements(element))
    found = "".join(f"{tag.removeprefix(DS) if tag.startswith(DS) else '?'} " for tag in tags)
    if has_text(element) or not re.fullmatch(_ORDER[name], found):
        wanted = re.sub(r"\((\w+) \)(.)", r"\1\2 ", _ORDER[name]).split()
        raise XmlSignatureError(
            say(
                "{name} must hold {wanted}, in that order, and nothing else",
                name=name,
                wanted=", ".join(wanted),
            )
        )
