"""A declarant's message, as the stand-in reads it."""

import uuid
from collections.abc import Iterator

from gateway.customs.container import innermost
from gateway.customs.envelope import unwrap
from gateway.documents.elements import field_text, local_name
from gateway.documents.reader import Element, read_xml
from gateway.errors import InputError

_HOLDERS = ("{*}DocBody", "{*}ArchDoc", "{*}DocResponseBody")


class Refusal(Exception):
    """Ends the handling of a message with an error result."""

    def __init__(self, code: str, text: str) -> None:
        self.code, self.text = code, text


class Received:
    """Raises InputError if there is no envelope to answer."""

    def __init__(self, data: bytes) -> None:
        self.root = read_xml(data)
        self.document = innermost(unwrap(self.root).payload)
        try:
            self.envelope_id = str(uuid.UUID(self._header("RoutingInf/EnvelopeID") or "")).upper()
        except ValueError:
            raise InputError("the message needs a transport envelope with a UUID as its EnvelopeID") from None
        self.initial_id = self._header("RoutingInf/InitialEnvelopeID")
        self.sender = self._header("RoutingInf/SenderInformation")
        self.soft_version = self._header("ApplicationInf/SoftVersion")
        self.type = self._header("EDHeader/MessageType")
        self.process_id = self._header("EDHeader/ProccessID")
        self.participant = self._header("EDHeader/ParticipantID")
        self.office = self._header("EDHeader/ReceiverCustoms/CustomsCode")
        self.exchange = self._header("EDHeader/ReceiverCustoms/ExchType")
        self.name = local_name(self.document.tag)
        self.document_id = self.field("DocumentID")

    def _header(self, path: str) -> str | None:
        return field(self.root, f"Header/{path}")

    def field(self, path: str) -> str | None:
        return field(self.document, path)

    def inner(self, name: str | None = None) -> Iterator[Element]:
        """The documents that this one carries, without their signatures."""
        for holder in self.document.iter(*_HOLDERS):
            for document in map(innermost, holder.iterchildren("{*}*")):
                if name in (None, local_name(document.tag)):
                    yield document

    def document_ids(self) -> list[str]:
        found = (field(each, "DocumentID") for each in (self.document, *self.inner()))
        return [each.upper() for each in found if each]


def find_all(element: Element, path: str) -> list[Element]:
    """By local names, since namespaces change with each album."""
    return element.findall("/".join(f"{{*}}{name}" for name in path.split("/")))


def field(element: Element, path: str) -> str | None:
    return field_text(next(iter(find_all(element, path)), None)) or None


def same(first: str | None, second: str | None) -> bool:
    """Of two ids, which may differ in letter case."""
    return (first or "").upper() == (second or "").upper()
