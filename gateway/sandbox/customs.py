"""A stand-in for the customs system. It checks what it gets, and answers with a signed result.

The result codes are those of an older edition of the customs specification.
"""

import threading
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from gateway import limits
from gateway.customs import envelope
from gateway.customs.envelope import Envelope
from gateway.customs.facts import ACCEPTED, facts_of
from gateway.documents.files import PathLike, write_file
from gateway.documents.reader import Element, read_xml
from gateway.errors import InputError
from gateway.keys.signer import Signer
from gateway.reasons.schema import SchemaReason
from gateway.reasons.trust import TrustReason
from gateway.report import Extent, Report, Verdict
from gateway.sandbox.examples import CUSTOMS_INN
from gateway.sandbox.loopback import Request, Response
from gateway.sandbox.result import result_document
from gateway.sandbox.server import SandboxServer
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from gateway.signing import sign
from gateway.verifier import Verifier

BAD_SIGNATURE, INVALID_DOCUMENT, WRONG_ALBUM = "01.00051.01", "01.00071.01", "01.00071.03"
REPEATED = "02.00000.99"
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
_ADDRESS = "smtp://example.test/customs"


@dataclass(frozen=True, slots=True)
class Decision:
    code: str
    text: str
    document_id: str | None = None


class SandboxCustoms:
    """Call `answer`, or mount it on a `LoopbackServer`. It remembers EnvelopeIDs until it is dropped.

    Each answer is also written to the folder `answers`, which a gateway can watch as its inbox.
    """

    def __init__(
        self, signer: Signer, verifier: Verifier, catalogue: Catalogue, *, answers: PathLike | None = None
    ) -> None:
        self._signer, self._verifier, self._catalogue = signer, verifier, catalogue
        self._answers = None if answers is None else Path(answers)
        self._accepted: dict[str, tuple[int, bytes]] = {}
        self._lock = threading.Lock()

    def __call__(self, request: Request) -> Response:
        if request.method != "POST":
            return Response.post_only("a message in its envelope to this stand-in for the customs system")
        try:
            return Response(200, self.answer(request.body), "application/xml")
        except InputError as error:
            return Response.text(400, error)

    def answer(self, message: bytes) -> bytes:
        """The signed answer in its envelope. Raises InputError if there is no envelope to answer."""
        root = read_xml(message)
        opened = envelope.unwrap(root)
        try:
            key = str(uuid.UUID(opened.envelope_id or "")).upper()
        except ValueError:
            raise InputError("the message needs a transport envelope with a UUID as its EnvelopeID") from None
        decision = self._decide(root)
        with self._lock:
            if key in self._accepted:
                mark, earlier = self._accepted[key]
                if mark == hash(message):  # a retry, whose first answer may have been lost
                    return earlier
                decision = Decision(REPEATED, "this EnvelopeID was already used", decision.document_id)
            answer = self._write(decision, opened, key)
            if decision.code == ACCEPTED:
                self._accepted[key] = hash(message), answer
        return answer

    def _decide(self, root: Element) -> Decision:
        report = self._verifier.verify(root)
        document_id = _document_id(report)
        if report.verdict is not Verdict.VALID:
            problem = next(report.problems())
            return Decision(
                _CERTIFICATE_CODES.get(problem.reason, BAD_SIGNATURE), problem.message, document_id
            )
        if report.partial:
            return Decision(BAD_SIGNATURE, "only a part of the document is signed", document_id)
        for fault in validate(root, self._catalogue).problems:
            code = WRONG_ALBUM if fault.reason is SchemaReason.UNKNOWN_TYPE else INVALID_DOCUMENT
            return Decision(code, fault.message, document_id)
        return Decision(ACCEPTED, "accepted by the sandbox, which is not the customs service", document_id)

    def _write(self, decision: Decision, opened: Envelope, answered: str) -> bytes:
        own = str(uuid.uuid4()).upper()
        result = result_document(self._catalogue, own, decision.document_id, decision.code, decision.text)
        headers = (
            envelope.routing_header(own, _ADDRESS, [opened.sender or "unknown"], datetime.now(UTC), answered),
            envelope.declaring_header("CMN.00002" if decision.code == ACCEPTED else "CMN.00001"),
        )
        answer = envelope.wrap(sign(result, self._signer), headers)
        if self._answers:
            self._answers.mkdir(parents=True, exist_ok=True)
            write_file(self._answers / f"{own}.xml", answer)
        return answer


def mount_customs(server: SandboxServer, catalogue: Catalogue) -> None:
    """At /customs, trusting the server's own CA and authority."""
    ca = server.ca
    # Its answers are EAIS signatures, which allow only GOST keys, whatever the CA's own is.
    signer = ca.issue("Sandbox Customs", innle=CUSTOMS_INN, algorithm="gost256")
    verifier = Verifier(trust=ca.root_path, certs=ca.ca_path, crls=ca.crl_paths, authority=server.authority)
    customs = SandboxCustoms(signer, verifier, catalogue, answers=ca.folder / "answers")
    server.mount("customs", customs, limit=limits.DOCUMENT_BYTES)


def _document_id(report: Report) -> str | None:
    outermost = sorted(report.signatures, key=lambda each: (each.location or "").count("/"))[:1]
    for covered in (each for signature in outermost for each in signature.covered):
        if covered.extent is Extent.DOCUMENT and covered.content:
            found = facts_of(read_xml(covered.content)).document_id
            return found if found and len(found) <= 36 else None
    return None
