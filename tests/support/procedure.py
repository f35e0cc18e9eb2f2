"""Customs' answers, written by hand from the facts of the exchange, and a site that opens procedures."""

import uuid

from gateway.customs import container, envelope
from gateway.customs.building import Builder
from gateway.documents.reader import read_xml
from gateway.journal.declarations import queries
from gateway.sandbox.stand_ins import NAMESPACE, STAND_INS, stand_in_declaration
from gateway.signing import sign
from tests.support.pipeline import inbound, outbound

NUMBER = {"CustomsCode": "10005030", "RegistrationDate": "2026-12-21", "GTDNumber": "0001234"}
NUMBER_TEXT = "10005030/211226/0001234"
ENVELOPE = {"participant_id": "P-1", "soft_version": "5.23.0/3.4.16", "sender": "smtp://example.test/broker"}
P1, P2 = (f"00000000-0000-4000-8000-00000000000{each}" for each in "AB")
_OFFICE = {
    "Customs": {"Code": "10005030"},
    "CustomsPerson": {"PersonName": "Инспектор"},
    "SendDate": "2026-12-21",
}


def new_id():
    return str(uuid.uuid4()).upper()


class Broker:
    """Submits declarations to a site, and feeds it answers in the types of `schemas`."""

    def __init__(self, site, schemas=STAND_INS, like=NAMESPACE, **route):
        self.site, self.like = site, like
        site.table.update(
            schemas=[schemas],
            envelope=ENVELOPE,
            routes=[outbound(**{"procedure": True, "customs_code": "10005030", **route}), inbound()],
        )
        site.open()

    def declare(self, data=None, **options):
        message = self.site.send(data or stand_in_declaration(), **options)
        return next(iter(queries.of_message(self.site.journal, message.id)), message)

    def now(self, declaration):
        return queries.declaration(self.site.journal, declaration.id)

    def sent(self, message_type=None):
        """The envelopes that have left, by the order of their leaving."""
        paths = sorted(self.site.out.glob("*.xml"), key=lambda each: each.stat().st_mtime_ns)
        opened = (envelope.unwrap(read_xml(each.read_bytes())) for each in paths)
        return [each for each in opened if message_type in (None, each.message_type)]

    def document(self, name, **fields):
        builder = Builder(self.site.pipeline.resources.catalogue, self.like)
        return builder.build(name, {"DocumentID": new_id(), **_OFFICE, **fields})

    def write(self, message_type, document, to=None, process_id=None):
        """`to` is an envelope of ours, for InitialEnvelopeID."""
        headers = [
            envelope.routing_header(
                new_id(), "customs", ["broker"], self.site.clock(), to and to.envelope_id
            ),
            envelope.declaring_header(message_type, process_id=process_id or (to and to.process_id)),
        ]
        return envelope.wrap(sign(document, self.site.signer, packaging="enveloping"), headers)

    def feed(self, data, **options):
        return self.site.send(data, direction="inbound", **options)

    def permit(self, opening=None, process_id=None):
        opening = opening or self.sent("ED.11001")[-1]
        fields = {"RefDocumentID": id_in(opening), "ProcedureID": process_id or new_id()}
        return self.write("ED.11002", self.document("PermitOpenProc", **fields), opening)

    def opened(self, data=None, **options):
        """A declaration that has left, and its envelope."""
        declaration = self.declare(data, **options)
        process_id = new_id()
        self.feed(self.permit(process_id=process_id))
        return self.now(declaration), next(each for each in self.sent() if each.process_id == process_id)

    def result(self, to, message_type="CMN.00002", code="00.00000.00", text="Получено", **fields):
        lines = {"ResultInformation": {"ResultCode": code, "ResultDescription": text}}
        document = self.document("Result", **{"RefDocumentID": id_in(to), "Response": lines, **fields})
        return self.write(message_type, document, to)

    def registration(self, to, number=NUMBER, message_type="CMN.11001", **fields):
        given = {"RegistrationDate": "2026-12-21", "RegistrationTime": "10:00:00", "DocSign": "0"}
        given |= {"RefDocumentID": id_in(to), "GTDID": number, **fields}
        return self.write(message_type, self.document("NotifGTDRegistration", **given), to)

    def request(self, process_id, positions=(P1,), **fields):
        lines = [
            {"RequestPositionID": each, "Position": str(n), "DocCode": "04021", "RequestorName": "Инспектор"}
            for n, each in enumerate(positions, 1)
        ]
        given = {"RequestNumber": "1", "RequestDate": "2026-12-21", "DocSign": "0", "RequestedDoc": lines}
        return self.write(
            "ED.11003", self.document("ReqInventoryDoc", **given, **fields), process_id=process_id
        )

    def mark(self, declaration, code="10", goods=(), number=NUMBER, **fields):
        by_goods = [
            {"GoodsNumeric": str(n), "GTDOutGoodsResult": {"DecisionCode": each}, "CustCostMethod": {}}
            for n, each in enumerate(goods, 1)
        ]
        given = {"GTDDocumentID": declaration.document_id, "GTDOutResolution": {"DecisionCode": code}}
        given |= {"GTDOutGoodsResolution": by_goods, "GTDID": number, **fields}
        return self.document("GTDoutCustomsMark", **given)

    def decision(self, declaration, *arguments, also=(), **fields):
        members = [self.mark(declaration, *arguments, **fields), *also]
        signed = [read_xml(sign(each, self.site.signer, packaging="enveloping")) for each in members]
        packed = container.build_container(signed, self.site.pipeline.resources.catalogue)
        return self.write("CMN.11012" if also else "CMN.11010", packed, process_id=declaration.process_id)


def id_in(opened):
    return container.innermost(opened.payload).findtext("{*}DocumentID")


def members_in(opened):
    return container.members(container.innermost(opened.payload))
