"""The first steps: what the submitter says, the parsed message, and its direction."""

from dataclasses import dataclass, replace

from gateway.customs.container import is_signed, members
from gateway.customs.envelope import Envelope, unwrap
from gateway.customs.facts import Facts
from gateway.documents.reader import Element
from gateway.documents.source import Source
from gateway.errors import GatewayError, InputError
from gateway.journal.records import Direction
from gateway.pipeline.steps.case import Case, Reject
from gateway.reasons.pipeline import PipelineReason
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import as_xml, names_in
from transforms.markup import SIGNATURE


@dataclass
class Parsed:
    data: bytes
    source: Source
    envelope: Envelope

    @property
    def root(self) -> Element:
        return self.source.root

    def free(self) -> None:
        """Drop the tree before the signed bytes are parsed, so that only one is in memory."""
        del self.data, self.source, self.envelope


def take_options(case: Case) -> None:
    said = case.options
    case.direction, case.file_name = said.direction, f"{case.id}.xml"
    if said.direction is not Direction.INBOUND:
        case.process_id = said.process_id
        case.facts = Facts(
            message_type=said.message_type, customs_code=said.customs_code, principal=said.principal
        )


def parse(case: Case, data: bytes, catalogue: Catalogue) -> Parsed:
    """Where no direction was given, a signed message is inbound."""
    if case.direction is not Direction.INBOUND:
        data = _as_xml(case, data, catalogue)
    source = Source.read(data)
    try:
        envelope = unwrap(source.root)
    except InputError as error:
        raise Reject(PipelineReason.INVALID_ENVELOPE, str(error)) from error
    if case.direction is None:
        signed = _bears_signature(source.root, envelope.payload)
        case.direction = Direction.INBOUND if signed else Direction.OUTBOUND
    if case.direction is Direction.INBOUND:
        case.facts, case.process_id = Facts(), None
    return Parsed(data, source, envelope)


def _as_xml(case: Case, data: bytes, catalogue: Catalogue) -> bytes:
    """JSON that is refused keeps its names, so that it can be found in the journal."""
    try:
        return as_xml(data, catalogue)
    except GatewayError:
        document_type, document_id = names_in(data, catalogue)
        case.facts = replace(case.facts, document_type=document_type, document_id=document_id)
        raise


def _bears_signature(root: Element, payload: Element) -> bool:
    """A signature anywhere counts, lest moving it aside get the rest signed by us.

    The exception is a container that is yet to be signed, with documents that others have signed.
    """
    excused = {each for member in members(payload) if is_signed(member) for each in member.iter(SIGNATURE)}
    return any(each not in excused for tree in {root, payload} for each in tree.iter(SIGNATURE))
