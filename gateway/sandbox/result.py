"""How the sandbox customs answers a message outside the procedure, where no album is installed."""

from gateway.customs.envelope import build
from gateway.documents.reader import Element

_DEMO = "urn:eais-gateway:demo:result:1.0"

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


def demo_result(own_id: str, answered: str | None, code: str, text: str) -> Element:
    ids = ("DocumentID", own_id), ("RefDocumentID", answered)
    return build(_DEMO, "DemoResult", *ids, ("ResultCode", code), ("ResultDescription", text))
