"""What a signature covers and what it leaves out, so that it lends its verdict to nothing else."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from lxml import etree

from gateway.documents.elements import child_elements, has_text, text_of
from gateway.documents.reader import Element, read_xml
from gateway.documents.text import shorten
from gateway.locale import joined, say
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.report import Check, Covered, Extent
from gateway.signatures.eais.layout import message_of
from gateway.signatures.xmldsig.gaps import Gap, Survey
from gateway.signatures.xmldsig.markup import is_carried, name_of
from gateway.signatures.xmldsig.message import Message, duplicate, is_same_document
from gateway.signatures.xmldsig.references import Checked, References, Role
from gateway.signatures.xmldsig.region import Region, lineage
from transforms.markup import BLANK, OBJECT
from transforms.tree import ID_NAMES

COVERAGE, _CLAUSE = "coverage", "XML Signature 8.1"
_LISTED = 20


def packaging_of(signature: Element, references: References) -> str:
    data = references.having(Role.DATA)
    sources = [each.output.source for each in data if each.output and each.output.source is not None]
    if any(source in lineage(signature)[1:] for source in sources):
        return "enveloped"
    if any(signature in lineage(source) for source in sources):
        return "enveloping"
    if sources:
        return "internally-detached"
    if data and not any(is_same_document(each.element.get("URI")) for each in data):
        return "detached"
    return "countersignature" if references.having(Role.SIGNATURE_VALUE) else "unknown"


def describe(
    signature: Element, references: References, survey: Survey, message: Message, intact: bool
) -> tuple[Covered, ...]:
    """One entry for each data object, and then one for each countersigned signature."""
    data = [each for each in references.having(Role.DATA) if each.output]
    has_cargo = bool(survey.cargo[signature])  # else its own properties make no difference
    regions = frozenset(each.region for each in references if has_cargo or each.role is not Role.OWN)
    uncovered = _listed(survey.first_gaps(message.root, regions, _LISTED + 1), message) if data else ()
    covered = [_data(each, message, intact) for each in data]
    if uncovered:
        covered = [
            replace(
                each, extent=Extent.PART if each.path else each.extent, uncovered=each.uncovered + uncovered
            )
            for each in covered
        ]
    for reference in references.having(Role.SIGNATURE_VALUE):
        path = message.locator.path(reference.targets[0])
        covered.append(Covered(Extent.SIGNATURE, say("the value of another signature"), path))
    return tuple(covered)


def warnings(covered: Sequence[Covered]) -> Iterator[Check]:
    if left := dict.fromkeys(what for each in covered for what in each.uncovered):
        problem = say("the signature does not cover {left}", left=joined("; ", left))
        yield Check.warning(COVERAGE, Reason.PARTIAL_COVERAGE, problem, _CLAUSE)


def check_identifiers(message: Message) -> Iterator[Check]:
    for identifier in islice(message.duplicates(), _LISTED):
        yield duplicate(identifier).check("structure", "XML Signature 4.4.3.3")


def check_contents(message: Message, is_certain: bool) -> Iterator[Check]:
    """Data that the caller passed and nothing signs. Not `is_certain` if a reference went unfollowed."""
    given = message.contents
    named = given.by_name or ({"": given.only} if given.only else {})
    for name, content in named.items():
        if content not in message.used:
            problem = (
                say("no signature refers to the content given as {name}", name=repr(name))
                if name
                else say("no signature refers to the content given")
            )
            kind = Check.failed if is_certain else Check.indeterminate
            yield kind(COVERAGE, XmlReason.CONTENT_UNUSED, problem, _CLAUSE)


def check_layout(references: Sequence[Checked], survey: Survey, message: Message) -> Iterator[Check]:
    """Content that no signature of the file covers, where signing a part does not account for it."""
    top = message_of(message.root)
    regions = [each.region for each in references]
    carried = [each for each in survey.gaps(message.root, regions) if is_carried(each.element)]
    if carried:
        problem = say(
            "a signature carries what nobody signed: {carried}",
            carried=joined("; ", _listed(carried, message)),
        )
        yield Check.indeterminate(COVERAGE, Reason.UNSIGNED_CONTENT, problem, _CLAUSE)
    yield from _splits(regions, survey)
    in_document = [
        each for each in references if each.role is Role.DATA and not all(map(is_carried, each.targets))
    ]
    if in_document:
        yield from _look_alikes(in_document, survey.gaps(message.root, regions), message)
        return
    gaps = survey.gaps(message.root if top is None else top, regions)
    if outside := _listed((each for each in gaps if not is_carried(each.element)), message):
        problem = say(
            "the signatures only stand in this document, and do not cover {outside}",
            outside=joined("; ", outside),
        )
        yield Check.failed(COVERAGE, Reason.UNSIGNED_CONTENT, problem, _CLAUSE)


def _splits(regions: Iterable[Region], survey: Survey) -> Iterator[Check]:
    """An enveloped signature holds wherever it is moved to, and most readers end a value where it begins."""
    holes = (each for region in set(regions) for each, is_inside in region.edges.items() if not is_inside)
    for signature in set(holes).intersection(survey.cargo):
        if _has_text_after(signature):
            problem = say("an enveloped signature stands within an element's text, and cuts it short")
            yield Check.indeterminate(COVERAGE, Reason.UNSIGNED_CONTENT, problem, _CLAUSE)
            return


def _has_text_after(element: Element) -> bool:
    """Up to the next element, whatever comments lie between."""
    between = takewhile(lambda each: not isinstance(each.tag, str), element.itersiblings())
    return any((each.tail or "").strip(BLANK) for each in (element, *between))


def _look_alikes(references: Sequence[Checked], gaps: Iterator[Gap], message: Message) -> Iterator[Check]:
    """An Id does not fix a place, so the signed element may have been moved aside for another."""
    signed = [top for each in references if each.element.get("URI") for top in each.targets]
    tags, lists = {top.tag for top in signed}, {(top.getparent(), top.tag) for top in signed}
    for gap in gaps if tags else ():
        for element in gap.element.iter(etree.Element) if gap.is_whole else (gap.element,):
            if element.tag not in tags:
                continue
            if (element.getparent(), element.tag) not in lists or not any(map(element.get, ID_NAMES)):
                problem = say(
                    "{name} is not signed, and could pass for the one that is",
                    name=message.locator.path(element),
                )
                yield Check.indeterminate(COVERAGE, XmlReason.LOOK_ALIKE, problem, _CLAUSE)
                return


def _listed(gaps: Iterable[Gap], message: Message) -> tuple[str, ...]:
    paths = [
        path if gap.is_whole else say("the name, attributes and own text of {path}", path=path)
        for gap in islice(gaps, _LISTED + 1)
        for path in [message.locator.path(gap.element)]
    ]
    return (*paths[:_LISTED], *([say("and more")] if paths[_LISTED:] else []))


def _data(reference: Checked, message: Message, intact: bool) -> Covered:
    output = reference.output
    assert output and reference.octets
    if output.source is None:
        uri = shorten(reference.element.get("URI", "")).rstrip()
        what = say("the detached data {uri}", uri=uri) if uri else say("the detached data")
        if output.is_filtered:
            return Covered(
                Extent.PART,
                say("part of {what}", what=what),
                None,
                (say("what the transforms leave out of {what}", what=what),),
            )
        return Covered(Extent.DATA, what)
    octets = reference.octets.read() if intact else None
    top, *others = reference.targets
    path, parent = message.locator.path(top), top.getparent()
    if others or not reference.region.tops:
        return Covered(Extent.PART, say("some nodes"), message.locator.path(output.source), (), octets)
    if output.is_decoded:
        return Covered(
            Extent.DATA, say("{count} octets in base64", count=len(reference.octets.read())), path, (), octets
        )
    if top.tag == OBJECT and reference.region.has_whole(top):
        return _object(top, octets, message)
    if parent is None or parent.tag == OBJECT:
        return Covered(Extent.DOCUMENT, say("the document {name}", name=name_of(top)), path, (), octets)
    return Covered(Extent.PART, say("only the element {name}", name=name_of(top)), path, (), octets)


def _object(holder: Element, octets: bytes | None, message: Message) -> Covered:
    children, path = child_elements(holder), message.locator.path(holder)
    if not children:
        text = text_of(holder)
        return Covered(
            Extent.TEXT,
            say("a text of {count} characters", count=len(text)),
            path,
            (),
            octets and text.encode(),
        )
    if len(children) > 1 or has_text(holder):
        return Covered(
            Extent.DATA, say("{count} elements and any text", count=len(children)), path, (), octets
        )
    description, path = (
        say("the document {name}", name=name_of(children[0])),
        message.locator.path(children[0]),
    )
    return Covered(Extent.DOCUMENT, description, path, (), octets and _payload(holder, octets))


def _payload(holder: Element, of_object: bytes) -> bytes:
    """The payload as a document of its own, made from the digested octets alone."""
    end_of_tag = of_object.index(b"<", 1)
    tag, inner = of_object[:end_of_tag], of_object[end_of_tag : of_object.rindex(b"<")]
    if holder.prefix and tag.count(b" xmlns") == 1 and f"{holder.prefix}:".encode() not in inner:
        return inner
    return etree.tostring(child_elements(read_xml(of_object))[0], encoding="utf-8", with_tail=False)
