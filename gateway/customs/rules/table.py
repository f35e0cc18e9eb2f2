"""The filling rules, by the document that they apply to. A rule passes over whatever lacks an operand."""

from collections.abc import Iterator

from gateway.customs.rules import codes, dates, identifiers, letters, payments, totals
from gateway.customs.rules.faults import Fault
from gateway.customs.rules.fields import (
    CONTAINERS,
    COUNTRIES,
    CURRENCIES,
    PROCEDURES,
    Check,
    Fields,
    each_value,
)
from gateway.documents.reader import Element
from gateway.reasons.rules import RuleReason as Reason

DECLARATION: dict[Reason, Check] = {
    Reason.BAD_INN: each_value("INN INNSign", identifiers.inn),
    Reason.BAD_OGRN: each_value("OGRN", identifiers.ogrn),
    Reason.INN_OGRN_MISMATCH: identifiers.inn_fits_ogrn,
    Reason.BAD_UNP: each_value("UNP", identifiers.unp),
    Reason.BAD_BIN: each_value("BIN IIN", identifiers.bin_or_iin),
    Reason.BAD_CONTAINER_NUMBER: each_value(CONTAINERS, identifiers.container_number),
    Reason.BAD_MCD_ID: identifiers.mcd_id,
    Reason.UNKNOWN_COUNTRY: each_value(COUNTRIES, codes.country),
    Reason.UNKNOWN_CURRENCY: each_value(CURRENCIES, codes.currency),
    Reason.UNKNOWN_PROCEDURE: each_value(PROCEDURES, codes.procedure),
    Reason.BAD_DIRECTION: codes.direction,
    Reason.PROCEDURE_MISMATCH: codes.same_procedure,
    Reason.COMMODITY_CODE_LENGTH: codes.commodity_code,
    Reason.ORIGIN_MISMATCH: codes.same_origin,
    Reason.LOOK_ALIKE_LETTERS: letters.look_alikes,
    Reason.GOODS_COUNT: totals.goods_count,
    Reason.GOODS_NUMBERING: totals.goods_numbering,
    Reason.INVOICE_TOTAL: totals.invoice_total,
    Reason.CUSTOMS_VALUE_TOTAL: totals.customs_value_total,
    Reason.WEIGHT_ORDER: totals.weights,
    Reason.PACKAGES_ABOVE_TOTAL: totals.packages,
    Reason.PAYMENT_TOTAL: payments.paid_as_calculated,
    Reason.PAYMENT_AMOUNT: payments.amount_by_rate,
    Reason.PERIOD_REVERSED: dates.periods,
    Reason.AUTHORITY_EXPIRED: dates.authority_in_force,
}
CONTAINER: dict[Reason, Check] = {
    Reason.BAD_INN: DECLARATION[Reason.BAD_INN],
    Reason.BAD_MCD_ID: identifiers.mcd_id,
    Reason.REPEATED_DOCUMENT_ID: identifiers.distinct_documents,
}


def faults(document: Element, is_declaration: bool, skip: frozenset[str]) -> Iterator[tuple[Reason, Fault]]:
    fields = Fields(document, deep=is_declaration)
    for reason, check in (DECLARATION if is_declaration else CONTAINER).items():
        for fault in () if skip and reason in skip else check(fields):
            yield reason, fault
