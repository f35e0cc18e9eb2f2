"""Placing an unordered set of children in a content model, to learn their order and what is missing."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from xmlschema import XsdElement
from xmlschema.validators import XsdGroup

from gateway.schema.shape import ANY, Particle, Shape, alternatives


@dataclass
class Arrangement:
    """`runs` are the tags in schema order with their counts; `left` are those that found no place."""

    left: Counter[str]
    runs: list[tuple[str, int]] = field(default_factory=list)
    missing: list[Particle] = field(default_factory=list)

    @property
    def order(self) -> list[str]:
        return [tag for tag, count in self.runs for _ in range(count)]


def arrange(shape: Shape, slots: Iterable[str]) -> Arrangement:
    """The result is cached, as the goods of one declaration mostly look alike: do not change it."""
    return _arrange(shape, frozenset(Counter(slots).items()))


def slots_of(particle: Particle) -> list[str]:
    """Every tag that can occur under a particle."""
    if isinstance(particle, XsdGroup):
        return [slot for item in particle for slot in slots_of(item)]
    return [each.name for each in alternatives(particle)] if isinstance(particle, XsdElement) else [ANY]


@lru_cache(maxsize=1024)
def _arrange(shape: Shape, counts: frozenset[tuple[str, int]]) -> Arrangement:
    result = Arrangement(Counter(dict(counts)))
    if shape.group:
        _place(shape.group, result)
    result.left = +result.left
    return result


def _place(particle: Particle, result: Arrangement) -> None:
    if isinstance(particle, XsdGroup):
        _place_group(particle, result)
        return
    taken = 0
    for slot in slots_of(particle):
        count = result.left[slot]
        if particle.max_occurs is not None:
            count = min(count, particle.max_occurs - taken)
        if count:
            result.left[slot] -= count
            result.runs.append((slot, count))
            taken += count
    if taken < particle.min_occurs:
        result.missing.append(particle)


def _place_group(group: XsdGroup, result: Arrangement) -> None:
    rounds = 0
    while group.max_occurs is None or rounds < group.max_occurs:
        attempt = _one_round(group, result.left)
        if not attempt.runs:
            if rounds < group.min_occurs and attempt.missing:
                result.missing += [group] if group.model == "choice" else attempt.missing
            return
        result.left = attempt.left
        result.runs += attempt.runs
        result.missing += attempt.missing
        rounds += 1


def _one_round(group: XsdGroup, left: Counter[str]) -> Arrangement:
    branches = [[item] for item in group] if group.model == "choice" and len(group) else [list(group)]
    attempts = []
    for branch in branches:
        attempts.append(Arrangement(left.copy()))
        for item in branch:
            _place(item, attempts[-1])
    return min(attempts, key=lambda each: (-len(each.runs), len(each.missing)))
