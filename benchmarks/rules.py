"""Processor time of the built-in rules, beside that of schema validation of the same parsed declaration.

    python benchmarks/rules.py --schemas ALBUM [--goods 1 20 999] [--seconds 2]

ALBUM is the folder of album 5.23.0. Each item has amounts, weights and dates of its own, and no rule fires.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from workload import consistent

from gateway.documents.reader import Element, read_xml
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from gateway.validator import Validator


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
        root = read_xml(consistent(goods))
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
