"""The fields that the rules read, gathered in one pass and by local name, so in any version of the album."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Context, Decimal
from functools import lru_cache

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
    PrecedingCustomsModeCode ESADout_CUGoods TotalGoodsNumber GoodsNumeric GoodsTNVEDCode TotalInvoiceAmount
    InvoicedCost TotalCustCost CustomsCost GrossWeightQuantity NetWeightQuantity NetWeightQuantity2
    TotalPackageNumber PakageQuantity ESADout_CUPayments PaymentModeCode PaymentAmount TaxBase RateTypeCode
    Rate2 TariffRate NumberDays NumberMonths NumberStages DocumentBeginActionsDate DocumentEndActionsDate
    DocStartDate IdentityCardDate DocValidityDate BeginPeriodDate EndPeriodDate DeliveryTime DeliveryTimeEND
    SigningDate"""
NAMES = frozenset(" ".join((COUNTRIES, CURRENCIES, CONTAINERS, CYRILLIC_CODES, _OTHERS)).split())
_TAGS = tuple(f"{{*}}{name}" for name in NAMES)

# What is no number, or is absurdly large, comes out as not finite. The schema reports that.
_decimal = Context(prec=40, Emax=40, Emin=-40, traps=[]).create_decimal
_local_name = lru_cache(maxsize=1024)(local_name)


class Fields:
    """Columns of a document. Values are keyed by the parent element, so that those of one row meet."""

    def __init__(self, root: Element, *, deep: bool = True) -> None:
        self.root = root
        by_tag: dict[object, list[Element]] = defaultdict(list)
        for element in root.iterdescendants(_TAGS) if deep else root.iterchildren(_TAGS):
            by_tag[element.tag].append(element)
        self._elements: dict[str, list[Element]] = {}
        for tag, elements in by_tag.items():
            self._elements.setdefault(_local_name(tag), []).extend(elements)
        self._texts: dict[str, list[str]] = {}
        self._by_parent: dict[str, dict[Element, str]] = {}
        self._numbers: dict[str, dict[Element, Decimal]] = {}

    def elements(self, name: str) -> list[Element]:
        assert name in NAMES, name
        return self._elements.get(name, [])

    def texts(self, name: str) -> list[str]:
        """In the order of `elements`."""
        if (texts := self._texts.get(name)) is None:
            texts = self._texts[name] = [
                (text_of(each) if len(each) else each.text or "").strip() for each in self.elements(name)
            ]
        return texts

    def by_parent(self, name: str) -> dict[Element, str]:
        if name not in self._elements:
            assert name in NAMES, name
            return {}
        if name not in self._by_parent:
            parents = map(Element.getparent, self._elements[name])
            self._by_parent[name] = dict(zip(parents, self.texts(name), strict=True))  # type: ignore[arg-type]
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

    @property
    def goods(self) -> list[Element]:
        return self.elements("ESADout_CUGoods")

    def present(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self._elements]


def child(parent: Element, name: str) -> Element:
    """A field that is known to be there. Of several it is the last, as in `by_parent`."""
    return next(parent.iterchildren(f"{{*}}{name}", reversed=True))


def parent_of(element: Element) -> Element:
    return next(element.iterancestors())


def each_value(names: str, judge: Callable[[Element, str], Fault | None]) -> Check:
    """A rule that looks at one value alone. A value that has passed is not judged again."""
    listed = names.split()
    assert NAMES.issuperset(listed)

    def check(fields: Fields) -> Iterator[Fault]:
        passed = {""}
        for name in fields.present(listed):
            if passed.issuperset(texts := fields.texts(name)):
                continue
            for element, text in zip(fields.elements(name), texts, strict=True):
                if text in passed:
                    continue
                if found := judge(element, text):
                    yield found
                else:
                    passed.add(text)

    return check
