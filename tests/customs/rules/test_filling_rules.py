import json
import random
import re

import pycountry
import pytest
from lxml import etree
from stdnum import iso6346
from stdnum.ru import inn

from gateway import limits
from gateway.customs.rules import codes, fields, table
from gateway.documents.reader import read_xml
from gateway.errors import UsageError
from gateway.validator import Validator
from tests.support.albums import album
from tests.support.declarations import CONSISTENT, container, edited, found, warnings_of
from tests.support.messages import compressed, envelope
from tests.support.outside import SAMPLES

EDITS = json.loads((SAMPLES / "rules" / "edits.json").read_text())
ROW, ITEM = "ESADout_CUCustomsPaymentCalculation__", "ESADout_CUGoods__"
WRONG_AMOUNT = {"TaxBase": "1000.00"}
WRONG_PAYMENT = {"ESADout_CUCustomsPayment__PaymentAmount": "1.00"}

# The code, the element, the box, what was expected, and the changes that bring the warning about.
FAILING = [
    ("bad_inn", "INN", "14", "9901234561", {"INN": "9901234560"}),
    ("bad_inn", "INNSign", "54", "990176543267", {"INNSign": "990176543277"}),
    ("bad_inn", "INN", "14", "10 or 12 digits", {"INN": "99012345611"}),
    ("bad_ogrn", "OGRN", "14", "9926990012346", {"OGRN": "9926990012340"}),
    ("inn_ogrn_mismatch", "OGRN", "14", "15 digits", {"INN": "990176543267"}),
    ("bad_unp", "UNP", "9", "199000120", {"UNP": "199000121"}),
    ("bad_unp", "UNP", "9", None, {"UNP": "100000010"}),
    ("bad_bin", "BIN", "2", "990140001233", {"BIN": "990140001234"}),
    ("bad_bin", "IIN", "2", "990140001233", {"RKOrganizationFeatures__IIN": "990140001230"}),
    (
        "bad_container_number",
        "ContainerIdentificaror",
        "31",
        "ZZZU9900013",
        {"ContainerIdentificaror": "ZZZU9900010"},
    ),
    ("bad_mcd_id", "MCD_ID", "54", "UUID", {"MCD_ID": "99"}),
    ("bad_mcd_id", "MCD_ID", "54", "INNSign", {"INNSign": None}),
    ("unknown_country", "TradeCountryCode", "11", "ISO 3166-1", {"TradeCountryCode": "UK"}),
    ("unknown_currency", "ContractCurrencyCode", "22", "ISO 4217", {"ContractCurrencyCode": "RMB"}),
    (
        "unknown_procedure",
        "PrecedingCustomsModeCode",
        "37",
        codes._PROCEDURES,
        {"PrecedingCustomsModeCode": "41"},
    ),
    ("bad_direction", "CustomsProcedure", "1", "ИМ, ЭК, ТТ", {"CustomsProcedure": "ИП"}),
    ("bad_direction", "CustomsProcedure", "1", "ИМ", {"CustomsProcedure": "ЭК"}),
    ("procedure_mismatch", "MainCustomsModeCode", "37", "40", {"MainCustomsModeCode": "53"}),
    ("commodity_code_length", "GoodsTNVEDCode", "33", "4 or 10 digits", {"GoodsTNVEDCode": "090230"}),
    (
        "commodity_code_length",
        "GoodsTNVEDCode",
        "33",
        "6, 8 or 10 digits",
        {"GoodsTNVEDCode": "0902", "CustomsProcedure": "ТТ"},
    ),
    ("origin_mismatch", "OriginCountryCode", "16", "CN", {"OriginCountryCode": "IN"}),
    ("origin_mismatch", "OriginCountryCode", "34", "CN", {f"{ITEM}OriginCountryCode": "IN"}),
    ("look_alike_letters", "CustomsProcedure", "1", "ИМ", {"CustomsProcedure": "ИM"}),
    ("look_alike_letters", "Rate", "36", "ОО", {"Preferencii__Rate": "OO"}),
    ("look_alike_letters", "CustCostCurrencyCode", "12", "RUB", {"CustCostCurrencyCode": "RUВ"}),
    ("goods_count", "TotalGoodsNumber", "5", "2", {"TotalGoodsNumber": "1"}),
    ("goods_numbering", "GoodsNumeric", "32", "1", {"GoodsNumeric": "2"}),
    ("invoice_total", "TotalInvoiceAmount", "22", "7000.01", {"InvoicedCost": "4000.01"}),
    ("customs_value_total", "TotalCustCost", "12", "560000.00", {"TotalCustCost": "1"}),
    ("weight_order", "NetWeightQuantity", "38", "≤ 220.000", {"NetWeightQuantity": "220.001"}),
    ("weight_order", "NetWeightQuantity2", "38", "≤ 200.000", {"NetWeightQuantity2": "201"}),
    (
        "weight_order",
        "NetWeightQuantity2",
        "38",
        "≤ 220.000",
        {"NetWeightQuantity2": "221", "NetWeightQuantity": None},
    ),
    ("packages_above_total", "PakageQuantity", "31", "≤ 30", {"PakageQuantity": "31"}),
    ("payment_total", "PaymentAmount", "B", "35200.00", WRONG_PAYMENT),
    ("payment_amount", "PaymentAmount", "47", "50.00", WRONG_AMOUNT),
    (
        "period_reversed",
        "DocumentEndActionsDate",
        "44",
        "≥ 2026-02-02",
        {"DocumentEndActionsDate": "2026-02-01"},
    ),
    ("authority_expired", "DocValidityDate", "54", "≥ 2026-12-18", {"DocValidityDate": "2026-12-17"}),
]
PASSING = [
    {"INN": "990176543267", "OGRN": "399000000000022"},  # its remainder by 13 is 12
    {"UNP": "800000001"},
    {"BIN": "990140000909"},  # by the second row of weights
    {"ContainerIdentificaror": "БН 12"},
    {"MCD_ID": "99C0FFEE-1111-4222-8333-444455556666"},
    {"TradeCountryCode": "EU", "CountryCode": "643", "DispatchCountryCode": "XK"},
    {"ContractCurrencyCode": "BGN"},
    {"CustomsProcedure": "IM", "RecipientCountryCode": "AM"},
    {"CustomsProcedure": "ТТ", "CustomsModeCode": None, "GoodsTNVEDCode": "090230"},
    {"GoodsTNVEDCode": "0902"},
    {"OriginCountryCode": "99"},
    {f"{ITEM}OriginCountryCode": "EU"},
    {"TotalGoodsNumber": " 002\n", "TotalInvoiceAmount": "+7000"},
    {"InvoicedCost": None},
    {"InvoicedCost": "1", f"{ITEM}InvoicedCurrencyCode": "EUR"},
    {"CustomsCost": None},
    {"NetWeightQuantity": "220"},
    {"TotalPackageNumber": "0"},
    {"TaxBase": "320020.00"},
    {**WRONG_AMOUNT, "RateTypeCode": "*"},
    {**WRONG_AMOUNT, "PrecedingCustomsModeCode": "53"},
    {**WRONG_AMOUNT, "TaxBaseCurrencyCode": "840"},
    {**WRONG_AMOUNT, f"{ROW}Rate2": "1"},
    {**WRONG_AMOUNT, **WRONG_PAYMENT, "PaymentCode": "УН"},
    {**WRONG_PAYMENT, "ESADout_CU__DeclarationKind": "ПВД"},
    {**WRONG_PAYMENT, "ESADout_CUCustomsPayment__PaymentCurrencyCode": "840"},
    {"DocumentEndActionsDate": "2026-02-02+03:00", "DocValidityDate": "2026-12-18"},
]


