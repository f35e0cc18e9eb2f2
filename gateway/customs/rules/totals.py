"""Counts, sums and weights of the goods."""

from collections.abc import Iterator

from gateway.customs.rules.faults import Fault, fault
from gateway.customs.rules.fields import Fields, child
from gateway.customs.rules.letters import as_latin
from gateway.locale import Sentence, say_later

_BARE, _NET, _GROSS = "NetWeightQuantity2", "NetWeightQuantity", "GrossWeightQuantity"


def goods_count(fields: Fields) -> Iterator[Fault]:
    for shipment, total in fields.numbers("TotalGoodsNumber").items():
        if fields.goods and total != len(fields.goods):
            sentence = say_later(
                "the number of goods is given as {value}, but the declaration lists {expected}"
            )
            yield fault(child(shipment, "TotalGoodsNumber"), sentence, len(fields.goods))


def goods_numbering(fields: Fields) -> Iterator[Fault]:
    """Only the first gap, since every number after it is off too."""
    numbers = fields.numbers("GoodsNumeric")
    for place, item in enumerate(fields.goods, 1):
        if numbers.get(item, place) != place:
            sentence = say_later("the item is numbered {value}, but it stands in place {expected}")
            yield fault(child(item, "GoodsNumeric"), sentence, place)
            return


def invoice_total(fields: Fields) -> Iterator[Fault]:
    names = ("ContractCurrencyCode", "InvoicedCurrencyCode", "CurrencyCode")
    if len({as_latin(code) for name in names for code in fields.texts.get(name, ())}) <= 1:
        sentence = say_later("the invoice total is {value}, but the prices of the goods add up to {expected}")
        yield from _sum(fields, "TotalInvoiceAmount", "InvoicedCost", sentence)


def customs_value_total(fields: Fields) -> Iterator[Fault]:
    sentence = say_later(
        "the total customs value is {value}, but the values of the goods add up to {expected}"
    )
    return _sum(fields, "TotalCustCost", "CustomsCost", sentence)


def _sum(fields: Fields, total_name: str, part_name: str, sentence: Sentence) -> Iterator[Fault]:
    for holder, total in fields.numbers(total_name).items():
        given = fields.numbers(part_name)
        if not (fields.goods and all(map(given.__contains__, fields.goods))):
            return
        if (added := sum(map(given.__getitem__, fields.goods))) != total:
            yield fault(child(holder, total_name), sentence, f"{added:f}")


def weights(fields: Fields) -> Iterator[Fault]:
    bare, net, gross = fields.numbers(_BARE), fields.numbers(_NET), fields.numbers(_GROSS)
    for item, weight in net.items():
        if weight > gross.get(item, weight):
            sentence = say_later("the net weight {value} is more than the gross weight {limit}")
            yield fault(child(item, _NET), sentence, f"≤ {gross[item]}", limit=gross[item])
    for item, weight in bare.items():
        if weight > (limit := net[item] if item in net else gross.get(item, weight)):
            sentence = say_later(
                "the weight without any packing, {value}, is more than the weight with it, {limit}"
            )
            yield fault(child(item, _BARE), sentence, f"≤ {limit}", limit=limit)


def packages(fields: Fields) -> Iterator[Fault]:
    """Goods in bulk have a total of 0."""
    for total in filter(None, fields.numbers("TotalPackageNumber").values()):
        for packing, count in fields.numbers("PakageQuantity").items():
            if count > total:
                sentence = say_later(
                    "the item's number of packages, {value}, is more than the total of {total}"
                )
                yield fault(child(packing, "PakageQuantity"), sentence, f"≤ {total}", total=total)
