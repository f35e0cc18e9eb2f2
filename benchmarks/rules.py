"""Processor time of the built-in rules, beside that of schema validation of the same parsed declaration.

    python benchmarks/rules.py --schemas ALBUM [--goods 1 20 999] [--seconds 2]

ALBUM is the folder of album 5.23.0. Each item has amounts, weights and dates of its own, and no rule fires.
"""

import argparse
import copy
import statistics
import time
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

from lxml import etree
from workload import SAMPLES

from gateway.documents.reader import Element, read_xml
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from gateway.validator import Validator

SCALED = (
    "InvoicedCost",
    "CustomsCost",
    "PaymentAmount",
    "TaxBase",
    "GrossWeightQuantity",
    "NetWeightQuantity",
)


def consistent(goods: int) -> Element:
    """The first item of the consistent sample, repeated in growing sizes, with totals to match."""
    root = read_xml((SAMPLES.parent / "rules" / "declaration-consistent.xml").read_bytes())
    first, second = root.iter("{*}ESADout_CUGoods")
    items = [copy.deepcopy(first) for _ in range(goods)]
    for number, item in enumerate(items, 1):
        item.find("{*}GoodsNumeric").text = str(number)
        for field in item.iter(*(f"{{*}}{name}" for name in SCALED)):
            field.text = str(Decimal(field.text) * number)
    shipment = first.getparent()
    shipment[shipment.index(first) : shipment.index(second) + 1] = items
    root.find(".//{*}TotalGoodsNumber").text = str(goods)
    totals = [root.find(".//{*}TotalInvoiceAmount"), root.find(".//{*}TotalCustCost")]
    totals += root.iterfind(".//{*}ESADout_CUCustomsPayment/{*}PaymentAmount")
    parts = [first.find("{*}InvoicedCost"), first.find("{*}CustomsCost"), *first.iter("{*}PaymentAmount")]
    for total, part in zip(totals, parts, strict=True):
        total.text = str(Decimal(part.text) * sum(range(goods + 1)))
    return read_xml(etree.tostring(root))


def timed(function: Callable[[Element], object], root: Element, calls: int) -> float:
    started = time.process_time()
    for _ in range(calls):
        function(root)
    return (time.process_time() - started) / calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--schemas", type=Path, required=True)
    parser.add_argument("--goods", type=int, nargs="+", default=[1, 20, 999])
    parser.add_argument("--seconds", type=float, default=2)
    options = parser.parse_args()
    validator = Validator(catalogue := Catalogue([options.schemas]))
    print("| Goods | Schema | Rules | Ratio |\n|---|---|---|---|")
    for goods in options.goods:
        root = consistent(goods)
        review = validator.review_tree(root)
        assert not (review.problems or review.warnings), review
        rounds, calls, deadline = [], max(1, 50 // goods), time.monotonic() + options.seconds
        while len(rounds) < 5 or time.monotonic() < deadline:
            by_schema = timed(lambda each: validate(each, catalogue), root, calls)
            by_rules = timed(validator.warnings, root, calls)
            rounds.append((by_schema, by_rules, by_rules / by_schema))
        by_schema, by_rules, ratio = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"| {goods} | {by_schema * 1000:.2f} ms | {by_rules * 1000:.2f} ms | {ratio:.2f}× |", flush=True
        )


if __name__ == "__main__":
    main()
