"""The customs system's router: which message may come when, and what each is answered with."""

from collections.abc import Callable
from datetime import datetime

from gateway.customs.fields import MOSCOW
from gateway.errors import UsageError
from gateway.sandbox.customs import checks
from gateway.sandbox.customs.answers import ACCEPTED, Answer, Writer, new_id
from gateway.sandbox.customs.archive import Archive
from gateway.sandbox.customs.memory import Memory
from gateway.sandbox.customs.office import Office
from gateway.sandbox.customs.procedure import Procedure, terms_of
from gateway.sandbox.customs.received import Received, Refusal, field, find_all, same
from gateway.sandbox.scenario import Scenario

RESULTS = ("CMN.00001", "CMN.00002", "CMN.00004")
_OPENING, _IMPORT, _EXPORT = "ED.11001", "CMN.11023", "CMN.11024"
_ARCHIVE = ("CMN.00201", "CMN.00202")
# For each type of declaration: its direction, and the customs procedures that go only the other way.
_DIRECTIONS = {_IMPORT: ("ИМ", ("10", "21", "23", "31")), _EXPORT: ("ЭК", ("40",))}


class Router:
    """Handles one message. `scenario` becomes that of its procedure, or its own, as these are found."""

    _procedure: Procedure

    def __init__(self, message: Received, scenario: Scenario, memory: Memory, writer: Writer) -> None:
        self.scenario = scenario
        self._message, self._memory, self._writer = message, memory, writer
        self._archive = Archive(memory, writer)
        self._types: dict[str | None, tuple[str, Callable[[], list[Answer]]]] = {
            _OPENING: ("ReqOpenProc", self._open),
            _IMPORT: ("ED_Container", self._declare),
            _EXPORT: ("ED_Container", self._declare),
            "ED.11004": ("EPS_DocResponse", self._take_document),
            "CMN.11011": ("InqRecallGTD", self._withdraw),
            "ED.10003": ("ReqCloseProc", self._close),
            "CMN.00201": ("ArchCreateRequest", lambda: self._archive.create(message)),
            "CMN.00202": ("ArchAddDocRequest", lambda: self._archive.add(message)),
        }

    def check_headers(self) -> None:
        """What is checked before the receipt."""
        message = self._message
        checks.check_participant(message, self._memory)
        checks.check_receiver(message)
        checks.check_version(message, opening=message.type == _OPENING)
        if message.type in self._types and message.type not in (_OPENING, *_ARCHIVE):
            self._procedure = Procedure.named_by(message, self._memory)
            self.scenario = self.scenario.changed(self._procedure.scenario)
        if message.type in (_OPENING, *_DIRECTIONS):
            try:
                self.scenario = self.scenario.marked_in(next(message.inner("ESADout_CU"), message.document))
            except UsageError as error:
                raise Refusal("01.00071.01", str(error)) from None

    def handle(self) -> list[Answer]:
        """What follows the receipt, for a message whose signatures and schemas hold."""
        message = self._message
        checks.check_ids(message, self._memory)
        root, act = self._types.get(message.type, (message.name, list))
        if message.name != root:
            raise Refusal("01.00072.01", f"{message.type} must carry {root}, and it carries {message.name}")
        answers = act()
        if hasattr(self, "_procedure"):
            self._procedure.keep(self._memory)
        self._memory.put("participant", message.participant or "", message.sender)
        for each in message.document_ids():
            self._memory.put("document", each)
        return answers

    def _open(self) -> list[Answer]:
        if self.scenario.outcome == "no-permit":
            return []
        message = self._message
        self._procedure = Procedure(new_id(), terms_of(message), str(self.scenario))
        fields = {"ProcedureID": self._procedure.id}
        permit = self._writer.document("PermitOpenProc", message.document_id, fields)
        message.process_id = self._procedure.id
        return [self._writer.message("ED.11002", permit, message)]

    def _declare(self) -> list[Answer]:
        self._check_container()
        if self._procedure.declaration:
            raise Refusal("01.00041.01", "the procedure already has a registered declaration")
        if self.scenario.outcome == "error":
            raise Refusal("01.00071.01", "Декларация не прошла форматный контроль (песочница)")
        if self.scenario.outcome in ("silence", "no-permit"):
            return []
        opened_as, self._procedure.scenario = self._procedure.scenario, str(self.scenario)
        answers = [self._passed_on(), *self._office().take(self._message)]
        if not self._procedure.declaration:  # a corrected declaration does not inherit the refusal
            self._procedure.scenario = opened_as
        return answers

    def _check_container(self) -> None:
        message = self._message
        declarations = list(message.inner("ESADout_CU"))
        if len(declarations) != 1 or len(list(message.inner("Inventory"))) != 1:
            raise Refusal("03.00014.01", "the container must hold one ESADout_CU and one Inventory")
        if message.type == _IMPORT and any(field(each, "RefDocumentID") for each in message.inner()):
            raise Refusal("03.00027.10", f"no document inside {_IMPORT} may have a RefDocumentID")
        direction, barred = _DIRECTIONS[message.type or ""]
        found, mode = (field(declarations[0], name) for name in ("CustomsProcedure", "CustomsModeCode"))
        if found != direction or mode in barred:
            raise Refusal("01.00046.01", f"{message.type} does not suit a declaration {found} {mode or ''}")

    def _take_document(self) -> list[Answer]:
        message, procedure = self._message, self._procedure
        if not message.initial_id or not same(message.initial_id, procedure.request.get("EnvelopeID")):
            raise Refusal("03.00028.01", "InitialEnvelopeID must name the request for documents")
        if not (reference := message.field("RefDocumentID")):
            raise Refusal("03.00027.01", "RefDocumentID must name the request for documents")
        line = (message.field("RequestPositionID") or "").upper()
        if not same(reference, procedure.request["DocumentID"]) or line not in procedure.lines:
            raise Refusal("02.00001.01", "RefDocumentID and RequestPositionID name no line of the request")
        if archived := message.field("ArchDocumentInfo/ArchDocID"):
            self._archive.require(archived, message.participant)
        procedure.lines[line] = True
        if procedure.decided or not all(procedure.lines.values()):
            return [self._passed_on()]
        return [self._passed_on(), self._office().decide(self._declared())]

    def _withdraw(self) -> list[Answer]:
        quoted = find_all(self._message.document, "DocumentNumber/DocNumber")
        number = self._procedure.number
        if not (number and quoted and all(field(quoted[0], key) == each for key, each in number.items())):
            raise Refusal("02.00001.01", "no declaration of this procedure has that registration number")
        return [self._passed_on(), self._office().withdraw(self._message, self._declared())]

    def _close(self) -> list[Answer]:
        message, procedure = self._message, self._procedure
        if not same(message.field("CloseProcedureID"), procedure.id):
            raise Refusal("01.00041.01", "CloseProcedureID is not the header's ProccessID")
        procedure.closed = True
        now = datetime.now(MOSCOW).isoformat(timespec="seconds")
        fields = {"CloseProcedureID": procedure.id, "CloseDateTime": now}
        notice = self._writer.document("NotifCloseProc", message.document_id, fields)
        return [self._writer.message("ED.10004", notice, message)]

    def _passed_on(self) -> Answer:
        result = self._writer.result(self._message, ACCEPTED, "Сообщение обработано (песочница)")
        return self._writer.message("CMN.00004", result, self._message)

    def _office(self) -> Office:
        return Office(self._procedure, self._memory, self._writer)

    def _declared(self) -> Received:
        return Received((self._procedure.declaration or "").encode())
