"""The document in which the sandbox customs answers: the album's Result, or else a demo one of our own."""

from gateway.customs.container import common_namespace
from gateway.customs.envelope import build
from gateway.documents.reader import Element
from gateway.schema.catalogue import Catalogue, UnknownTypeError

_DEMO = "urn:eais-gateway:demo:result:1.0"
_TEXT_LENGTH = 250

DEMO_SCHEMA = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!-- How the sandbox customs answers where no album is installed. No customs office sends it. -->
<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="{_DEMO}"
           elementFormDefault="qualified">
  <xs:element name="DemoResult">
    <xs:complexType>
      <xs:sequence>
        <xs:element name="DocumentID" type="xs:token"/>
        <xs:element name="RefDocumentID" type="xs:token" minOccurs="0"/>
        <xs:element name="ResultCode" type="xs:token"/>
        <xs:element name="ResultDescription" type="xs:string"/>
      </xs:sequence>
    </xs:complexType>
  </xs:element>
</xs:schema>
""".encode()


def result_document(catalogue: Catalogue, own_id: str, answered: str | None, code: str, text: str) -> Element:
    ids = ("DocumentID", own_id), ("RefDocumentID", answered)
    shown = "".join(each if each.isprintable() else " " for each in text[:_TEXT_LENGTH])
    outcome = ("ResultCode", code), ("ResultDescription", shown)
    try:
        kind = catalogue.named("Result")
    except UnknownTypeError:
        return build(_DEMO, "DemoResult", *ids, *outcome)
    root = build(kind.namespace, "Result")
    root.set("DocumentModeID", "1004054E")
    root.extend(list(build(common_namespace(kind), "BaseDoc", *ids)))
    root.append(response := build(kind.namespace, "Response"))
    response.append(build(kind.namespace, "ResultInformation", *outcome))
    return root
