"""Where a new signature goes, and how its references reach the data."""

import mimetypes
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from lxml import etree

from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.documents.transform_errors import as_input_errors
from gateway.errors import InputError, RejectedError, UsageError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.signatures.advanced import Signing
from gateway.signatures.content import Content, Contents
from gateway.signatures.eais.profile import is_eais
from gateway.signatures.xades.examining import Examiner, Found
from gateway.signatures.xades.writing.building import EXCLUSIVE, add, new_id
from gateway.signatures.xades.writing.drafting import (
    Draft,
    add_filter,
    add_transform,
    copy_children,
    list_prefixes,
)
from gateway.signatures.xmldsig.markup import BASE64, CO_SIGNATURES, DS, ENVELOPED, is_carried
from gateway.signatures.xmldsig.message import Message, duplicate
from gateway.signatures.xmldsig.processing import process
from gateway.signatures.xmldsig.references import Role, is_apparatus
from transforms import select_part
from transforms.c14n.methods import C14N_10
from transforms.markup import DSIG, OBJECT, SIGNATURE

XML_TYPE, _BINARY_TYPE = "text/xml", "application/octet-stream"
_OBJECT_TYPE = DSIG + "Object"

_NEEDS_DEFAULT = etree.XPath(
    "boolean(//*[contains(name(), ':')]/@xsi:type[not(contains(., ':'))])",
    namespaces={"xsi": "http://www.w3.org/2001/XMLSchema-instance"},
)


def detached(content: Content, signing: Signing) -> Draft:
    name = content.source.name if isinstance(content.source, Path) else "content"
    uri = (
        quote(signing.options.name, safe="/:%?=&@+")
        if signing.options.name
        else quote(name, errors="replace")
    )
    draft = Draft(etree.Element(SIGNATURE, nsmap={"ds": DSIG}), signing)
    draft.refer(_guess_type(signing.options.name or name), URI=uri)
    return draft


def enveloping(content: Content, signing: Signing, pool: Sequence[Certificate]) -> Draft:
    """XML goes in as XML, unless that would break what it holds. All else goes in as base64."""
    name = content.source.name if isinstance(content.source, Path) else ""
    data, identifier = content.read(), new_id("object")
    is_xml = looks_like_xml(data) and "xml" in (signing.options.mime_type or XML_TYPE)
    payload = read_xml(data) if is_xml else None
    if payload is not None and (holder := _embedded(payload, identifier, pool)) is not None:
        signature = _parse_around(f'ds:Signature xmlns:ds="{DSIG}"', holder)
        draft = Draft(signature, signing)
        reference = draft.refer(XML_TYPE, Type=_OBJECT_TYPE, URI=f"#{identifier}")
        list_prefixes(add_transform(reference, EXCLUSIVE.algorithm), _declared_prefixes(payload))
        return draft
    draft = Draft(etree.Element(SIGNATURE, nsmap={"ds": DSIG}), signing)
    add(draft.element, OBJECT, data, Id=identifier, Encoding=BASE64)
    mime_type = XML_TYPE if is_xml else _guess_type(signing.options.name or name)
    add_transform(draft.refer(mime_type, Type=_OBJECT_TYPE, URI=f"#{identifier}"), BASE64)
    return draft


def enveloped(root: Element, signing: Signing, xpath: str | None, namespaces: Mapping[str, str]) -> Draft:
    """It leaves out the signatures that are children of the root, so that co-signers can follow."""
    _require_room(root)
    draft = Draft(add(root, SIGNATURE), signing)
    reference = draft.refer(XML_TYPE, URI="")
    add_transform(reference, ENVELOPED)
    if xpath is not None:
        _narrow(reference, root, xpath, namespaces)
    add_filter(reference, "subtract", CO_SIGNATURES, {})
    add_transform(reference, C14N_10)
    return draft


def with_room(root: Element) -> Element:
    """A Signature cannot hold its co-signatures, so it gets a parent that changes no canonical form."""
    return (
        _parse_around("Signatures", etree.tostring(root, encoding="utf-8")) if root.tag == SIGNATURE else root
    )