@pytest.mark.parametrize(("code", "element", "box", "expected", "changes"), FAILING)
def test_a_fault_gives_one_warning_at_its_element(code, element, box, expected, changes):
    data = edited(**changes)
    (warning,) = warnings_of(data)
    assert (warning.reason, warning.box, warning.expected) == (code, box, expected)
    assert warning.path.endswith(f"/{element}")
    assert f"{element}>{warning.value}<" in data.decode().splitlines()[warning.line - 1]
    assert found(data, skip=[code]) == []


@pytest.mark.parametrize("changes", [{}, *PASSING], ids=str)
def test_what_is_right_or_cannot_be_judged_gives_none(changes):
    assert found(edited(**changes)) == []


def test_every_rule_has_a_failing_case():
    assert {each[0] for each in FAILING} == set(table.DECLARATION)


@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: edit["name"])
def test_a_warning_leaves_a_document_valid_unless_strict(edit):
    data, validator = CONSISTENT.replace(edit["old"].encode(), edit["new"].encode(), 1), Validator(album())
    review = validator.review(data)
    assert [each.path.rpartition("/")[2] for each in review.warnings] == [edit["element"]]
    assert review.valid
    assert not validator.review(data, strict=True).valid
    assert validator.review(CONSISTENT, strict=True).valid


