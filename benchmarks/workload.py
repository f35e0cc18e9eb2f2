"""What the benchmarks work on: declarations of any length, and a sandbox PKI in a folder."""

import copy
import re
import uuid
from decimal import Decimal
from pathlib import Path

from lxml import etree

from gateway.sandbox.ca import SandboxCa, save_signer

SAMPLES = Path(__file__).parents[1] / "tests" / "samples" / "declarations"
_GOODS = re.compile(rb"[ ]*<ESADout_CUGoods>.*?</ESADout_CUGoods>\n", re.DOTALL)
_DOCUMENT_ID = re.compile(rb"(?<=DocumentID>)[0-9A-F-]{36}")
_SCALED = (
    "InvoicedCost",
    "CustomsCost",
    "PaymentAmount",
    "TaxBase",
    "GrossWeightQuantity",
    "NetWeightQuantity",
)


def declaration(goods: int) -> bytes:
    """The sample of 20 goods, cut down or repeated."""
    sample = (SAMPLES / "declaration-20.xml").read_bytes()
    found = list(_GOODS.finditer(sample))
    items = b"".join(found[number % len(found)][0] for number in range(goods))
    return sample[: found[0].start()] + items + sample[found[-1].end() :]


def consistent(goods: int) -> bytes:
    """The first item of the consistent sample, repeated in growing sizes, with totals to match."""
    root = etree.fromstring((SAMPLES.parent / "rules" / "declaration-consistent.xml").read_bytes())
    first, second = root.iter("{*}ESADout_CUGoods")
    items = [copy.deepcopy(first) for _ in range(goods)]
    for number, item in enumerate(items, 1):
        item.find("{*}GoodsNumeric").text = str(number)
        for field in item.iter(*(f"{{*}}{name}" for name in _SCALED)):
            field.text = str(Decimal(field.text) * number)
    shipment = first.getparent()
    shipment[shipment.index(first) : shipment.index(second) + 1] = items
    root.find(".//{*}TotalGoodsNumber").text = str(goods)
    totals = [root.find(".//{*}TotalInvoiceAmount"), root.find(".//{*}TotalCustCost")]
    totals += root.iterfind(".//{*}ESADout_CUCustomsPayment/{*}PaymentAmount")
    parts = [first.find("{*}InvoicedCost"), first.find("{*}CustomsCost"), *first.iter("{*}PaymentAmount")]
    for total, part in zip(totals, parts, strict=True):
        total.text = str(Decimal(part.text) * sum(range(goods + 1)))
    return etree.tostring(root, encoding="utf-8", xml_declaration=True)


def renumbered(document: bytes) -> bytes:
    """With a new DocumentID, so that nothing can be answered from a cache of documents."""
    return _DOCUMENT_ID.sub(str(uuid.uuid4()).upper().encode(), document, count=1)


def write_pki(folder: Path) -> None:
    """root.pem, ca.pem, their CRLs, and the signers gost and rsa."""
    ca = SandboxCa.create(folder)
    for stem, algorithm in (("gost", "gost256"), ("rsa", "rsa")):
        save_signer(
            ca.issue("Test Declarant", algorithm=algorithm), folder / f"{stem}.key", folder / f"{stem}.pem"
        )
