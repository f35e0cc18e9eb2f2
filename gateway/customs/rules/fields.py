"""The fields that the rules read, gathered in one pass and by local name, so in any version of the album."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Context, Decimal

from gateway.customs.rules.faults import Fault
from gateway.documents.elements import text_of
from gateway.documents.reader import Element
from transforms.columns import columns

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
PROCEDURES = "CustomsModeCode MainCustomsModeCode PrecedingCustomsModeCode"
_OTHERS = "INN INNSign OGRN UNP BIN IIN DeliveryTermsStringCode"
# A field that is judged by its text alone is read as a set of texts, and one that meets others by its parent.
_ALONE = tuple(f"{COUNTRIES} {CURRENCIES} {CONTAINERS} {CYRILLIC_CODES} {PROCEDURES} {_OTHERS}".split())
_WITH_OTHERS = f"""{PROCEDURES} INN INNSign MCD_ID OGRN CustomsProcedure DeclarationKind RecipientCountryCode
    OriginCountryCode TotalGoodsNumber GoodsNumeric GoodsTNVEDCode TotalInvoiceAmount
    InvoicedCost TotalCustCost CustomsCost GrossWeightQuantity NetWeightQuantity NetWeightQuantity2
    TotalPackageNumber PakageQuantity PaymentModeCode PaymentCode PaymentAmount PaymentCurrencyCode TaxBase
    TaxBaseCurrencyCode RateTypeCode Rate Rate2 TariffRate NumberDays NumberMonths NumberStages
    DocumentBeginActionsDate DocumentEndActionsDate DocStartDate IdentityCardDate DocValidityDate
    BeginPeriodDate EndPeriodDate DeliveryTime DeliveryTimeEND SigningDate"""
_BY_PARENT = tuple(_WITH_OTHERS.split())
_ABSENT: dict[str, Mapping[Element, str]] = {name: {} for name in _BY_PARENT}
NAMES = frozenset(_ALONE + _BY_PARENT)
_REMEMBERED, _LONGEST_CODE = 4096, 32

# What is no number, or is absurdly large, comes out as not finite. The schema reports that.
_decimal = Context(prec=40, Emax=40, Emin=-40, traps=[]).create_decimal


class Fields:
    """Columns of a document. Values are keyed by the parent element, so that those of one row meet.

    `texts` has the distinct texts of each code or number that is present.
    The fields' own elements are not kept: thousands of them would keep the garbage collector busy.
    """

    def __init__(self, root: Element, *, deep: bool = True) -> None:
        self.root, self._deep = root, deep
        keyed, self.texts = columns(root, _BY_PARENT, _ALONE, deep=deep)
        self.by_parent: Callable[[str], Mapping[Element, str]] = (_ABSENT | keyed).__getitem__
        self._numbers: dict[str, dict[Element, Decimal]] = {}
        self.shipment = next(root.iterchildren("{*}ESADout_CUGoodsShipment"), root)
        self.goods = list(self.shipment.iterchildren("{*}ESADout_CUGoods"))

    def elements(self, name: str) -> Iterator[tuple[Element, str]]:
        """With their texts. It takes another pass over the document, so it is for placing faults."""
        find = self.root.iterdescendants if self._deep else self.root.iterchildren
        return ((each, text_of(each).strip()) for each in find(f"{{*}}{name}"))

    def numbers(self, name: str) -> Mapping[Element, Decimal]:
        if (numbers := self._numbers.get(name)) is None:
            numbers = self._numbers[name] = {}
            for parent, text in self.by_parent(name).items():
                if (number := _decimal(text)).is_finite():
                    numbers[parent] = number
        return numbers

    def header(self, name: str) -> str | None:
        """A field of the root itself."""
        return self.by_parent(name).get(self.root)


def child(parent: Element, name: str) -> Element:
    """A field that is known to be there. Of several it is the last, as in `by_parent`."""
    return next(parent.iterchildren(f"{{*}}{name}", reversed=True))


def each_value(names: str, judge: Callable[[Element, str], Fault | None]) -> Check:
    """A rule that looks at one text alone, and so remembers those that have passed, in any document."""
    listed, passed = names.split(), {""}
    assert set(listed).issubset(_ALONE)

    def check(fields: Fields) -> Iterator[Fault]:
        texts = fields.texts
        for name in listed:
            if name not in texts or texts[name] <= passed:
                continue
            for element, text in fields.elements(name):
                if text not in passed and (found := judge(element, text)):
                    yield found
                elif len(passed) < _REMEMBERED and len(text) < _LONGEST_CODE:
                    passed.add(text)

    return check
