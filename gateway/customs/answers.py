"""An answer of customs, reduced to what bears on a declaration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations
from typing import Any

from gateway.customs.container import innermost, is_container, members
from gateway.customs.decisions import Decision, goods_number, latest_of
from gateway.customs.envelope import Envelope
from gateway.customs.fields import elements_at, same_id, text_at, texts_at
from gateway.customs.table import DocumentRow, Role, Table
from gateway.documents.elements import local_name
from gateway.documents.reader import Element

_TEXT_LENGTH = 4000
_REMARKS = ("3", "4")  # the ResultCategory of a warning and of a notice
# Of a container's documents about one declaration, the first of these gives the role. Requests all count.
_WEIGHT = (Role.WITHDRAWAL, Role.DECISION, Role.REFUSAL, Role.REGISTRATION, Role.REQUEST, Role.DENIAL)


@dataclass(frozen=True, slots=True)
class RegistrationNumber:
    customs_code: str
    date: str
    serial: str
    addition: str | None = None

    def __str__(self) -> str:
        year, month, day = self.date[2:4], self.date[5:7], self.date[8:10]
        return f"{self.customs_code}/{day}{month}{year}/{self.serial}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Wanted:
    """One line of a request for documents."""

    position_id: str
    position: str | None = None
    code: str | None = None
    name: str | None = None
    number: str | None = None
    deadline: str | None = None
    """A date, as customs wrote it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Headers:
    """Unsigned, so they may find a declaration but never move it."""

    message_type: str | None = None
    envelope_id: str | None = None
    initial_envelope_id: str | None = None
    process_id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """All but `headers` comes from signed content, and so does `role`, except that of an acceptance."""

    message_id: str
    role: Role
    root: str
    signed_at: datetime
    headers: Headers = Headers()
    document_id: str | None = None
    references: tuple[str, ...] = ()
    declaration_id: str | None = None
    """GTDDocumentID."""
    process_id: str | None = None
    number: RegistrationNumber | None = None
    code: str | None = None
    text: str | None = None
    decisions: tuple[Decision, ...] = ()
    wanted: tuple[Wanted, ...] = ()
    archive_id: str | None = None
    archive_document_id: str | None = None
    part: int = 0
    """From 1, where one message tells of several declarations, and so makes several answers."""
    any_signer: bool = False
    """Its route had no `signed_by`, so it need not be from customs."""


def read_answers(
    table: Table, document: Element, opened: Envelope, message_id: str, signed_at: datetime
) -> tuple[Answer, ...]:
    """One for each declaration that it tells of, and at least one.

    `document` is what the signature covers. Of `opened`, only the headers are read.
    """
    headers = Headers(
        message_type=_short(opened.message_type),
        envelope_id=_short(opened.envelope_id),
        initial_envelope_id=_short(opened.initial_envelope_id),
        process_id=_short(opened.process_id),
    )
    blank = Answer(
        message_id=message_id,
        role=Role.NOTICE,
        root=local_name(document.tag),
        signed_at=signed_at,
        headers=headers,
        document_id=text_at(document, "DocumentID"),
    )
    whole = _read(table, document, blank)
    inner = (_read(table, innermost(each), blank) for each in members(document) if is_container(document))
    told = sorted((each for each in inner if each.role in _WEIGHT), key=lambda each: _WEIGHT.index(each.role))
    if not any(_is_alike(*pair) is False for pair in combinations(told, 2)):
        return (_merged(told or [whole], whole.references),)
    # What the container and its headers quote cannot hold for them all, so each goes by its own words.
    headers = replace(headers, initial_envelope_id=None, process_id=None)
    return tuple(
        replace(_merged(each), headers=headers, part=count) for count, each in enumerate(_groups(told), 1)
    )


def _read(table: Table, document: Element, blank: Answer) -> Answer:
    row = _row_of(table, document)
    return replace(
        blank,
        references=tuple(dict.fromkeys(texts_at(document, "RefDocumentID", "Response/RefDocumentID"))),
        declaration_id=text_at(document, "GTDDocumentID"),
        **(_content(table, document, row, blank.headers.message_type) if row else {}),
    )


def _is_alike(one: Answer, other: Answer) -> bool | None:
    """Whether two documents are about one declaration. None if they do not tell."""
    if one.declaration_id and other.declaration_id:
        return same_id(one.declaration_id, other.declaration_id)
    if one.number and other.number:
        return str(one.number) == str(other.number)
    if one.root == other.root and one.references and other.references:
        return same_id(one.references[0], other.references[0])
    return None


def _groups(told: list[Answer]) -> list[list[Answer]]:
    groups: list[list[Answer]] = []
    for each in told:
        fitting = (group for group in groups if {_is_alike(each, one) for one in group} - {None} == {True})
        if group := next(fitting, None):
            group.append(each)
        else:
            groups.append([each])
    return groups


