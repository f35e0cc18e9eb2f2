"""What a rule finds, and its place in the document and on the form."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from gateway.customs.rules.findings import Finding
from gateway.documents.elements import field_text, local_name
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import Sentence
from gateway.schema.problems import Locator, line_of

DECLARATION = "ESADout_CU"
_PARTS_OF_BOXES = {
    "1": "CustomsProcedure CustomsModeCode TransitDirectionCode TransitFeature ElectronicDocumentSign",
    "2": "ESADout_CUConsignor",
    "5": "TotalGoodsNumber",
    "6": "TotalPackageNumber",
    "7": "DeclarationKind",
    "8": "ESADout_CUConsignee",
    "9": "ESADout_CUFinancialAdjustingResponsiblePerson",
    "11": "TradeCountryCode",
    "12": "TotalCustCost CustCostCurrencyCode",
    "14": "ESADout_CUDeclarant",
    "15": "DispatchCountryCode",
    "16": "ESADout_CUGoodsShipment/OriginCountryCode",
    "17": "ESADout_CUConsigment/DestinationCountryCode",
    "18": "ESADout_CUDepartureArrivalTransport",
    "20": "CUESADDeliveryTerms",
    "21": "ESADout_CUBorderTransport",
    "22": "ContractCurrencyCode TotalInvoiceAmount",
    "29": "BorderCustomsOffice",
    "30": "ESADout_CUGoodsLocation",
    "31": "ESADGoodsPackaging ESADContainer GoodsDescription GoodsGroupDescription DeliveryTerms "
    "BeginPeriodDate EndPeriodDate DeliveryTime DeliveryTimeEND",
    "32": "ESADout_CUGoods/GoodsNumeric",
    "33": "ESADout_CUGoods/GoodsTNVEDCode",
    "34": "ESADout_CUGoods/OriginCountryCode",
    "35": "GrossWeightQuantity",
    "36": "Preferencii",
    "37": "ESADCustomsProcedure",
    "38": "ESADout_CUGoods/NetWeightQuantity NetWeightQuantity2",
    "39": "ESADCurrencyQuota",
    "40": "ESADout_CUPrecedingDocument",
    "42": "ESADout_CUGoods/InvoicedCost InvoicedCurrencyCode",
    "44": "ESADout_CUPresentedDocument",
    "45": "ESADout_CUGoods/CustomsCost",
    "47": "ESADout_CUCustomsPaymentCalculation",
    "48": "CUDelayPayments",
    "54": "FilledPerson CUESADCustomsRepresentative INNSign MCD_ID",
    "55": "ESADout_CUReloadingInfo",
    "B": "ESADout_CUCustomsPayment",
}
_BOXES = {name: box for box, names in _PARTS_OF_BOXES.items() for name in names.split()}


class Fault(NamedTuple):
    element: Element
    message: str
    value: str | None = None
    expected: str | None = None
    attribute: str = ""
    rule: str | None = None

    def located(self, reason: str, locator: Locator) -> Finding:
        path = locator.path(self.element) + (self.attribute and f"{locator.separator}@{self.attribute}")
        box = _box_of(*[str(each.tag) for each in (self.element, *self.element.iterancestors())])
        return Finding(
            reason, line_of(self.element), path, self.message, self.value, self.expected, None, box, self.rule
        )


def fault(element: Element, sentence: Sentence, expected: object = None, **values: object) -> Fault:
    """The sentence may name `value`, which is the element's text, `expected`, and any of `values`."""
    for name, each in values.items():
        values[name] = shorten(str(each))
    value = shorten(field_text(element) or "")
    wanted = None if expected is None else shorten(str(expected))
    return Fault(element, sentence(value=value, expected=wanted, **values), value, wanted)


@lru_cache(maxsize=64)
def _box_of(*tags: str) -> str | None:
    """By the tags from an element up to the root.

    It is that of the outermost part that is a box: a country within box 44 is not box 15.
    """
    names = [local_name(each) for each in tags]
    if DECLARATION not in names:
        return None
    for above, name in pairwise(names[names.index(DECLARATION) :: -1]):
        if box := _BOXES.get(name) or _BOXES.get(f"{above}/{name}"):
            return box
    return None
