"""The archive, where a declarant keeps documents for customs to take by itself."""

from gateway.documents.elements import local_name
from gateway.sandbox.customs.answers import ACCEPTED, Answer, Writer, new_id
from gateway.sandbox.customs.memory import Memory
from gateway.sandbox.customs.received import Received, Refusal, same


class Archive:
    def __init__(self, memory: Memory, writer: Writer) -> None:
        self._memory, self._writer = memory, writer

    def create(self, message: Received) -> list[Answer]:
        if not same(message.field("ArchDeclID"), message.participant):
            return self._result(message, "10.00002.02", "ArchDeclID is not the sender's ParticipantID")
        archive = new_id()
        self._memory.put("archive", archive, message.participant)
        return self._result(message, ACCEPTED, "the archive is created", ArchID=archive)

    def add(self, message: Received) -> list[Answer]:
        archive, code = message.field("ArchID"), message.field("DocCode") or ""
        if not same(message.field("ArchDeclID"), message.participant):
            return self._result(message, "10.00002.02", "ArchDeclID is not the sender's ParticipantID")
        if not same(self._memory.get("archive", archive), message.participant):
            return self._result(message, "10.00002.01", "the participant has no archive with this ArchID")
        # The classifier that pairs codes with types is not at hand, so only the code's form is judged.
        if not (len(code) == 5 and code.isdigit()) or code == "00000":
            name = local_name(next(message.inner()).tag)
            return self._result(message, "10.00008.01", f"the DocCode {code} does not suit {name}")
        document = new_id()
        self._memory.put("archived", document, message.participant)
        return self._result(message, ACCEPTED, "the document is archived", ArchID=archive, ArchDocID=document)

    def holds(self, document: str | None, participant: str | None) -> bool:
        return same(self._memory.get("archived", document), participant)

    def require(self, document: str | None, participant: str | None) -> None:
        if not self.holds(document, participant):
            raise Refusal("10.00002.01", "the participant's archives hold no document with this ArchDocID")

    def _result(self, message: Received, code: str, text: str, **ids: str | None) -> list[Answer]:
        info = {"ArchDeclID": message.field("ArchDeclID"), **ids} if ids else None
        result = self._writer.result(message, code, text, "ArchResult", EADInfo=info)
        return [self._writer.message("CMN.00003", result, message)]