def test_twins_are_folded_before_the_other_rules():
    codes = [code for code, _ in found(edited(CustomsProcedure="ЭK"))]
    assert sorted(codes) == ["bad_direction", "look_alike_letters"]


def test_another_album_version_and_a_comment_change_nothing():
    data = re.sub(rb":5\.2\d\.0", b":5.14.0", edited(INN="9901234560")).replace(b"7000.", b"70<!-- -->00.")
    assert found(data) == [("bad_inn", "INN")]


def test_a_container_and_its_members_are_checked_in_any_wrapping():
    twin = edited(DocumentID="99a1b2c3-d4e5-4f60-8172-839405a6b7c8", TotalGoodsNumber="3")
    data = container(CONSISTENT, twin, head=b"<c:INNSign>990176543260</c:INNSign>")
    expected = [
        ("bad_inn", "INNSign"),
        ("repeated_document_id", "DocumentID"),
        ("goods_count", "TotalGoodsNumber"),
    ]
    assert found(data) == found(envelope(data)) == found(envelope(compressed(data))) == expected
    assert "/Compressed/ED_Container/" in warnings_of(envelope(compressed(data)))[0].path
    assert found(container(CONSISTENT, edited(DocumentID="another"))) == []


def test_check_digits_agree_with_stdnum():
    chance = random.Random(18)
    for digits in (10, 12) * 300:
        number, box = (
            str(chance.randrange(10 ** (digits - 1), 10**digits)),
            f"ABCU{chance.randrange(10**7):07}",
        )
        codes = dict(found(edited(INN=number, ContainerIdentificaror=box)))
        assert ("bad_inn" in codes) != inn.is_valid(number)
        assert ("bad_container_number" in codes) != iso6346.is_valid(box)


def test_the_code_lists_are_those_of_pycountry():
    assert codes.iso_codes("3166-1", "alpha_2") == {each.alpha_2 for each in pycountry.countries}
    assert codes.iso_codes("4217", "alpha_3") == {each.alpha_3 for each in pycountry.currencies}


def test_every_country_and_currency_field_of_the_album_is_read():
    tag = read_xml(CONSISTENT).tag
    names, waiting = set(), [album().find(tag).model.schema.maps.elements[tag]]
    while waiting:
        names.add((each := waiting.pop()).local_name)
        waiting += each
    coded = {each for each in names if re.search(r"(Country(A2)?|Nationality|Currency)Code\d?$", each or "")}
    assert {each for each in coded if not each.startswith("RB")} <= fields.NAMES


def test_nonsense_in_any_field_is_no_crash():
    chance, junk = (
        random.Random(7),
        ["", "NaN", "sNaN", "1e999999", "-0", "١٢", "9" * 5000, "{0}", "1,5", "²"],
    )
    for _ in range(150):
        root = read_xml(CONSISTENT)
        for element in chance.sample([each for each in root.iter() if not len(each)], 25):
            element.text = chance.choice(junk)
        assert all(len(each.message) < 1000 for each in warnings_of(etree.tostring(root)))


def test_the_list_of_one_rule_is_cut_and_hides_no_other(monkeypatch):
    monkeypatch.setattr(limits, "WARNINGS_OF_A_RULE", 1)
    data = edited(CustomsTax="OO", CustomsDuty="OO", DocValidityDate="2026-12-17")
    assert [code for code, _ in found(data)] == ["look_alike_letters", "authority_expired", "more_warnings"]


def test_an_unknown_code_cannot_be_skipped():
    with pytest.raises(UsageError, match="no rule has the code bad_in;"):
        found(CONSISTENT, skip=["bad_in"])
