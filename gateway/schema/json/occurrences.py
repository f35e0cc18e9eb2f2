"""How often each field may occur in its parent, whichever branch of a choice is taken."""

from collections.abc import Mapping
from functools import lru_cache
from math import inf
from typing import NamedTuple

from xmlschema import XsdElement
from xmlschema.validators import XsdGroup

from gateway.schema.shape import ANY, Particle, Shape, alternatives


class Occurs(NamedTuple):
    least: int
    most: float


_NEVER = Occurs(0, 0)


@lru_cache(maxsize=4096)
def occurrences(shape: Shape) -> Mapping[str, Occurs]:
    """By tag, with ANY for what wildcards let in."""
    return _within(shape.group) if shape.group else {}


def _within(particle: Particle) -> dict[str, Occurs]:
    if particle.max_occurs == 0:
        return {}
    if isinstance(particle, XsdGroup):
        once = _joined([_within(each) for each in particle], choice=particle.model == "choice")
    else:
        tags = [each.name for each in alternatives(particle)] if isinstance(particle, XsdElement) else [ANY]
        once = dict.fromkeys(tags, Occurs(int(len(tags) == 1), 1))
    least, most = particle.min_occurs, particle.max_occurs or inf
    return {tag: Occurs(each.least * least, each.most * most) for tag, each in once.items()}


def _joined(parts: list[dict[str, Occurs]], *, choice: bool) -> dict[str, Occurs]:
    joined = {}
    for tag in {tag for part in parts for tag in part}:
        leasts, mosts = zip(*(part.get(tag, _NEVER) for part in parts), strict=True)
        joined[tag] = Occurs(min(leasts), max(mosts)) if choice else Occurs(sum(leasts), sum(mosts))
    return joined
