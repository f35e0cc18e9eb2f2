"""The calculation of payments in box 47, and what box B says is paid."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from gateway.customs.rules.faults import Fault, fault
from gateway.customs.rules.fields import Fields, child
from gateway.customs.rules.letters import as_cyrillic
from gateway.documents.reader import Element
from gateway.locale import say_later

_PAYABLE = "ИУ"
_OTHER_FACTORS = ("Rate2", "TariffRate", "NumberDays", "NumberMonths", "NumberStages")
_PERCENT = Decimal("0.01")


def _payable(fields: Fields) -> set[Element]:
    """The rows of box 47 that are to be paid in full, and now."""
    spellings = {code for code in fields.texts.get("PaymentCode", ()) if as_cyrillic(code) == _PAYABLE}
    return {row for row, code in fields.by_parent("PaymentCode").items() if code in spellings}


def paid_as_calculated(fields: Fields) -> Iterator[Fault]:
    """A special kind of declaration, such as a periodic one, may be paid for in parts."""
    holders = list(fields.shipment.iterchildren("{*}ESADout_CUPayments"))
    if not holders or fields.header("DeclarationKind"):
        return
    amounts, currencies = fields.numbers("PaymentAmount"), fields.by_parent("PaymentCurrencyCode")
    box_b = {row for holder in holders for row in holder}
    paid: dict[str, list[Element]] = defaultdict(list)
    calculated: dict[str, list[Element]] = defaultdict(list)
    for row, mode in fields.by_parent("PaymentModeCode").items():
        if row not in box_b:
            calculated[mode].append(row)
        elif row in amounts:
            paid[mode].append(row)
    payable: set[Element] | None = None
    for mode, payments in paid.items():
        rows = calculated[mode]
        if not (rows and all(map(amounts.__contains__, rows))):
            continue
        due, given = sum(map(amounts.__getitem__, rows)), sum(map(amounts.__getitem__, payments))
        if due == given:
            continue
        payable = _payable(fields) if payable is None else payable
        if (
            payable.issuperset(rows)
            and len({currencies.get(row) for row in (*rows, *payments)} - {None}) <= 1
        ):
            sentence = say_later(
                "the payments of kind {mode} come to {given}, but {expected} is calculated for the goods"
            )
            yield fault(child(payments[0], "PaymentAmount"), sentence, f"{due:f}", mode=mode, given=given)


def amount_by_rate(fields: Fields) -> Iterator[Fault]:
    """Within one unit of the currency, which allows for any rounding."""
    kinds, amounts = fields.by_parent("RateTypeCode"), fields.numbers("PaymentAmount")
    bases, rates = fields.numbers("TaxBase"), fields.numbers("Rate")
    plain: set[Element] | None = None
    for row, base in bases.items():
        if kinds.get(row) != "%" or row not in rates or row not in amounts:
            continue
        if abs((due := base * rates[row] * _PERCENT) - amounts[row]) > 1:
            plain = _plain_rows(fields) if plain is None else plain
            if row in plain:
                sentence = say_later("the amount is {value}, but {rate}% of {base} is {expected}")
                yield fault(child(row, "PaymentAmount"), sentence, f"{due:.2f}", rate=rates[row], base=base)


def _plain_rows(fields: Fields) -> set[Element]:
    """Where nothing but base and rate counts: release for home use, after no other procedure."""
    before = fields.by_parent("PrecedingCustomsModeCode")
    released = {
        holder.getparent()
        for holder, code in fields.by_parent("MainCustomsModeCode").items()
        if (code, before.get(holder)) == ("40", "00")
    }
    paid_in, based_in = fields.by_parent("PaymentCurrencyCode"), fields.by_parent("TaxBaseCurrencyCode")
    rows = {
        row
        for row in _payable(fields)
        if row.getparent() in released and len({paid_in.get(row), based_in.get(row)} - {None}) <= 1
    }
    return rows.difference(*map(fields.by_parent, _OTHER_FACTORS))
