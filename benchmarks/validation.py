"""What right verdicts cost: validation beside the same walk with libxml2 alone on the published schemas.

    python benchmarks/validation.py --schemas ALBUM [--rounds 41]

The two take turns in one process. A figure is the median of the rounds, in processor time.
"""

import argparse
import base64
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from lxml import etree
from workload import SAMPLES, declaration

import gateway
from gateway.documents.reader import read_xml
from gateway.sandbox.ca import SandboxCa
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import DocumentType
from gateway.schema.layer import Layer
from gateway.schema.problems import Locator, Problem
from gateway.schema.validation import _Walk, validate


@cache
def published(kind: DocumentType) -> etree.XMLSchema:
    return etree.XMLSchema(file=str(kind.file))


def by_libxml2_alone(layer: Layer) -> list[Problem]:
    published(layer.kind).assertValid(layer.bare())
    return []


def documents() -> Iterator[tuple[str, bytes]]:
    for goods in (1, 20, 999):
        yield f"{goods} goods", declaration(goods)
    with tempfile.TemporaryDirectory() as folder:
        signer = SandboxCa.create(Path(folder)).issue("Test Declarant")
        yield "20 goods, signed", gateway.sign(declaration(20), signer)
    form = (SAMPLES.parent / "schema/words-as-base64.xml").read_bytes()
    attachment = base64.encodebytes(random.Random(1).randbytes(5_000_000))
    yield "An attachment of 5 MB", form.replace("Двоичные данные".encode(), attachment)


def seconds(function: Callable[[], object], calls: int) -> float:
    started = time.process_time()
    for _ in range(calls):
        function()
    return (time.process_time() - started) / calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--schemas", type=Path, required=True, help="an unpacked album")
    parser.add_argument("--rounds", type=int, default=41)
    options = parser.parse_args()
    catalogue = Catalogue([options.schemas])
    print("| Document | libxml2 alone | Gateway | Ratio |\n|---|---|---|---|")
    for name, data in documents():
        root = read_xml(data)
        ours = partial(validate, root, catalogue)

        def alone(root: etree._Element = root) -> object:
            return _Walk(catalogue, by_libxml2_alone).run(root, Locator())

        if not ours().valid:
            raise SystemExit(f"{name}: not valid against this album")
        alone()
        calls = max(1, 500_000 // len(data))
        rounds = [(seconds(alone, calls), seconds(ours, calls)) for _ in range(options.rounds)]
        floor, full = map(statistics.median, zip(*rounds, strict=True))
        ratio = statistics.median(after / before for before, after in rounds)
        print(f"| {name} | {floor * 1000:.2f} ms | {full * 1000:.2f} ms | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
