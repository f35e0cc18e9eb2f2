"""An answer of customs, reduced to what bears on a declaration."""

from dataclasses import dataclass, replace
from datetime import datetime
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
# Of several documents in a container, the first of these speaks for it.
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


def read_answer(
    table: Table, document: Element, opened: Envelope, message_id: str, signed_at: datetime
) -> Answer:
    """`document` is what the signature covers. Of `opened`, only the headers are read."""
    inner = [innermost(each) for each in members(document)] if is_container(document) else []
    known = [(each, row) for each in inner or [document] if (row := _row_of(table, each))]
    if inner:
        known = sorted((each for each in known if each[1].role in _WEIGHT), key=_weight)
    speakers = [document, *(each for each, _ in known)]
    references = (texts_at(each, "RefDocumentID", "Response/RefDocumentID") for each in speakers)
    answer = Answer(
        message_id=message_id,
        role=Role.NOTICE,
        root=local_name(document.tag),
        signed_at=signed_at,
        headers=Headers(
            message_type=_short(opened.message_type),
            envelope_id=_short(opened.envelope_id),
            initial_envelope_id=_short(opened.initial_envelope_id),
            process_id=_short(opened.process_id),
        ),
        document_id=text_at(document, "DocumentID"),
        references=tuple(dict.fromkeys(each for found in references for each in found)),
        declaration_id=next(filter(None, (text_at(each, "GTDDocumentID") for each in speakers)), None),
    )
    if not known:
        return answer
    answer = replace(answer, **_content(table, *known[0], answer.headers.message_type))
    if answer.role is not Role.DECISION:
        return answer
    # A container may bring several decisions on one declaration.
    more = (
        (each, row)
        for each, row in known[1:]
        if row.role is Role.DECISION and same_id(text_at(each, "GTDDocumentID"), answer.declaration_id)
    )
    decisions = (each for mark in (known[0], *more) for each in _decisions(table, *mark))
    return replace(answer, decisions=latest_of(decisions))


def _row_of(table: Table, document: Element) -> DocumentRow | None:
    row = table.documents.get(local_name(document.tag))
    if row is None or row.role is Role.DECLARATION:
        return None
    return row if all(text_at(document, path) in values for path, values in row.only.items()) else None


def _weight(pair: tuple[Element, DocumentRow]) -> int:
    return _WEIGHT.index(pair[1].role)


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
        return content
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


def _decisions(table: Table, document: Element, row: DocumentRow) -> list[Decision]:
    outcomes = table.decisions.get(local_name(document.tag), {})
    places: list[tuple[str | None, list[Element]]] = [(None, elements_at(document, row.whole))]
    for count, goods in enumerate(elements_at(document, row.goods), 1):
        results = elements_at(goods, row.goods_result) if row.goods_result else [goods]
        places.append((goods_number(text_at(goods, row.goods_number), count), results))
    return [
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
    ]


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
