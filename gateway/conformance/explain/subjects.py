"""Mistakes in what is digested, and in how its tree is written out."""

import copy
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from lxml import etree

from gateway.conformance.explain.model import Cause
from gateway.documents.elements import child_elements, text_of
from gateway.documents.reader import Element
from gateway.locale import say
from gateway.reasons.conformance import Mistake
from gateway.signatures.eais.digests import Target
from gateway.signatures.eais.layout import Placed
from transforms import eais_transform
from transforms.c14n import canonicalize
from transforms.c14n.methods import C14N_10, C14N_EXCLUSIVE
from transforms.markup import OBJECT, SIGNATURE, XSI_DROPPED
from transforms.nodeset import NodeSet

_PAYLOAD = Cause(
    Mistake.PAYLOAD_WITHOUT_OBJECT,
    say("the payload was digested without its Object element; section 9, step 4.2 transforms Object itself"),
)
_WHOLE = Cause(
    Mistake.WHOLE_DOCUMENT, say("the whole document was digested, and the second XPath was ignored")
)
_SIGNATURES = Cause(
    Mistake.SIGNATURES_KEPT,
    say("the earlier signatures were left in the digest; the first XPath drops every Signature element"),
)
_BLANK = Cause(Mistake.BLANK_TEXT_KEPT, say("blank text between elements was kept; 12.3.2.4 removes it"))
_XSI_KEPT = Cause(
    Mistake.XSI_KEPT, say("xsi:schemaLocation, xsi:type or xsi:nil was kept; 12.3.2.2 removes them")
)
_C14N = Cause(Mistake.PLAIN_C14N, say("plain Canonical XML was digested, without the normalisation of 12.3"))
_EXCLUSIVE = Cause(Mistake.PLAIN_C14N, say("Exclusive Canonical XML was digested, not the transform of 12.1"))
_AS_WRITTEN = Cause(Mistake.NOT_TRANSFORMED, say("the XML was digested as it is written, with no transform"))


@dataclass(frozen=True, slots=True)
class Source:
    """A way to get octets from the tree. Only `normalised` ones have the prefixes n1, n2 and so on."""

    causes: tuple[Cause, ...]
    render: Callable[[], bytes]
    normalised: bool = True


def sources(target: Target, placed: Placed) -> list[Source]:
    """Every mistaken way, for the right element and for those that are taken in its place."""
    found = list(_writers(target, ()))
    for cause, other in _other_targets(target, placed):
        render = partial(eais_transform, other.element, without_signatures=other.without_signatures)
        found += (Source((cause,), render), *_writers(other, (cause,)))
    if target.element.tag == OBJECT and not child_elements(target.element):
        found.append(Source((_PAYLOAD,), text_of(target.element).encode, normalised=False))
    if target.element is placed.document:
        found.append(Source((_SIGNATURES,), partial(_before_signing, target.element, placed.signature)))
    return found


def _other_targets(target: Target, placed: Placed) -> Iterator[tuple[Cause, Target]]:
    if target.element.tag == OBJECT and len(payloads := child_elements(target.element)) == 1:
        yield _PAYLOAD, Target(payloads[0])
    if target.without_signatures and placed.document is not None and target.element is not placed.document:
        yield _WHOLE, Target(placed.document, without_signatures=True)


def _writers(target: Target, before: tuple[Cause, ...]) -> Iterator[Source]:
    yield Source((*before, _BLANK), partial(_keeping, target, _shield_blank_text))
    yield Source((*before, _XSI_KEPT), partial(_keeping, target, _shield_xsi))
    yield Source((*before, _C14N), partial(_canonical, target, C14N_10), normalised=False)
    yield Source((*before, _EXCLUSIVE), partial(_canonical, target, C14N_EXCLUSIVE), normalised=False)
    yield Source((*before, _AS_WRITTEN), partial(_as_written, target), normalised=False)


def _keeping(target: Target, shield: Callable[[Element, str], None]) -> bytes:
    """The transform of a copy in which a mark hides something from normalisation. The mark is cut out."""
    twin, mark = _copy(target), f"-{secrets.token_hex(6)}"
    for element in twin.iter(etree.Element):
        shield(element, mark)
    return eais_transform(twin).replace(mark.encode(), b"")


def _shield_blank_text(element: Element, mark: str) -> None:
    if len(element) and element.text:
        element.text += mark
    for child in element:
        if child.tail:
            child.tail += mark


def _shield_xsi(element: Element, mark: str) -> None:
    for name in XSI_DROPPED:
        if (value := element.attrib.pop(name, None)) is not None:
            element.set(name + mark, value)


def _canonical(target: Target, method: str) -> bytes:
    # Only with signatures in it is a copy needed, which loses the declarations that the element inherits.
    has_signatures = target.without_signatures and target.element.find(f".//{SIGNATURE}") is not None
    return canonicalize(NodeSet.subtree(_copy(target) if has_signatures else target.element), method)


def _as_written(target: Target) -> bytes:
    return etree.tostring(_copy(target), encoding="utf-8", with_tail=False)


def _copy(target: Target) -> Element:
    twin = copy.deepcopy(target.element)
    if target.without_signatures:
        etree.strip_elements(twin, SIGNATURE, with_tail=False)
    return twin


def _before_signing(document: Element, signature: Element) -> bytes:
    twin = copy.deepcopy(document)
    del twin[document.index(signature) :]
    return eais_transform(twin)
