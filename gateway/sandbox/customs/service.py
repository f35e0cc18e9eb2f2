"""Taking a message in, once, and sending its answers."""

import hashlib
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gateway import limits
from gateway.documents.files import PathLike
from gateway.errors import InputError
from gateway.keys.signer import Signer
from gateway.sandbox.customs import checks
from gateway.sandbox.customs.answers import ACCEPTED, Answer, Writer, new_id, one_field, reference_to
from gateway.sandbox.customs.memory import Memory
from gateway.sandbox.customs.post import Post
from gateway.sandbox.customs.received import Received, Refusal
from gateway.sandbox.customs.router import RESULTS, Router
from gateway.sandbox.examples import CUSTOMS_INN
from gateway.sandbox.loopback import Request, Response
from gateway.sandbox.scenario import DELAY_SECONDS, Scenario
from gateway.sandbox.server import SandboxServer
from gateway.sandbox.stand_ins import demo_result
from gateway.schema.bundled import STAND_IN_NAMESPACE
from gateway.schema.catalogue import Catalogue
from gateway.verifier import Verifier


class SandboxCustoms:
    """Call `answer`, or mount it on a `LoopbackServer`.

    Every answer goes to the folder `answers`, which a gateway can watch as its inbox. With `folder`, it
    keeps its memory and a log there.
    """

    def __init__(
        self,
        signer: Signer,
        verifier: Verifier,
        catalogue: Catalogue,
        *,
        answers: PathLike | None = None,
        scenario: Scenario | None = None,
        delay: float = DELAY_SECONDS,
        seed: int | None = None,
        folder: Path | None = None,
    ) -> None:
        self.scenario = scenario or Scenario()
        self._verifier, self._catalogue, self._writer = verifier, catalogue, Writer(signer, catalogue)
        self._post = None if answers is None else Post(Path(answers), delay, seed)
        self._memory = Memory(folder and folder / "customs.db")
        self._log = folder and folder / "customs.log"
        self._lock = threading.Lock()

    def __call__(self, request: Request) -> Response:
        if request.method != "POST":
            return Response.post_only("a message in its envelope to this stand-in for the customs system")
        try:
            message = Received(request.body)
        except InputError as error:
            return Response.text(400, error)
        reply = self._take(message, request.body)
        return Response(200, reply, "application/xml") if reply else Response(202)

    def answer(self, message: bytes) -> bytes:
        """The error result, or else the receipt; nothing for a declarant's own result.

        Raises InputError if there is no envelope to answer.
        """
        return self._take(Received(message), message)

    @property
    def waiting(self) -> int:
        """How many late answers are still to come."""
        return self._post.waiting if self._post else 0

    def close(self) -> None:
        """Answers that were to come later come now."""
        with self._lock:
            if self._post:
                self._post.flush()
            self._memory.close()

    def _take(self, message: Received, data: bytes) -> bytes:
        fault = checks.content_fault(message, self._verifier, self._catalogue)
        digest = hashlib.sha256(data).hexdigest()
        with self._lock:
            router = Router(message, self.scenario, self._memory, self._writer)
            with self._memory.changing():
                earlier = self._memory.get("taken", message.envelope_id)
                if earlier and earlier["digest"] == digest and not earlier["strict"]:
                    self._note(message, "resent", "answered as before")  # the first reply may have been lost
                    return str(earlier["reply"]).encode()
                answers, refusal = self._handle(router, message, fault, repeated=bool(earlier))
                reply = b"" if not answers else answers[-1 if refusal else 0].data
                if not earlier and not (refusal and _is_plain(message)):
                    strict = "strict" in router.scenario.manners
                    taken = {"digest": digest, "reply": reply.decode(), "strict": strict}
                    self._memory.put("taken", message.envelope_id, taken)
                for envelope_id in (message.envelope_id, *(each.envelope_id for each in answers)):
                    self._memory.put("envelope", envelope_id)
            sent = " ".join(each.type for each in answers)
            self._note(message, *((refusal.code, refusal.text) if refusal else (ACCEPTED, sent)))
            if self._post:
                self._post.send(answers, router.scenario.manners)
        return reply

    def _handle(
        self, router: Router, message: Received, fault: Refusal | None, *, repeated: bool
    ) -> tuple[list[Answer], Refusal | None]:
        answers: list[Answer] = []
        silent = message.type in RESULTS
        try:
            if repeated:
                raise Refusal("02.00000.99", "this EnvelopeID was already used")
            if _is_plain(message):
                if fault:
                    raise fault
                text = "accepted by the sandbox, which is not the customs service"
                return [self._result("CMN.00002", message, ACCEPTED, text)], None
            router.check_headers()
            if not silent:  # the receipt precedes the checks of content, so an error can follow it
                answers.append(self._result("CMN.00002", message, ACCEPTED, "Сообщение получено (песочница)"))
            if fault:
                raise fault
            return answers + router.handle(), None
        except Refusal as refusal:
            if not silent:
                answers.append(self._result("CMN.00001", message, refusal.code, refusal.text))
            return answers, refusal

    def _result(self, kind: str, message: Received, code: str, text: str) -> Answer:
        known = self._writer.newest.get("Result")
        # A gateway that sends no document of the procedure need not have the stand-ins.
        if known and not (known.namespace == STAND_IN_NAMESPACE and _is_plain(message)):
            category = None if code == ACCEPTED else "2"
            result = self._writer.result(message, code, text, ResultCategory=category)
        else:
            result = demo_result(new_id(), reference_to(message), code, one_field(text))
        return self._writer.message(kind, result, message)

    def _note(self, message: Received, code: str, text: str) -> None:
        if self._log:
            now = datetime.now(UTC).isoformat(timespec="seconds")
            words = (now, message.type, message.envelope_id, message.process_id, code, text)
            with self._log.open("a", encoding="utf-8") as log:
                print(*(one_field(each or "-") for each in words), file=log)


def _is_plain(message: Received) -> bool:
    """Outside the procedure: it is only verified and validated."""
    return message.type is None or message.name == "DemoDeclaration"


def mount_customs(server: SandboxServer, catalogue: Catalogue, **options: Any) -> SandboxCustoms:
    """At /customs, trusting the server's own CA and authority. The options are those of SandboxCustoms."""
    ca = server.ca
    # Its answers are EAIS signatures, which allow only GOST keys, whatever the CA's own is.
    signer = ca.issue("Sandbox Customs", innle=CUSTOMS_INN, algorithm="gost256")
    verifier = Verifier(trust=ca.root_path, certs=ca.ca_path, crls=ca.crl_paths, authority=server.authority)
    options = {"answers": ca.folder / "answers", "folder": ca.folder, **options}
    customs = SandboxCustoms(signer, verifier, catalogue, **options)
    server.mount("customs", customs, limit=limits.DOCUMENT_BYTES)
    return customs
