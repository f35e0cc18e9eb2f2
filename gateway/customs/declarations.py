"""Reading a declaration, and making what has to go with it: the opening and the inventory."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from gateway.customs.building import Builder, Fields, derived_id
from gateway.customs.container import innermost, is_container, members
from gateway.customs.decisions import goods_number
from gateway.customs.exchange import Subject
from gateway.customs.facts import declarant_of, namespace_of
from gateway.customs.fields import MOSCOW, elements_at, text_at
from gateway.customs.table import Table
from gateway.documents.elements import child_elements, field_text, local_name
from gateway.documents.reader import Element

INVENTORY = "Inventory"
_ELECTRONIC = "0"
# An inventory may not be empty, so with nothing presented it lists the declaration itself.
_ITSELF = {"InvDocCode": "09035", "InvDocName": "Декларация на товары", "DocumentFormSign": _ELECTRONIC}


def documents_in(document: Element) -> list[Element]:
    """The members of a container, or else the document itself; each without its enveloping signatures."""
    return [innermost(each) for each in members(document)] if is_container(document) else [document]


def declarations_in(table: Table, document: Element) -> list[Element]:
    return [each for each in documents_in(document) if table.is_declaration(local_name(each.tag))]


def subject_of(table: Table, declaration: Element) -> Subject:
    root, declarant = local_name(declaration.tag), declarant_of(declaration)
    row = table.documents[root]
    goods = enumerate(elements_at(declaration, row.goods), 1)
    numbers = tuple(goods_number(text_at(each, row.goods_number), count) for count, each in goods)
    subject = Subject(
        root=root,
        namespace=namespace_of(declaration),
        document_id=text_at(declaration, "DocumentID"),
        goods=len(numbers),
        declarant={} if declarant is None else _organization(declarant),
    )
    return subject if numbers == subject.goods_numbers else replace(subject, numbered=numbers)


def opening(builder: Builder, subject: Subject, document_id: str) -> Element:
    return builder.build("ReqOpenProc", {"DocumentID": document_id, "Declarant": subject.declarant})


def inventory(
    builder: Builder, declaration: Element, subject: Subject, signer: tuple[str, str], now: datetime
) -> Element:
    """`signer` is the surname and name to give if the declaration does not say who filled it in."""
    surname, name = (
        text_at(declaration, f"FilledPerson/SigningDetails/{each}")
        for each in ("PersonSurname", "PersonName")
    )
    instance = {
        "InstanceNumber": "1",
        "InventoryInstanceDate": day_of(now),
        "InventoryInstancePerson": {"PersonSurname": surname or signer[0], "PersonName": name or signer[1]},
        "InventDocument": _presented(declaration) or _ITSELF,
    }
    fields = {
        "DocumentID": derived_id(INVENTORY, subject.document_id).upper(),
        "NumberOfInvent": "1",
        "GTDDocumentID": subject.document_id,
        "GTDPerson": subject.declarant,
        "InventoryInstance": instance,
    }
    return builder.build(INVENTORY, fields)


def day_of(moment: datetime) -> str:
    return moment.astimezone(MOSCOW).date().isoformat()


def _presented(declaration: Element) -> list[Fields]:
    """A document that several goods name is listed once."""
    lines: dict[tuple[str | None, ...], Fields] = {}
    for each in declaration.iter("{*}ESADout_CUPresentedDocument"):
        own = {local_name(field.tag): field_text(field) for field in child_elements(each)}
        code, number, date = map(own.get, ("PresentedDocumentModeCode", "PrDocumentNumber", "PrDocumentDate"))
        if code:
            line = {
                "InvDocCode": code,
                "InvDocName": (own.get("PrDocumentName") or code)[:250],
                "InvDocNumber": number,
                "InvDocDate": date,
                "ArchID": text_at(each, "RFG44PresentedDocId/ElectronicArchID"),
                "ArchDocID": text_at(each, "RFG44PresentedDocId/ElectronicDocumentID"),
                "InventLineID": own.get("RecordID"),
                "DocumentFormSign": _ELECTRONIC,
            }
            lines.setdefault((code, number or own.get("PrDocumentName"), date), line)
    return list(lines.values())


def _organization(party: Element) -> dict[str, Any]:
    """The names and numbers that every kind of party shares. Addresses differ from type to type."""
    fields: dict[str, Any] = {}
    for each in child_elements(party):
        name = local_name(each.tag)
        if name in ("OrganizationName", "ShortName"):
            fields[name] = field_text(each)
        elif name.endswith("OrganizationFeatures"):
            plain = (field for field in child_elements(each) if not child_elements(field))
            fields[name] = {local_name(field.tag): field_text(field) for field in plain}
    return fields
