"""The transport envelope. Its headers lie outside every signature, so anybody on the way can change them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from lxml import etree

from gateway.documents.compressed import open_compressed
from gateway.documents.elements import field_text, has_text, local_name
from gateway.documents.reader import Element, read_xml
from gateway.documents.source import without_declaration
from gateway.errors import InputError
from gateway.locale import say
from gateway.schema.namespaces import ENVELOPE, HEADER_PREFIX, SOAP

ROUTING = f"{HEADER_PREFIX}RoutingInf:1.0"
APPLICATION = f"{HEADER_PREFIX}ApplicationInf:1.0"
DECLARING = f"{HEADER_PREFIX}EDHeader:2.0"

_HEADER, _BODY = f"{{{SOAP}}}Header", f"{{{SOAP}}}Body"
# With a prefix, so that no default namespace reaches into the body.
_START = f'<?xml version="1.0" encoding="UTF-8"?>\n<env:Envelope xmlns:env="{SOAP}">\n<env:Header>\n'.encode()


@dataclass(frozen=True, slots=True)
class Envelope:
    """A message taken apart. One that came without an envelope has `headers` None."""

    payload: Element
    headers: tuple[Element, ...] | None = None
    unpacked: bool = field(default=False, kw_only=True)

    def header(self, namespace: str) -> Element | None:
        return next((each for each in self.headers or () if etree.QName(each).namespace == namespace), None)

    def _text(self, namespace: str, path: str) -> str | None:
        header = self.header(namespace)
        return None if header is None else field_text(header.find(path, {"": namespace}))

    @property
    def envelope_id(self) -> str | None:
        return self._text(ROUTING, "EnvelopeID")

    @property
    def initial_envelope_id(self) -> str | None:
        return self._text(ROUTING, "InitialEnvelopeID")

    @property
    def sender(self) -> str | None:
        return self._text(ROUTING, "SenderInformation")

    @property
    def message_type(self) -> str | None:
        return self._text(DECLARING, "MessageType")

    @property
    def process_id(self) -> str | None:
        return self._text(DECLARING, "ProccessID")

    @property
    def participant_id(self) -> str | None:
        return self._text(DECLARING, "ParticipantID")

    @property
    def soft_version(self) -> str | None:
        return self._text(APPLICATION, "SoftVersion")

    @property
    def exchange_type(self) -> str | None:
        return self._text(DECLARING, "ReceiverCustoms/ExchType")

    @property
    def sender_customs(self) -> str | None:
        return self._text(DECLARING, "SenderCustoms/CustomsCode")

    @property
    def receiver_customs(self) -> str | None:
        return self._text(DECLARING, "ReceiverCustoms/CustomsCode")


def unwrap(root: Element) -> Envelope:
    """Open an envelope, and a Compressed body too. Raises InputError if it is unclear what it carries."""
    if root.tag != ENVELOPE:
        return Envelope(root)
    payload = payload_of(root)
    header = root.find(_HEADER)
    headers = () if header is None else tuple(_children(header))
    if packed := local_name(payload.tag) == "Compressed":
        payload = read_xml(open_compressed(payload))
    if local_name(payload.tag) in ("Envelope", "Compressed"):
        raise InputError(say("an envelope or a Compressed body inside another is not opened"))
    return Envelope(payload, headers, unpacked=packed)


def payload_of(envelope: Element) -> Element:
    """The one element in the Body, as it lies there. Raises InputError if the envelope is ambiguous."""
    parts = list(islice(_children(envelope), 3))
    if [part.tag for part in parts] not in ([_BODY], [_HEADER, _BODY]):
        raise InputError(say("the envelope must hold one Header and one Body, and nothing else"))
    documents = list(_children(parts[-1]))
    if len(documents) != 1:
        raise InputError(
            say("the envelope's Body must hold one document, and it holds {count}", count=len(documents))
        )
    return documents[0]


def _children(parent: Element) -> Iterator[Element]:
    if has_text(parent):
        raise InputError(say("the envelope has stray text in {tag}", tag=local_name(parent.tag)))
    return parent.iterchildren(etree.Element)


def wrap(document: bytes, headers: Iterable[Element]) -> bytes:
    """Put UTF-8 XML into an envelope. It is joined as text, so that no byte of a signature changes."""
    lines = (to_bytes(header) + b"\n" for header in headers)
    body = without_declaration(document)
    return b"".join((_START, *lines, b"</env:Header>\n<env:Body>", body, b"</env:Body>\n</env:Envelope>\n"))


def to_bytes(element: Element) -> bytes:
    return etree.tostring(element, encoding="utf-8", with_tail=False)


def routing_header(
    envelope_id: str, sender: str, receivers: Iterable[str], prepared: datetime, answers: str | None = None
) -> Element:
    return build(
        ROUTING,
        "RoutingInf",
        ("EnvelopeID", envelope_id),
        ("InitialEnvelopeID", answers),
        ("SenderInformation", sender),
        *(("ReceiverInformation", each) for each in receivers),
        ("PreparationDateTime", prepared.isoformat(timespec="seconds")),
    )


def application_header(soft_version: str) -> Element:
    return build(APPLICATION, "ApplicationInf", ("SoftVersion", soft_version))


def declaring_header(
    message_type: str,
    participant_id: str | None = None,
    customs: tuple[str, str] | None = None,
    *,
    process_id: str | None = None,
    sender_customs: tuple[str, str] | None = None,
) -> Element:
    """`customs` is the receiver's code and the kind of exchange, and `sender_customs` the sender's."""
    header = build(
        DECLARING,
        "EDHeader",
        ("MessageType", message_type),
        ("ProccessID", process_id),
        ("ParticipantID", participant_id),
    )
    for name, office in (("SenderCustoms", sender_customs), ("ReceiverCustoms", customs)):
        if office:
            header.append(build(DECLARING, name, ("CustomsCode", office[0]), ("ExchType", office[1])))
    return header


def build(namespace: str, name: str, *fields: tuple[str, str | None]) -> Element:
    """An element with those of its fields that have a value."""
    parent = etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})
    for child, text in fields:
        if text is not None:
            try:
                etree.SubElement(parent, f"{{{namespace}}}{child}").text = text
            except ValueError:
                raise InputError(
                    say("{name} holds a character that XML does not allow", name=child)
                ) from None
    return parent
