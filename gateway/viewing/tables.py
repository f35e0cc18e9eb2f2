"""Laying fields out: a group that repeats becomes a table, and the rest are labelled lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from gateway.viewing.fields import Field

_COLUMNS, _SENTENCE = 8, 40
# What a declarant looks for first, as in the printed form's boxes 32, 31, 33, 34, 35, 38, 42 and 45.
_FIRST = (
    "GoodsNumeric",
    "GoodsDescription",
    "GoodsTNVEDCode",
    "OriginCountryCode",
    "GrossWeightQuantity",
    "NetWeightQuantity",
    "InvoicedCost",
    "CustomsCost",
)


@dataclass(frozen=True, slots=True)
class Row:
    field: Field
    cells: tuple[tuple[Field, ...], ...]
    rest: tuple[Field, ...]
    """What has no column. It folds out under the row."""


@dataclass(frozen=True, slots=True)
class Table:
    label: str
    columns: tuple[Field, ...]
    rows: tuple[Row, ...]
    wide: frozenset[str]
    """The columns that hold sentences."""


def blocks(fields: Sequence[Field]) -> Iterator[tuple[str, Table | Sequence[Field]]]:
    """In document order, each with its kind: "lines", "groups" or "table"."""
    for is_group, run in groupby(fields, lambda each: not _is_line(each)):
        if not is_group:
            yield "lines", list(run)
            continue
        for name, namesakes in groupby(run, lambda each: each.name):
            same = list(namesakes)
            if len(same) > 1 or (same[0].repeats and name.endswith("Goods")):
                yield from _table(same)
            else:
                yield "groups", same


def _is_line(field: Field) -> bool:
    """A value with attributes, such as a code and its list, still fits a line."""
    return not field.children or (
        bool(field.text or field.binary_size) and all(each.name.startswith("@") for each in field.children)
    )


def _table(rows: list[Field]) -> Iterator[tuple[str, Table | Sequence[Field]]]:
    samples: dict[str, Field] = {}
    for row in rows:
        for child in filter(_is_line, row.children):
            samples.setdefault(child.name, child)
    if not samples:
        yield "groups", rows
        return
    first = [name for name in _FIRST if name in samples]
    chosen = {*[*first, *(name for name in samples if name not in first)][:_COLUMNS]}
    names = [name for name in samples if name in chosen]
    columns = tuple(samples[name] for name in names)
    wide = frozenset(each.name for row in rows for each in row.children if len(each.text) > _SENTENCE)
    yield "table", Table(rows[0].label, columns, tuple(_row(each, names) for each in rows), wide)


def _row(field: Field, names: list[str]) -> Row:
    cells: dict[str, list[Field]] = {name: [] for name in names}
    rest: list[Field] = []
    for child in field.children:
        (cells.get(child.name, rest) if _is_line(child) else rest).append(child)
    return Row(field, tuple(map(tuple, cells.values())), tuple(rest))
