"""What customs demands of every message. The result codes are those of a 2014 router."""

import re

from gateway.customs.identifiers import CUSTOMS_CODE
from gateway.documents.text import shorten
from gateway.reasons.schema import SchemaReason
from gateway.reasons.trust import TrustReason
from gateway.report import Verdict
from gateway.sandbox.customs.memory import Memory
from gateway.sandbox.customs.received import Received, Refusal
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from gateway.verifier import Verifier

_BAD_SIGNATURE = "01.00051.01"
_CERTIFICATE_CODES: dict[str | None, str] = {
    TrustReason.CERTIFICATE_EXPIRED: "01.00052.02",
    TrustReason.CERTIFICATE_NOT_YET_VALID: "01.00052.02",
    TrustReason.REVOKED: "01.00052.04",
    TrustReason.CA_REVOKED: "01.00052.04",
    TrustReason.WRONG_KEY_USAGE: "01.00052.06",
    TrustReason.NO_TRUST_ANCHOR: "01.00052.07",
    TrustReason.NO_PATH: "01.00052.07",
    TrustReason.REVOCATION_UNKNOWN: "01.00052.08",
    TrustReason.REVOCATION_STALE: "01.00052.08",
    TrustReason.REVOCATION_UNAVAILABLE: "01.00052.08",
}
# The stand-in has no register of participants or offices, so these values play those that one would refuse.
_PARTICIPANTS = {
    "unknown": ("01.00022.01", "is not registered"),
    "barred": ("01.00024.01", "is barred from the exchange"),
    "expired": ("01.00047.01", "is no longer registered"),
}
_UNKNOWN_SENDER, _UNKNOWN_OFFICE, _OLD_VERSION = "/unknown", "99999999", "0.0.0"
_SOFT_VERSION = re.compile(r"([0-9]+(?:\.[0-9]+)+)/([0-9]+(?:\.[0-9]+)+)")


def check_participant(message: Received, memory: Memory) -> None:
    if not message.participant:
        raise Refusal("01.00021.01", "the header has no ParticipantID")
    if known := _PARTICIPANTS.get(message.participant):
        raise Refusal(known[0], f"the participant {known[1]}")
    if not message.sender or message.sender.endswith(_UNKNOWN_SENDER):
        raise Refusal("01.00023.01", "the address in SenderInformation is not known")
    address = memory.get("participant", message.participant)
    if address not in (None, message.sender):
        raise Refusal("01.00022.01", f"this participant writes from {address}, and not from {message.sender}")


def check_receiver(message: Received) -> None:
    if not message.office:
        raise Refusal("01.00037.01", "the header has no ReceiverCustoms with a CustomsCode")
    if not message.exchange:
        raise Refusal("01.00039.01", "ReceiverCustoms has no ExchType")
    if message.office == _UNKNOWN_OFFICE or not CUSTOMS_CODE.fullmatch(message.office):
        raise Refusal("01.00038.01", f"the customs office {shorten(message.office)} is not known")


def check_version(message: Received, *, opening: bool) -> None:
    if not message.soft_version:
        raise Refusal("01.00034.01", "the header has no ApplicationInf with a SoftVersion")
    versions = _SOFT_VERSION.fullmatch(message.soft_version)
    if opening and not versions:
        raise Refusal("09.00011.01", "SoftVersion must be the album's version, /, and the specification's")
    if versions and versions[1] == _OLD_VERSION:
        raise Refusal("03.00101.01", "the album's version in SoftVersion is not in force")
    if versions and versions[2] == _OLD_VERSION:
        raise Refusal("03.00102.01", "the specification's version in SoftVersion is not in force")


def check_ids(message: Received, memory: Memory) -> None:
    if message.initial_id and not memory.get("envelope", message.initial_id):
        raise Refusal("03.00028.01", "InitialEnvelopeID names no message of this exchange")
    seen = set()
    for each in message.document_ids():
        if each in seen or memory.get("document", each):
            raise Refusal("03.00029.01", f"the DocumentID {each} was already used")
        seen.add(each)


def content_fault(message: Received, verifier: Verifier, catalogue: Catalogue) -> Refusal | None:
    """Of the signatures and the schemas. It needs no memory, so several threads may ask at once."""
    report = verifier.verify(message.root)
    if report.verdict is not Verdict.VALID:
        problem = next(report.problems())
        return Refusal(_CERTIFICATE_CODES.get(problem.reason, _BAD_SIGNATURE), problem.message)
    if report.partial:
        return Refusal(_BAD_SIGNATURE, "only a part of the document is signed")
    for fault in validate(message.root, catalogue).problems:
        code = "01.00071.03" if fault.reason is SchemaReason.UNKNOWN_TYPE else "01.00071.01"
        return Refusal(code, fault.message)
    return None
