"""Our own small document types, with which the procedure runs where no album is installed."""

import uuid
from collections.abc import Sequence
from xml.sax.saxutils import escape

from gateway.sandbox.examples import COMPANY_INN
from gateway.schema.bundled import SCHEMAS

STAND_INS = SCHEMAS / ".stand-ins"
"""The folder to name among the schemas. No catalogue has these types unless it is asked to."""
NAMESPACE = "urn:eais-gateway:stand-in:0.1"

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
