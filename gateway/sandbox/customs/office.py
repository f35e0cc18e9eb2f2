"""The customs office: it registers a declaration, asks for documents and decides, as the scenario says."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from gateway.customs.envelope import to_bytes
from gateway.customs.fields import MOSCOW
from gateway.documents.reader import Element
from gateway.sandbox.customs.answers import Answer, Fields, Writer, new_id
from gateway.sandbox.customs.archive import Archive
from gateway.sandbox.customs.memory import Memory
from gateway.sandbox.customs.procedure import Procedure
from gateway.sandbox.customs.received import Received, field, find_all
from gateway.sandbox.scenario import Scenario

_RELEASED, _WITHDRAWN, _REFUSED, _GOODS_DIFFER = "10", "40", "90", "**"
_WORDS = {
    _RELEASED: "Выпуск товаров разрешён (песочница)",
    _WITHDRAWN: "Отзыв декларации разрешён (песочница)",
    _REFUSED: "Отказано в выпуске товаров (песочница)",
}
_INSPECTOR = "Инспектор песочницы"
_PERSON = {"CustomsPerson": {"PersonName": _INSPECTOR}}
_INVOICE, _MOST_LINES, _TIME_TO_ANSWER = "04021", 2, timedelta(days=1)


class Office:
    """Its work on one procedure, at one moment."""

    def __init__(self, procedure: Procedure, memory: Memory, writer: Writer) -> None:
        self._procedure, self._memory, self._writer = procedure, memory, writer
        self._scenario = Scenario().changed(procedure.scenario)
        self._terse = "terse" in self._scenario.manners
        self._now = datetime.now(MOSCOW)
        self._date, self._time = f"{self._now:%Y-%m-%d}", f"{self._now:%H:%M:%S}"
        self._customs = {"Customs": {"Code": procedure.opened_with[1]}}

    def take(self, message: Received) -> list[Answer]:
        outcome = self._scenario.outcome
        if outcome == "refusal":
            return [self._refuse(message)]
        answers = [self._register(message)]
        if outcome == "documents" and (wanted := self._wanted(message)):
            answers.append(self._request(message, wanted))
        elif outcome != "registered":
            answers.append(self.decide(message))
        return answers

    def decide(self, declared: Received) -> Answer:
        count = len(_goods(declared))
        codes = {
            "release-refused": [_REFUSED] * count,
            "mixed": [_RELEASED] * (count - 1) + [_REFUSED],
        }.get(self._scenario.outcome, [_RELEASED] * count)
        container = self._decision(declared, codes)
        return self._writer.message("CMN.11010", container, declared, initial=not self._terse)

    def withdraw(self, request: Received, declared: Received) -> Answer:
        if self._procedure.decided:
            reason = "Отзыв невозможен: решение по декларации уже принято (песочница)"
            fields = {"RejectDate": self._date, "RejectTime": self._time, "RejectReason": reason}
            refusal = self._write("RejectReqOperation", request, {**fields, **_PERSON})
            return self._writer.message("CMN.10003", refusal, request, initial=False)
        fields = {"DocType": "0", "SendDate": self._date, "SendTime": self._time}
        permit = self._write(
            "PermitRecallGTD", request, {**fields, **_PERSON, "GTDNumber": self._procedure.number}
        )
        container = self._decision(declared, [_WITHDRAWN] * len(_goods(declared)), permit)
        return self._writer.message("CMN.11012", container, request, initial=False)

    def _refuse(self, message: Received) -> Answer:
        fields = {
            "DocKind": "1",
            "SendDate": self._date,
            "Comments": "Отказано в регистрации: не представлены обязательные сведения (песочница)",
            "GTDID": self._next_number(message),  # of the refusal sheet
        }
        refusal = self._write("NotifNotDecl", message, fields)
        return self._writer.message("CMN.11062", refusal, message, initial=False)

    def _register(self, message: Received) -> Answer:
        self._procedure.declaration = to_bytes(message.root).decode()
        number = self._procedure.number = self._next_number(message)
        fields = {"RegistrationDate": self._date, "RegistrationTime": self._time, "DocSign": "0"}
        notice = self._write("NotifGTDRegistration", message, {**fields, "GTDID": number})
        return self._writer.message("CMN.11001", notice, message)

    def _next_number(self, message: Received) -> dict[str, str]:
        serial = f"{self._memory.count('numbers'):07}"
        return {"CustomsCode": message.office or "", "RegistrationDate": self._date, "GTDNumber": serial}

    def _wanted(self, message: Received) -> list[Fields]:
        """The first lines of the inventory, but for those that it can take from the archive."""
        archive = Archive(self._memory, self._writer)
        lines = find_all(next(message.inner("Inventory")), "InventoryInstance/InventDocument")
        wanted: list[Fields] = [
            {"DocCode": field(each, "InvDocCode"), "PrDocumentNumber": field(each, "InvDocNumber")}
            for each in lines
            if not archive.holds(field(each, "ArchDocID"), message.participant)
        ]
        return wanted[:_MOST_LINES] if lines else [{"DocCode": _INVOICE}]

    def _request(self, message: Received, wanted: Sequence[Fields]) -> Answer:
        self._procedure.lines = {new_id(): False for _ in wanted}
        lines = [
            {**each, "RequestPositionID": line, "Position": position, "RequestorName": _INSPECTOR}
            for position, (line, each) in enumerate(zip(self._procedure.lines, wanted, strict=True), 1)
        ]
        fields = {
            "RequestNumber": 1,
            "SendDate": self._date,
            "RequestDate": self._date,
            "DateLimit": f"{self._now + _TIME_TO_ANSWER:%Y-%m-%d}",
            "DocSign": "0",
            "RequestedDoc": lines,
            "GTDNumber": None if self._terse else self._procedure.number,
        }
        request = self._write("ReqInventoryDoc", None, {**fields, **_PERSON})
        answer = self._writer.message("ED.11003", request, message, initial=False)
        self._procedure.request = {
            "EnvelopeID": answer.envelope_id,
            "DocumentID": field(request, "DocumentID") or "",
        }
        return answer

    def _decision(self, declared: Received, codes: Sequence[str], *more: Element) -> Element:
        self._procedure.decided = True
        declaration = next(declared.inner("ESADout_CU"))
        fields = {
            "GTDDocumentID": field(declaration, "DocumentID"),
            "GTDOutResolution": self._resolution(codes[0] if len(set(codes)) == 1 else _GOODS_DIFFER),
            "GTDOutGoodsResolution": [
                {"GoodsNumeric": number, "GTDOutGoodsResult": self._resolution(code), "CustCostMethod": {}}
                for number, code in zip(_goods(declared), codes, strict=True)
            ],
            "GTDID": self._procedure.number,
        }
        refers_to = None if self._terse else field(declaration, "DocumentID")
        mark = self._writer.document("GTDoutCustomsMark", refers_to, fields)
        signed = next(declaration.iterancestors("{*}DocBody")).find("{*}*")
        assert signed is not None
        return self._writer.container(to_bytes(signed), (mark, *more))

    def _resolution(self, code: str) -> Fields:
        when = {"DateInf": self._date, "TimeInf": self._time}
        return {"DecisionCode": code, **when, "ResolutionDesc": _WORDS.get(code)}

    def _write(self, name: str, answered: Received | None, fields: Fields) -> Element:
        refers_to = answered.document_id if answered else None
        return self._writer.document(name, refers_to, {**fields, **self._customs})


def _goods(declared: Received) -> list[str]:
    goods = find_all(next(declared.inner("ESADout_CU")), "ESADout_CUGoodsShipment/ESADout_CUGoods")
    return [field(each, "GoodsNumeric") or "1" for each in goods] or ["1"]
