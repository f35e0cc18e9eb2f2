"""A declarant that writes its messages by hand, to try the stand-in customs without the gateway."""

import uuid
from dataclasses import dataclass
from datetime import UTC, datetime

from gateway import Verifier, sign
from gateway.customs import envelope
from gateway.customs.container import build_container, innermost
from gateway.documents.reader import Element, read_xml
from gateway.sandbox.customs import SandboxCustoms
from gateway.sandbox.stand_ins import example_declaration
from gateway.schema.json.from_json import build
from gateway.schema.validation import validate
from tests.support.sandbox import declarant, make_ca, trust_options

PARTICIPANT = "7F3B1C52-0A4E-4F6B-9C1D-5E8F2A6B4C90"
PARTY = {"OrganizationName": "Пример"}
_HEADERS = {
    "SenderInformation": "smtp://example.test/broker",
    "SoftVersion": "5.23.0/3.4.0",
    "ParticipantID": PARTICIPANT,
    "CustomsCode": "10000000",
    "ExchType": "19200",
}


def new_id():
    return str(uuid.uuid4())


@dataclass
class Seen:
    """A message of either side."""

    root: Element

    def __getitem__(self, path):
        return self.root.findtext(".//" + "/".join(f"{{*}}{name}" for name in path.split("/")))

    def all(self, name):
        return [each.text for each in self.root.iter(f"{{*}}{name}")]

    @property
    def document_id(self):
        return innermost(envelope.payload_of(self.root)).findtext("{*}DocumentID")


def types(answers):
    return [each["MessageType"] for each in answers]


class Declarant:
    def __init__(self, folder, catalogue):
        self.folder, self.catalogue, self.ca = folder, catalogue, make_ca(folder)
        self.signer, self.verifier = declarant(self.ca), Verifier(**trust_options(self.ca))
        self.process_id = self.last = self.data = None
        self.start()

    def start(self, **options):
        options = {"answers": self.folder / "answers", "folder": self.folder, **options}
        self.customs = SandboxCustoms(self.signer, self.verifier, self.catalogue, **options)

    def document(self, name, **fields):
        return build({"$type": name, "DocumentID": new_id(), **fields}, self.catalogue)

    def send(self, kind, document, *, signed=True, **changes):
        """Return the answers that have come. A header that is None is left out."""
        given = {**_HEADERS, "EnvelopeID": new_id(), "ProccessID": self.process_id, **changes}

        def header(namespace, name, *fields):
            return envelope.build(namespace, name, *((each, given.get(each)) for each in fields))

        given |= {"MessageType": kind, "ReceiverInformation": "smtp://example.test/customs"}
        given["PreparationDateTime"] = datetime.now(UTC).isoformat()
        routing = "EnvelopeID InitialEnvelopeID SenderInformation ReceiverInformation PreparationDateTime"
        declaring = header(envelope.DECLARING, "EDHeader", "MessageType", "ProccessID", "ParticipantID")
        declaring.append(header(envelope.DECLARING, "ReceiverCustoms", "CustomsCode", "ExchType"))
        headers = (
            header(envelope.ROUTING, "RoutingInf", *routing.split()),
            header(envelope.APPLICATION, "ApplicationInf", "SoftVersion"),
            declaring,
        )
        self.data = envelope.wrap(
            sign(document, self.signer) if signed else envelope.to_bytes(document), headers
        )
        self.last = Seen(read_xml(self.data))
        self.customs.answer(self.data)
        return self.collect()

    def collect(self):
        """Each answer must verify, and fit its schemas."""
        answers = []
        for path in sorted((self.folder / "answers").glob("*.xml")):
            root = read_xml(path.read_bytes())
            assert self.verifier.verify(root).verdict == "valid"
            assert validate(root, self.catalogue).problems == ()
            answers.append(Seen(root))
            path.unlink()
        return answers

    def opening(self, party=PARTY):
        return self.document("ReqOpenProc", Declarant=party)

    def open(self):
        self.process_id = None
        answers = self.send("ED.11001", self.opening())
        self.process_id = answers[-1]["ProcedureID"]
        return answers

    def inventory(self, archived=None, **fields):
        line = {"InvDocCode": "04021", "InvDocName": "Инвойс", "DocumentFormSign": "0"}
        instance = {
            "InstanceNumber": 1,
            "InventoryInstanceDate": "2026-12-01",
            "InventoryInstancePerson": {"PersonSurname": "Декларант", "PersonName": "Тест"},
            "InventDocument": [{**line, "ArchDocID": archived}, {**line, "InvDocCode": "03011"}],
        }
        return self.document(
            "Inventory", NumberOfInvent=1, GTDPerson=PARTY, InventoryInstance=instance, **fields
        )

    def declaration(self, scenario=None):
        goods = ("Кофе", f"Чай sandbox:{scenario}" if scenario else "Чай")
        return read_xml(example_declaration(self.catalogue, goods))

    def container(self, *documents):
        signed = [read_xml(sign(each, self.signer)) for each in documents]
        return read_xml(build_container(signed, self.catalogue))

    def declare(self, scenario=None, kind="CMN.11023", **changes):
        return self.send(kind, self.container(self.declaration(scenario), self.inventory()), **changes)

    def file(self):
        body = {"FileName": "a.pdf", "FileData": "AAAA"}
        return {
            "$document": {
                "$type": "FreeBinaryDoc",
                "DocumentID": new_id(),
                "DocumentInfo": {},
                "DocumentBody": body,
            }
        }

    def answer(self, request, line, *, initial=True, **fields):
        given = {"RefDocumentID": request.document_id, "RequestPositionID": line, **fields}
        if "ArchDocumentInfo" not in given:
            given["DocResponse"] = {"DocResponseBody": self.file()}
        initial_id = request["EnvelopeID"] if initial else None
        return self.send("ED.11004", self.document("EPS_DocResponse", **given), InitialEnvelopeID=initial_id)

    def withdraw(self, registration, **changes):
        number = {
            each: registration[f"GTDID/{each}"] for each in ("CustomsCode", "RegistrationDate", "GTDNumber")
        }
        fields = {"SendDate": "2026-12-01", "RecallReason": "Ошибка", "Applicant": PARTY}
        request = self.document("InqRecallGTD", DocumentNumber={"DocNumber": number | changes}, **fields)
        return self.send("CMN.11011", request)

    def close(self, process_id=None):
        request = self.document(
            "ReqCloseProc", CloseProcedureID=process_id or self.process_id, Declarant=PARTY
        )
        return self.send("ED.10003", request)
