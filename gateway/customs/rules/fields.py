"""The fields that the rules read, gathered in one pass and by local name, so in any version of the album."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Context, Decimal
from functools import cached_property, lru_cache
from typing import Any

from gateway.customs.rules.faults import Fault
from gateway.documents.elements import local_name, text_of
from gateway.documents.reader import Element

Check = Callable[["Fields"], Iterable[Fault]]

COUNTRIES = """CountryCode CountryA2Code CustomsCountryCode DestinationCountryCode DispatchCountryCode
    NonGuaranteeCountryCode OriginCountryCode PreferenciiCountryCode RecipientCountryCode ReloadCountryCode
    SourceCountryCode TradeCountryCode TransportNationalityCode TransportMeansNationalityCode"""
CURRENCIES = """CurrencyCode CarCostCurrencyCode ContractCurrencyCode CustCostCurrencyCode
    InvoicedCurrencyCode PaymentCurrencyCode ProcessingGoodsCostCurrencyCode QuotaCurrencyCode
    RateCurrencyCode RateCurrencyCode2 RateCurrencyCode3 TaxBaseCurrencyCode"""
CONTAINERS = "ContainerIdentificaror ContainerNumber"
CYRILLIC_CODES = """CustomsProcedure TransitDirectionCode TransitFeature ElectronicDocumentSign
    DeclarationKind PaymentCode CustomsTax CustomsDuty Excise Rate"""
_OTHERS = """INN INNSign MCD_ID OGRN UNP BIN IIN DeliveryTermsStringCode CustomsModeCode MainCustomsModeCode
    PrecedingCustomsModeCode TotalGoodsNumber GoodsNumeric GoodsTNVEDCode TotalInvoiceAmount
    InvoicedCost TotalCustCost CustomsCost GrossWeightQuantity NetWeightQuantity NetWeightQuantity2
    TotalPackageNumber PakageQuantity PaymentModeCode PaymentAmount TaxBase RateTypeCode
    Rate2 TariffRate NumberDays NumberMonths NumberStages DocumentBeginActionsDate DocumentEndActionsDate
    DocStartDate IdentityCardDate DocValidityDate BeginPeriodDate EndPeriodDate DeliveryTime DeliveryTimeEND
    SigningDate"""
NAMES = frozenset(" ".join((COUNTRIES, CURRENCIES, CONTAINERS, CYRILLIC_CODES, _OTHERS)).split())
_TAGS = tuple(f"{{*}}{name}" for name in NAMES)
_REMEMBERED, _LONGEST_CODE = 4096, 32

# What is no number, or is absurdly large, comes out as not finite. The schema reports that.
_decimal = Context(prec=40, Emax=40, Emin=-40, traps=[]).create_decimal
_local_name = lru_cache(maxsize=1024)(local_name)


class Fields:
    """Columns of a document. Values are keyed by the parent element, so that those of one row meet.

    The fields' own elements are not kept: thousands of them would keep the garbage collector busy.
    """

    def __init__(self, root: Element, *, deep: bool = True) -> None:
        self.root = root
        self._find = root.iterdescendants if deep else root.iterchildren
        by_tag: dict[object, list[Any]] = defaultdict(list)
        for element in self._find(_TAGS):
            column = by_tag[element.tag]
            column.append(element.getparent())
            column.append((text_of(element) if len(element) else element.text or "").strip())
        self._columns: dict[str, list[Any]] = {}
        for tag, column in by_tag.items():
            self._columns.setdefault(_local_name(tag), []).extend(column)
        self._by_parent: dict[str, dict[Element, str]] = {}
        self._numbers: dict[str, dict[Element, Decimal]] = {}

    def elements(self, name: str) -> Iterator[tuple[Element, str]]:
        """With their texts. It takes another pass over the document, so it is for placing faults."""
        return ((each, text_of(each).strip()) for each in self._find(f"{{*}}{name}"))

    def texts(self, name: str) -> list[str]:
        assert name in NAMES, name
        return self._columns.get(name, [])[1::2]

    def by_parent(self, name: str) -> dict[Element, str]:
        if name not in self._by_parent:
            assert name in NAMES, name
            column = iter(self._columns.get(name, ()))
            self._by_parent[name] = dict(zip(column, column, strict=True))
        return self._by_parent[name]

    def numbers(self, name: str) -> dict[Element, Decimal]:
        if name not in self._numbers:
            self._numbers[name] = {
                parent: number
                for parent, text in self.by_parent(name).items()
                if (number := _decimal(text)).is_finite()
            }
        return self._numbers[name]

    def header(self, name: str) -> str | None:
        """A field of the root itself."""
        return self.by_parent(name).get(self.root)

    @cached_property
    def shipment(self) -> Element:
        return next(self.root.iterchildren("{*}ESADout_CUGoodsShipment"), self.root)

    @cached_property
    def goods(self) -> list[Element]:
        return list(self.shipment.iterchildren("{*}ESADout_CUGoods"))

    def present(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self._columns]


def child(parent: Element, name: str) -> Element:
    """A field that is known to be there. Of several it is the last, as in `by_parent`."""
    return next(parent.iterchildren(f"{{*}}{name}", reversed=True))


def each_value(names: str, judge: Callable[[Element, str], Fault | None]) -> Check:
    """A rule that looks at one text alone, and so remembers those that have passed, in any document."""
    listed, passed = names.split(), {""}
    assert NAMES.issuperset(listed)

    def check(fields: Fields) -> Iterator[Fault]:
        for name in fields.present(listed):
            if passed.issuperset(fields.texts(name)):
                continue
            for element, text in fields.elements(name):
                if text not in passed and (found := judge(element, text)):
                    yield found
                elif len(passed) < _REMEMBERED and len(text) < _LONGEST_CODE:
                    passed.add(text)

    return check
