"""The documents that a declarant sends after a declaration, or to an archive. Each comes back unsigned."""

import base64
import textwrap
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePosixPath

from gateway import limits
from gateway.customs.answers import Answer, RegistrationNumber
from gateway.customs.building import PLACE, Builder, derived_id
from gateway.customs.container import fill_members
from gateway.customs.declarations import day_of
from gateway.customs.envelope import to_bytes
from gateway.customs.exchange import Subject
from gateway.customs.facts import ACCEPTED
from gateway.documents.files import size_text
from gateway.errors import InputError, LimitError
from gateway.locale import say

_FILE_NAME_LENGTH = 50
_LINE_LENGTH = 250


@dataclass(frozen=True, slots=True)
class Archived:
    """Where a document lies in customs' archive."""

    archive_id: str
    document_id: str


def binary_document(builder: Builder, owner_id: str, file_name: str, data: bytes) -> bytes:
    """A PDF, a scan or any other file as a FreeBinaryDoc, to be enclosed in the document `owner_id`."""
    if not data:
        raise InputError(say("{name} is empty", name=file_name))
    if len(data) > limits.BINARY_DOCUMENT_BYTES:
        limit = size_text(limits.BINARY_DOCUMENT_BYTES)
        raise LimitError(
            say(
                "{file_name} is over {limit}, the most that customs takes as one file; split it",
                file_name=file_name,
                limit=limit,
            )
        )
    name = PurePosixPath("".join(each if each.isprintable() else "_" for each in file_name) or "file")
    suffix = name.suffix[:10]
    fields = {
        "DocumentID": derived_id(owner_id, "file").upper(),
        "DocumentInfo": {"PrDocumentName": name.name[:_LINE_LENGTH]},
        "DocumentBody": {
            "FileName": name.stem[: _FILE_NAME_LENGTH - len(suffix)] + suffix,
            "FileData": base64.b64encode(data).decode(),
        },
    }
    return to_bytes(builder.build("FreeBinaryDoc", fields))


def response(
    builder: Builder,
    document_id: str,
    request: Answer,
    position_id: str,
    content: bytes | Archived,
    participant_id: str | None,
) -> bytes:
    """`content` is an XML document in UTF-8, or its place in the participant's archive."""
    fields = {
        "DocumentID": document_id,
        "RefDocumentID": request.document_id,
        "RequestPositionID": position_id,
    }
    if isinstance(content, Archived):
        place = {"ArchID": content.archive_id, "ArchDeclID": participant_id, "ArchDocID": content.document_id}
        return to_bytes(builder.build("EPS_DocResponse", {**fields, "ArchDocumentInfo": place}))
    holder = {"DocResponse": {"DocResponseBody": {PLACE: None}}}
    return fill_members(builder.build("EPS_DocResponse", {**fields, **holder}), [content])


def withdrawal(
    builder: Builder,
    document_id: str,
    subject: Subject,
    number: RegistrationNumber,
    reason: str,
    now: datetime,
) -> bytes:
    parts = {"CustomsCode": number.customs_code, "RegistrationDate": number.date, "GTDNumber": number.serial}
    fields = {
        "DocumentID": document_id,
        "SendDate": day_of(now),
        "RecallReason": textwrap.wrap(reason, _LINE_LENGTH),
        "Applicant": subject.declarant,
        "DocumentNumber": {"DocNumber": {**parts, "AddNumber": number.addition}},
    }
    return to_bytes(builder.build("InqRecallGTD", fields))


def closing(builder: Builder, document_id: str, subject: Subject, process_id: str) -> bytes:
    fields = {"DocumentID": document_id, "CloseProcedureID": process_id, "Declarant": subject.declarant}
    return to_bytes(builder.build("ReqCloseProc", fields))


def receipt(builder: Builder, document_id: str, answer: Answer) -> bytes:
    result = {"ResultCode": ACCEPTED, "ResultDescription": "Сообщение получено"}
    fields = {
        "DocumentID": document_id,
        "RefDocumentID": answer.document_id,
        "Response": {"ResultInformation": result},
    }
    return to_bytes(builder.build("Result", fields))


def new_archive(builder: Builder, document_id: str, participant_id: str, name: str) -> bytes:
    fields = {"DocumentID": document_id, "ArchiveName": name, "ArchDeclID": participant_id}
    return to_bytes(builder.build("ArchCreateRequest", fields))


def archive_entry(
    builder: Builder, document_id: str, participant_id: str, archive_id: str, code: str, content: bytes
) -> bytes:
    fields = {
        "DocumentID": document_id,
        "ArchDeclID": participant_id,
        "ArchID": archive_id,
        "DocCode": code,
        "ArchDoc": {PLACE: None},
    }
    return fill_members(builder.build("ArchAddDocRequest", fields), [content])