def _merged(told: Sequence[Answer], references: tuple[str, ...] = ()) -> Answer:
    decisions = (one for each in told for one in each.decisions if told[0].role is Role.DECISION)
    return replace(
        told[0],
        references=tuple(dict.fromkeys((*references, *(one for each in told for one in each.references)))),
        declaration_id=next((each.declaration_id for each in told if each.declaration_id), None),
        number=next((each.number for each in told if each.number), None),
        decisions=latest_of(decisions),
        wanted=tuple(line for each in told for line in each.wanted),
    )


def _row_of(table: Table, document: Element) -> DocumentRow | None:
    row = table.documents.get(local_name(document.tag))
    if row is None or row.role is Role.DECLARATION:
        return None
    return row if all(text_at(document, path) in values for path, values in row.only.items()) else None


def _content(table: Table, document: Element, row: DocumentRow, message_type: str | None) -> dict[str, Any]:
    content: dict[str, Any] = {
        "role": row.role,
        "root": local_name(document.tag),
        "process_id": text_at(document, row.procedure),
        "number": next(map(_number, elements_at(document, row.number)), None),
    }
    if row.role in (Role.RECEIPT, Role.ARCHIVE_RESULT):
        return content | _result(table, document, row.role, message_type)
    if row.role is Role.DECISION:
        return content | {"decisions": _decisions(table, document, row)}
    if row.role is Role.REQUEST:
        return content | {"wanted": _wanted(document)}
    return content | {"code": text_at(document, row.code), "text": _words(document, *row.texts)}


def _number(field: Element) -> RegistrationNumber | None:
    office, date, serial = (text_at(field, each) for each in ("CustomsCode", "RegistrationDate", "GTDNumber"))
    if not (office and date and serial):
        return None
    return RegistrationNumber(office, date[:10], serial, text_at(field, "AddNumber"))


def _result(table: Table, document: Element, role: Role, message_type: str | None) -> dict[str, Any]:
    lines = elements_at(document, "Response/ResultInformation")
    errors = [
        each
        for each in lines
        if table.is_error(text_at(each, "ResultCode") or "")
        and text_at(each, "ResultCategory") not in _REMARKS
    ]
    if errors:
        role = Role.ERROR
    elif role is Role.RECEIPT and table.role_of_type(message_type) is Role.ACCEPTANCE:
        role = Role.ACCEPTANCE
    told = errors or lines
    return {
        "role": role,
        "code": text_at(told[0], "ResultCode") if told else None,
        "text": _joined([text for each in told for text in texts_at(each, "ResultDescription")]),
        "archive_id": text_at(document, "Response/ResultInformation/EADInfo/ArchID"),
        "archive_document_id": text_at(document, "Response/ResultInformation/EADInfo/ArchDocID"),
    }


def _decisions(table: Table, document: Element, row: DocumentRow) -> tuple[Decision, ...]:
    outcomes = table.decisions.get(local_name(document.tag), {})
    places: list[tuple[str | None, list[Element]]] = [(None, elements_at(document, row.whole))]
    for count, goods in enumerate(elements_at(document, row.goods), 1):
        results = elements_at(goods, row.goods_result) if row.goods_result else [goods]
        places.append((goods_number(text_at(goods, row.goods_number), count), results))
    return tuple(
        Decision(
            goods=number,
            code=code,
            outcome=outcomes.get(code),
            at=_moment(each) or None,
            text=_words(each, *row.texts),
        )
        for number, results in places
        for each in results
        if (code := text_at(each, "DecisionCode"))
    )


def _moment(result: Element) -> str:
    date = text_at(result, "DateInf")
    return (
        "T".join([date[:10], *texts_at(result, "TimeInf")]) if date else text_at(result, "DecisionDate") or ""
    )


def _wanted(request: Element) -> tuple[Wanted, ...]:
    return tuple(
        Wanted(
            position_id=text_at(line, "RequestPositionID") or text_at(line, "Position") or str(count),
            position=text_at(line, "Position"),
            code=text_at(line, "DocCode"),
            name=text_at(line, "PrDocumentName"),
            number=text_at(line, "PrDocumentNumber"),
            deadline=text_at(line, "DateLimit") or text_at(request, "DateLimit"),
        )
        for count, line in enumerate(elements_at(request, "RequestedDoc"), 1)
    )


def _words(parent: Element, *paths: str) -> str | None:
    return _joined(texts_at(parent, *paths))


def _joined(texts: list[str]) -> str | None:
    return " ".join(dict.fromkeys(texts))[:_TEXT_LENGTH] or None


def _short(header: str | None) -> str | None:
    return header and header[:250]
