"""Our own small document types, with which the stand-in customs works where no album is installed."""

import json
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from xml.sax.saxutils import escape

from gateway.customs.envelope import build
from gateway.documents.elements import child_elements, local_name
from gateway.documents.reader import Element, read_xml
from gateway.errors import UsageError
from gateway.locale import say
from gateway.sandbox.examples import COMPANY_INN
from gateway.schema.bundled import STAND_IN_NAMESPACE as NAMESPACE
from gateway.schema.bundled import STAND_INS
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import version_order
from gateway.schema.json.mapping import json_to_xml

__all__ = [
    "DEMO_SCHEMA",
    "NAMESPACE",
    "STAND_INS",
    "demo_result",
    "example_declaration",
    "stand_in_declaration",
]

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
_DECLARATION = """\
<?xml version="1.0" encoding="UTF-8"?>
<!-- A stand-in of our own. No customs office accepts it. -->
<ESADout_CU xmlns="{namespace}">
  <DocumentID>{document_id}</DocumentID>
  <CustomsProcedure>ИМ</CustomsProcedure>
  <CustomsModeCode>40</CustomsModeCode>
  <ESADout_CUGoodsShipment>
    <ESADout_CUDeclarant>
      <OrganizationName>ООО «Пример»</OrganizationName>
      <RFOrganizationFeatures><INN>{inn}</INN></RFOrganizationFeatures>
    </ESADout_CUDeclarant>
    <ESADout_CUGoodsLocation><CustomsOffice>10000000</CustomsOffice></ESADout_CUGoodsLocation>
{goods}  </ESADout_CUGoodsShipment>
  <FilledPerson>
    <SigningDetails><PersonSurname>Декларант</PersonSurname><PersonName>Тест</PersonName></SigningDetails>
  </FilledPerson>
</ESADout_CU>
"""
_GOODS = """\
    <ESADout_CUGoods>
      <GoodsNumeric>{number}</GoodsNumeric>
      <GoodsDescription>{description}</GoodsDescription>
      <ESADout_CUPresentedDocument>
        <PrDocumentName>Инвойс</PrDocumentName>
        <PrDocumentNumber>INV-{number}</PrDocumentNumber>
        <PresentedDocumentModeCode>04021</PresentedDocumentModeCode>
      </ESADout_CUPresentedDocument>
    </ESADout_CUGoods>
"""


def stand_in_declaration(document_id: str | None = None, goods: Sequence[str] = ("Кофе", "Чай")) -> bytes:
    """An import declaration with these goods, by default with a new DocumentID."""
    listed = (_GOODS.format(number=n, description=escape(each)) for n, each in enumerate(goods, 1))
    return _DECLARATION.format(
        namespace=NAMESPACE,
        document_id=document_id or str(uuid.uuid4()).upper(),
        inn=COMPANY_INN,
        goods="".join(listed),
    ).encode()


def example_declaration(catalogue: Catalogue, goods: Sequence[str]) -> bytes:
    """The same declaration in the newest installed version of its type, which may be the stand-in."""
    kinds = [each for each in catalogue.types() if each.name == "ESADout_CU"]
    if not kinds:
        raise UsageError(say("the schemas have no ESADout_CU, the goods declaration; name a whole album"))
    kind, own = max(kinds, key=lambda each: version_order(each.version)), stand_in_declaration(goods=goods)
    if kind.namespace == NAMESPACE:
        return own
    fields = _fields(read_xml(own))
    now = datetime.now(UTC).isoformat(timespec="seconds")
    fields["EECEDocHeaderAddInfo"] = {"EDocCode": "R.036", "EDocDateTime": now}
    fields["RecipientCountryCode"] = "RU"
    fields["FilledPerson"][0]["SigningDetails"][0]["SigningDate"] = now
    fields["ESADout_CUGoodsShipment"][0]["ESADout_CUGoodsLocation"][0]["CustomsCountryCode"] = "RU"
    return json_to_xml(json.dumps({"$type": kind.tag, **fields}).encode(), catalogue)


def demo_result(own_id: str, answered: str | None, code: str, text: str) -> Element:
    """The answer to a message outside the procedure."""
    ids = ("DocumentID", own_id), ("RefDocumentID", answered)
    return build(_DEMO, "DemoResult", *ids, ("ResultCode", code), ("ResultDescription", text))


def _fields(element: Element) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for each in child_elements(element):
        fields.setdefault(local_name(each.tag), []).append(_fields(each) if len(each) else each.text)
    return fields
