"""Every fault among one element's children, where a validator stops at the first."""

import bisect
import difflib
from collections import Counter
from collections.abc import Iterator

from lxml import etree
from xmlschema import XsdElement
from xmlschema.validators import XsdGroup

from gateway.documents.elements import local_name, text_of
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import say, say_as, say_count
from gateway.reasons.schema import SchemaReason
from gateway.schema.arrangement import arrange, slots_of
from gateway.schema.explaining.phrases import either, one_of
from gateway.schema.explaining.values import expectation
from gateway.schema.problems import Locator, Problem
from gateway.schema.shape import ANY, Particle, Shape, description, shape_of

_LISTED = 12


def structure_problems(
    parent: Element, children: list[Element], shape: Shape, at: Locator
) -> Iterator[Problem]:
    """Strangers, missing children, surplus ones, and the fewest that must move to put the rest in order."""
    slots = {}
    stand_ins = []
    for child in children:
        if slot := shape.slot(str(child.tag)):
            slots[child] = slot
        else:
            key = closest(local_name(child.tag), list(shape.by_key))
            meant = shape.by_key[key].tag if key else None
            stand_ins.append(meant)
            yield _stranger(child, meant, shape, at)
    arrangement = arrange(shape, slots.values())
    for particle in arrangement.missing:
        # A misspelt field is one error, not two.
        if not set(stand_ins).intersection(slots_of(particle)):
            yield _missing(parent, particle, at)
    taken = Counter(arrangement.order)
    room = taken.copy()
    placed = []
    for child, slot in slots.items():
        room[slot] -= 1
        if room[slot] >= 0:
            placed.append(child)
        else:
            yield _surplus(child, slot, shape, taken, at)
    yield from _out_of_order(placed, shape, at)


def closest(name: str, names: list[str]) -> str | None:
    """The name that was probably meant."""
    folded = {each.casefold(): each for each in reversed(names)}
    near = difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.8)
    return folded[near[0]] if near else None


def allowed(names: list[str]) -> str:
    return one_of(names, _LISTED) if names else say("nothing here")


def _stranger(child: Element, meant: str | None, shape: Shape, at: Locator) -> Problem:
    name = etree.QName(child)
    found = shorten(name.localname)
    if meant is None:
        expected = allowed(list(shape.by_key))
        message = say("{found} is not allowed here; expected {expected}", found=found, expected=expected)
    elif local_name(meant) == name.localname:
        expected = etree.QName(meant).namespace or say("no namespace")
        found = shorten(name.namespace or say("no namespace"))
        message = say(
            "{name} is in the wrong namespace: found {found}, expected {expected}",
            name=name.localname,
            found=found,
            expected=expected,
        )
    else:
        expected = local_name(meant)
        message = say("{found} is not allowed here; did you mean {expected}?", found=found, expected=expected)
    about = _about(meant, shape)
    return at.problem(
        child, SchemaReason.UNEXPECTED, message, value=found, expected=expected, description=about
    )


def _missing(parent: Element, particle: Particle, at: Locator) -> Problem:
    if isinstance(particle, XsdElement):
        name = local_name(particle.name)
        value = shape_of(particle.type).value
        expected = expectation(value) if value is not None else say("the element {name}", name=name)
        message = say("the required field {name} is missing", name=name)
        if particle.min_occurs > 1:
            message = say_count(
                "{name} must occur at least {count} time",
                "{name} must occur at least {count} times",
                particle.min_occurs,
                name=name,
            )
        elif value is not None:
            message += "; " + say("expected {expected}", expected=expected)
        about = description(particle)
        return at.problem(
            parent, SchemaReason.MISSING, message, below=name, expected=expected, description=about
        )
    names = dict.fromkeys(_name(slot) for slot in _openers(particle))
    expected = either(list(names))
    return at.problem(
        parent,
        SchemaReason.MISSING,
        say("required content is missing: add {expected}", expected=expected),
        expected=expected,
    )


def _openers(particle: Particle) -> list[str]:
    """One tag for each way of satisfying the particle."""
    if not isinstance(particle, XsdGroup):
        return slots_of(particle)
    if particle.model == "choice":
        return [slot for item in particle for slot in _openers(item)]
    return next((_openers(item) for item in particle if not item.is_emptiable()), [])


def _surplus(child: Element, slot: str, shape: Shape, taken: Counter[str], at: Locator) -> Problem:
    name = _name(slot)
    if most := taken[slot]:
        reason, expected = SchemaReason.TOO_MANY, say("at most {most}", most=most)
        message = say_count(
            "{name} may occur at most {count} time here",
            "{name} may occur at most {count} times here",
            most,
            name=name,
        )
        if most == 1:
            message = say("{name} may occur only once here", name=name)
    else:
        rivals = either([_name(each) for each in _rivals(shape.group, slot) if taken[each]]) or say(
            "the fields beside it"
        )
        reason, expected = SchemaReason.UNEXPECTED, say("either {name} or {rivals}", name=name, rivals=rivals)
        message = say(
            "{name} cannot be given together with {rivals}; keep one of them", name=name, rivals=rivals
        )
    value = text_of(child).strip() or None
    return at.problem(child, reason, message, value=value, expected=expected, description=_about(slot, shape))


def _rivals(particle: Particle | None, slot: str) -> Iterator[str]:
    """The tags in the other branches of each choice that leads to this one."""
    if isinstance(particle, XsdGroup) and slot in slots_of(particle):
        for item in particle:
            if slot in slots_of(item):
                yield from _rivals(item, slot)
            elif particle.model == "choice":
                yield from slots_of(item)


def _out_of_order(children: list[Element], shape: Shape, at: Locator) -> Iterator[Problem]:
    fields = ((child, shape.by_tag.get(str(child.tag))) for child in children)
    ranked = [(child, field.rank) for child, field in fields if field and field.rank is not None]
    staying = _longest_ordered([rank for _, rank in ranked])
    ranks = [ranked[index][1] for index in staying]
    for index in sorted(set(range(len(ranked))).difference(staying)):
        child, rank = ranked[index]
        before = bisect.bisect_right(ranks, rank)
        name = local_name(child.tag)
        other = local_name(ranked[staying[max(before - 1, 0)]][0].tag)
        place = (
            say_as("place", "after {name}", name=other)
            if before
            else say_as("place", "before {name}", name=other)
        )
        message = say("{name} is out of order; move it to just {place}", name=name, place=place)
        about = _about(str(child.tag), shape)
        value = text_of(child).strip() or None
        yield at.problem(
            child, SchemaReason.OUT_OF_ORDER, message, value=value, expected=place, description=about
        )


def _longest_ordered(ranks: list[int]) -> list[int]:
    """The indices of a longest subsequence that never falls."""
    ends: list[int] = []
    previous: list[int | None] = []
    for index, rank in enumerate(ranks):
        length = bisect.bisect_right(ends, rank, key=ranks.__getitem__)
        previous.append(ends[length - 1] if length else None)
        ends[length : length + 1] = [index]
    chain = []
    link = ends[-1] if ends else None
    while link is not None:
        chain.append(link)
        link = previous[link]
    return chain[::-1]


def _name(slot: str) -> str:
    return say("a document") if slot == ANY else local_name(slot)


def _about(tag: str | None, shape: Shape) -> str:
    return description(shape.by_tag[tag].declaration) if tag and tag in shape.by_tag else ""
