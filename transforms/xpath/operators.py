"""Comparison and arithmetic (XPath 1.0, 3.4 and 3.5)."""

import math
import operator
from collections.abc import Callable

from transforms.xpath.values import Run, Value, boolean


def _divide(left: float, right: float) -> float:
    return left / right if right else left * math.copysign(math.inf, right)


def _remainder(left: float, right: float) -> float:
    return math.fmod(left, right) if right and not math.isinf(left) else math.nan


_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": _divide,
    "mod": _remainder,
}
_ORDER: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def apply(run: Run, symbol: str, left: Value, right: Value) -> Value:
    if symbol in _ARITHMETIC:
        return _ARITHMETIC[symbol](run.number(left), run.number(right))
    if isinstance(left, bool) or isinstance(right, bool):
        if symbol not in _ORDER:
            return (boolean(left) == boolean(right)) == (symbol == "=")
        left, right = (bool(side) if isinstance(side, list) else side for side in (left, right))
    if symbol in _ORDER:
        return _ordered(symbol, _numbers(run, left), _numbers(run, right))
    if isinstance(left, float) or isinstance(right, float):
        # One side is a single number, so the pairs are no more than the other side's members.
        lefts, rights = _numbers(run, left), _numbers(run, right)
        return any((one == other) == (symbol == "=") for one in lefts for other in rights)
    ones, others = set(_strings(run, left)), set(_strings(run, right))
    return not ones.isdisjoint(others) if symbol == "=" else bool(ones and others) and len(ones | others) > 1


def _ordered(symbol: str, lefts: list[float], rights: list[float]) -> bool:
    """Whether any pair is so ordered: the extremes decide."""
    lefts, rights = ([number for number in side if not math.isnan(number)] for side in (lefts, rights))
    if not lefts or not rights:
        return False
    pair = (min(lefts), max(rights)) if symbol.startswith("<") else (max(lefts), min(rights))
    return _ORDER[symbol](*pair)


def _strings(run: Run, value: Value) -> list[str]:
    return [run.string_value(node) for node in value] if isinstance(value, list) else [run.string(value)]


def _numbers(run: Run, value: Value) -> list[float]:
    if isinstance(value, list):
        return [run.number(text) for text in _strings(run, value)]
    return [run.number(value)]
