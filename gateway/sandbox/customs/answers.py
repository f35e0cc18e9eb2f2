"""Writing customs' messages: in the album's types if one is installed, and otherwise in the stand-ins."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gateway.customs import envelope
from gateway.customs.container import build_container
from gateway.documents.reader import Element, read_xml
from gateway.errors import UsageError
from gateway.keys.signer import Signer
from gateway.locale import say
from gateway.sandbox.customs.received import Received
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import version_order
from gateway.schema.json.from_json import TYPE, build
from gateway.signing import sign

ACCEPTED = "00.00000.00"
ADDRESS = "smtp://example.test/customs"
_TEXT_LENGTH, _ID_LENGTH = 250, 36

Fields = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Answer:
    type: str
    envelope_id: str
    data: bytes


def new_id() -> str:
    return str(uuid.uuid4()).upper()


def one_field(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:_TEXT_LENGTH])


def reference_to(message: Received) -> str | None:
    """Its DocumentID, if a RefDocumentID can hold that."""
    try:
        uuid.UUID(message.document_id or "")
    except ValueError:
        return None
    return message.document_id if len(message.document_id or "") == _ID_LENGTH else None


class Writer:
    def __init__(self, signer: Signer, catalogue: Catalogue) -> None:
        self._signer, self._catalogue = signer, catalogue
        kinds = sorted(catalogue.types(), key=lambda each: version_order(each.version))
        self.newest = {each.name: each for each in kinds}

    def document(self, name: str, refers_to: str | None, fields: Fields) -> Element:
        """Valid against its schema, with a new DocumentID."""
        if name not in self.newest:
            raise UsageError(
                say("the sandbox has no schema for its answer {name}; give it a whole album", name=name)
            )
        head = {TYPE: self.newest[name].tag, "DocumentID": new_id(), "RefDocumentID": refers_to}
        return build({**head, **fields}, self._catalogue)

    def result(self, answered: Received, code: str, text: str, name: str = "Result", **more: Any) -> Element:
        outcome = {"ResultCode": code, "ResultDescription": one_field(text), **more}
        return self.document(name, reference_to(answered), {"Response": {"ResultInformation": outcome}})

    def container(self, declaration: bytes, own: Sequence[Element]) -> Element:
        """The declaration as its declarant signed it, and customs' documents, each with its own signature."""
        signed = [declaration, *(sign(each, self._signer) for each in own)]
        return read_xml(build_container([read_xml(each) for each in signed], self._catalogue))

    def message(self, kind: str, document: Element, to: Received, *, initial: bool = True) -> Answer:
        """Addressed to the sender of `to`, in the procedure that it names."""
        own = new_id()
        routing = envelope.routing_header(
            own, ADDRESS, [to.sender or "unknown"], datetime.now(UTC), to.envelope_id if initial else None
        )
        declaring = envelope.build(
            envelope.DECLARING,
            "EDHeader",
            ("MessageType", kind),
            ("ProccessID", to.process_id and to.process_id[:_ID_LENGTH]),
            ("ParticipantID", to.participant and to.participant[:_TEXT_LENGTH]),
        )
        if to.office and to.office.isascii() and to.office.isdigit() and len(to.office) == 8:
            office = ("CustomsCode", to.office), ("ExchType", "19200")
            declaring.append(envelope.build(envelope.DECLARING, "SenderCustoms", *office))
        version = [envelope.application_header(to.soft_version)] if to.soft_version else []
        return Answer(kind, own, envelope.wrap(sign(document, self._signer), (routing, *version, declaring)))