def beside(signatures: Sequence[Found], signing: Signing) -> Draft:
    """A co-signature, with the data references of the first signature."""
    first = signatures[0]
    outermost = [each.element for each in signatures if not is_carried(each.element)]
    parent = outermost[-1].getparent()
    assert first.parts and parent is not None
    draft = Draft(add(parent, SIGNATURE), signing)
    for each in (each for each in first.parts.references.direct if each.role in (Role.DATA, Role.MANIFEST)):
        attributes = {
            name: value for name in ("URI", "Type") if (value := each.element.get(name)) is not None
        }
        is_markup = bool(each.output and each.output.source is not None and not each.output.is_decoded)
        mime_type = first.claims.mime_types.get(each.element, XML_TYPE if is_markup else _BINARY_TYPE)
        reference = draft.refer(mime_type, **attributes)
        if (transforms := each.element.find(DS + "Transforms")) is not None:
            copy_children(transforms, add(reference, DS + "Transforms"))
    return draft


def refer_to_value(draft: Draft, value: Element) -> None:
    """An Id cannot be added to a value that lacks one, as that would break its time stamps."""
    kind = "http://uri.etsi.org/01903#CountersignedSignature"
    if identifier := value.get("Id"):
        reference = draft.refer(None, Type=kind, URI=f"#{identifier}")
    else:
        holders = list(draft.element.iterancestors(SIGNATURE))
        if value.getparent() is not holders[0]:
            raise RejectedError(
                say("that countersignature is under an archive time stamp, and its value has no Id")
            )
        reference = draft.refer(None, Type=kind, URI="")
        path = "here()/ancestor::*[local-name()='Signature'][2]/*[local-name()='SignatureValue']"
        add_filter(reference, "intersect", path, {})
    add_transform(reference, EXCLUSIVE.algorithm)


def _narrow(reference: Element, root: Element, xpath: str, namespaces: Mapping[str, str]) -> None:
    """The user means the document without signatures, and a filter sees it with them (RFC 3653, 3.3)."""
    with as_input_errors():
        part = select_part(root, xpath, namespaces)
    try:
        add_filter(reference, "intersect", f"({xpath})[1]", namespaces)
    except ValueError as error:
        raise UsageError(
            say("the XPath or its prefixes cannot be written as XML: {error}", error=error)
        ) from error
    if process(reference, Message(root, Contents())).region.tops != [part]:
        raise InputError(
            say(
                "the XPath selects something else once the signature is in the document; select the "
                "element by its name or Id, and not by counting from the end"
            )
        )


def _require_room(root: Element) -> None:
    for identifier in Message(root, Contents()).duplicates():
        raise RejectedError(
            say("{identifier}; sign the document as enveloping or detached", identifier=duplicate(identifier))
        )
    outermost = (each for each in root.iter(SIGNATURE) if not is_carried(each))
    holds_data = not all(map(is_apparatus, root.iterfind(f"{SIGNATURE}/{OBJECT}")))
    if root.tag == SIGNATURE or holds_data or any(map(is_eais, outermost)):
        raise RejectedError(
            say("an enveloped signature cannot cover this signed document; sign it as enveloping")
        )


def _embedded(payload: Element, identifier: str, pool: Sequence[Certificate]) -> bytes | None:
    """The Object, as text: moving the payload under a new parent would let lxml change its namespaces."""
    inner = etree.tostring(payload.getroottree(), encoding="utf-8")
    holder = b'<ds:Object xmlns:ds="%s" Id="%s">%s</ds:Object>' % (DSIG.encode(), identifier.encode(), inner)
    if next(Message(payload, Contents()).duplicates(), None) is not None:
        return None
    if next(payload.iter(SIGNATURE), None) is None:
        return holder
    inside = Examiner(read_xml(holder), Contents(), pool).signatures()
    return (
        holder if all(each.examination.report.intact for top in inside for each in top.everyone()) else None
    )


def _parse_around(start_tag: str, inner: bytes) -> Element:
    return read_xml(b"<%s>%s</%s>" % (start_tag.encode(), inner, start_tag.split()[0].encode()))


def _declared_prefixes(payload: Element) -> set[str]:
    """A value such as that of xsi:type may rely on any of them."""
    bindings = (binding for _, binding in etree.iterwalk(payload, events=("start-ns",)))
    prefixes = {binding[0] for binding in bindings if isinstance(binding, tuple) and binding[0]}
    return prefixes | ({"#default"} if _NEEDS_DEFAULT(payload) else set())


def _guess_type(name: str) -> str:
    """From Python's own table, so that the machine's makes no difference."""
    return mimetypes.MimeTypes().types_map[True].get(Path(name).suffix.lower(), _BINARY_TYPE)
