"""Section 8: each element's attributes, children and text, as a writer must make them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gateway.authority.rules import is_valid_inn
from gateway.conformance.grading.clauses import graded
from gateway.conformance.results import failed, warning
from gateway.crypto import ber, der
from gateway.customs.identifiers import INN, UUID
from gateway.documents.elements import child_elements, has_text, local_name, text_of
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import InputError
from gateway.locale import joined, say
from gateway.pki.objects.armor import decode_base64
from gateway.pki.objects.certificate import read_certificate
from gateway.report import Check
from gateway.signatures.eais import profile
from gateway.signatures.eais.profile import NS
from transforms.markup import BLANK, XPATH, XSI_HINTS

_VERSION_3 = der.tagged(0, der.integer(2))

Rule = Callable[[str, Element], Iterator[Check]]


def is_der(node: ber.Node) -> bool:
    """Whether every length is definite and as short as can be, and no string is in pieces."""
    if not node.tag & ber.CONSTRUCTED:
        return node.raw == der.value(node.tag, node.content)
    whole = der.value(node.tag, b"".join(child.raw for child in node.children))
    return (
        node.tag != ber.CONSTRUCTED | ber.OCTET_STRING
        and node.raw == whole
        and all(map(is_der, node.children))
    )


def _algorithm(*allowed: str | None) -> Rule:
    def rule(clause: str, element: Element) -> Iterator[Check]:
        if (uri := element.get("Algorithm")) is not None and uri not in allowed:
            yield failed(
                clause, say("{tag} may not be {uri}", tag=local_name(element.tag), uri=repr(shorten(uri)))
            )

    return rule


def _transform(clause: str, element: Element) -> Iterator[Check]:
    yield from _algorithm(profile.TRANSFORM, XPATH)(clause, element)
    if (element.get("Algorithm") == XPATH) != (element.find(NS + "XPath") is not None):
        yield failed(clause, say("an XPath element goes with the XPath algorithm, and only with it"))


def _base64(clause: str, element: Element) -> Iterator[Check]:
    name, text = local_name(element.tag), text_of(element)
    if any(blank in text for blank in BLANK):
        yield failed(
            clause, say("{name} has white space in its base64, which a writer must remove", name=name)
        )
    try:
        if not decode_base64(text):
            yield failed(clause, say("{name} is empty", name=name))
    except InputError as error:
        yield failed(clause, joined(": ", [name, error]))


def _certificate(clause: str, element: Element) -> Iterator[Check]:
    yield from _base64(clause, element)
    try:
        node = ber.parse(read_certificate(decode_base64(text_of(element))).der)
        if not is_der(node):
            yield failed(clause, say("the certificate is in BER, not in DER"))
        if node.children[0].children[0].raw != _VERSION_3:
            yield failed(clause, say("the certificate is not of X.509 version 3"))
    except InputError as error:
        yield failed(clause, joined(": ", ["X509Certificate", error]))


def _uuid(clause: str, element: Element) -> Iterator[Check]:
    if not UUID.fullmatch(text := text_of(element).strip(BLANK)):
        yield failed(clause, say("MCDId {text} is not a UUID", text=repr(shorten(text))))


def _inn(clause: str, element: Element) -> Iterator[Check]:
    if not INN.fullmatch(text := text_of(element)):
        yield failed(clause, say("INNPrincipal {text} is not 10 or 12 digits", text=repr(shorten(text))))
    elif not is_valid_inn(text):
        yield warning(clause, say("INNPrincipal {text} has wrong check digits", text=text))


def _payload(clause: str, element: Element) -> Iterator[Check]:
    if len(child_elements(element)) + has_text(element) != 1:
        yield failed(clause, say("Object must hold either one element or text"))


@dataclass(frozen=True, slots=True)
class _Shape:
    """`children` is a pattern over their names, each followed by a space. None leaves them alone."""

    clause: str
    attributes: tuple[str, ...] = ()
    children: str | None = ""
    rule: Rule | None = None
    text: bool = False


_SHAPES = {
    "Signature": _Shape("8.1", (), "SignedInfo SignatureValue KeyInfo (Object )?"),
    "SignedInfo": _Shape("8.2", (), "CanonicalizationMethod SignatureMethod Reference Reference "),
    "CanonicalizationMethod": _Shape("8.3", ("Algorithm",), rule=_algorithm(profile.TRANSFORM)),
    "SignatureMethod": _Shape("8.4", ("Algorithm",), rule=_algorithm(*profile.SCHEMES)),
    "Reference": _Shape("8.5", ("URI",), "Transforms DigestMethod DigestValue "),
    "Transforms": _Shape("8.6", (), "(Transform ){1,3}"),
    "Transform": _Shape("8.7", ("Algorithm",), "(XPath )?", _transform),
    "XPath": _Shape("8.7", text=True),
    "DigestMethod": _Shape("8.8", ("Algorithm",), rule=_algorithm(*profile.DIGESTS)),
    "DigestValue": _Shape("8.9", rule=_base64, text=True),
    "KeyInfo": _Shape("8.10", ("Id",), "X509Data (MCDId )?(INNPrincipal )?"),
    "X509Data": _Shape("8.11", (), "X509Certificate "),
    "X509Certificate": _Shape("8.12", rule=_certificate, text=True),
    "MCDId": _Shape("8.13", rule=_uuid, text=True),
    "INNPrincipal": _Shape("8.14", rule=_inn, text=True),
    "SignatureValue": _Shape("8.15", rule=_base64, text=True),
    "Object": _Shape("8.16", ("Id",), None, _payload, text=True),
}


def grade_elements(signature: Element) -> Iterator[Check]:
    """A clause whose element is absent is left out; the parent's clause says whether it may be."""
    faults: dict[str, list[Check]] = {}
    waiting = [signature]
    for element in waiting:
        shape = _SHAPES[_name(element)]
        faults.setdefault(shape.clause, []).extend(_faults(element, shape))
        if shape.children:
            expected = re.findall(r"[A-Z]\w+", shape.children)
            waiting += (child for child in child_elements(element) if _name(child) in expected)
    for clause, found in faults.items():
        yield from graded(clause, found)


def _faults(element: Element, shape: _Shape) -> Iterator[Check]:
    name, clause = _name(element), shape.clause
    for attribute in shape.attributes:
        if attribute not in element.attrib:
            yield failed(
                clause, say("{name} lacks the attribute {attribute}", name=name, attribute=attribute)
            )
    if extra := sorted(set(element.attrib) - {*shape.attributes, *XSI_HINTS}):
        yield failed(
            clause,
            say("{name} may not have the attribute {extra}", name=name, extra=shorten(", ".join(extra))),
        )
    names = [_name(child) for child in child_elements(element)]
    if shape.children is not None and not re.fullmatch(shape.children, "".join(f"{each} " for each in names)):
        wanted = ", ".join(re.findall(r"[A-Z]\w+", shape.children)) or say("no element")
        yield failed(
            clause,
            say(
                "{name} holds {names}; the rules have {wanted}",
                name=name,
                names=shorten(joined(", ", names)) or say("nothing"),
                wanted=wanted,
            ),
        )
    if not shape.text and has_text(element):
        yield failed(clause, say("{name} may not hold text", name=name))
    if shape.rule:
        yield from shape.rule(clause, element)


def _name(element: Element) -> str:
    tag = str(element.tag)
    return tag.removeprefix(NS) if tag.startswith("{") else say("{tag} (in no namespace)", tag=tag)
