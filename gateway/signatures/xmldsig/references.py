"""Reference validation (XML Signature, 3.2.1), with the references of signed manifests."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from gateway import limits
from gateway.crypto.algorithms import Digest
from gateway.documents.elements import child_elements, has_text
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import LimitError
from gateway.locale import say
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.report import Check, Status
from gateway.signatures.content import Content
from gateway.signatures.xmldsig.markup import (
    DS,
    ETSI,
    MANIFEST,
    REFERENCE,
    SIGNATURE_VALUE,
    StatedDigest,
    XmlSignatureError,
)
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.processing import Output, process
from gateway.signatures.xmldsig.region import NOWHERE, Region, lineage
from gateway.signatures.xmldsig.syntax import Signature, require_reference
from transforms.markup import OBJECT, SIGNATURE

_CLAUSE, _MANIFEST_CLAUSE = "XML Signature 3.2.1", "XML Signature 5.1"


class Role(Enum):
    """Decided by what a reference reaches, never by its Type."""

    DATA = auto()
    OWN = auto()
    """The signature's own properties or KeyInfo, or nothing at all."""
    MANIFEST = auto()
    SIGNATURE_VALUE = auto()
    """That of another signature."""


@dataclass(frozen=True, slots=True)
class Checked:
    """One Reference. `output` and `octets` are None if it could not be followed."""

    element: Element
    check: Check
    role: Role = Role.DATA
    output: Output | None = None
    octets: Content | None = None
    digest: Digest | None = None

    @property
    def region(self) -> Region:
        return self.output.region if self.output else NOWHERE

    @property
    def targets(self) -> list[Element]:
        """The outermost elements that it covers, in whole or in part."""
        if self.output is None or self.output.source is None:
            return []
        return self.region.tops or [self.output.source]


@dataclass(frozen=True)
class References:
    direct: tuple[Checked, ...]
    listed: tuple[Checked, ...]
    """Those of signed manifests."""

    def __iter__(self) -> Iterator[Checked]:
        return iter((*self.direct, *self.listed))

    def integrity(self) -> list[Check]:
        """The checks, less those on a manifest's missing files: the signature holds without them."""
        listed = (each.check for each in self.listed if each.check.reason != Reason.NOT_COMPUTABLE)
        return [*(each.check for each in self.direct), *listed]

    @cached_property
    def by_id(self) -> dict[str | None, Checked]:
        return {each.element.get("Id"): each for each in reversed(list(self))}

    def around(self, element: Element) -> Iterator[Checked]:
        """Those that begin at this element or above it."""
        return (each for top in lineage(element) for each in self._by_top.get(top, ()))

    @cached_property
    def _by_top(self) -> dict[Element, list[Checked]]:
        found = defaultdict(list)
        for each in self:
            for top in each.region.tops:
                found[top].append(each)
        return found

    def having(self, role: Role) -> list[Checked]:
        return [each for each in self if each.role is role]

    def opaque(self, message: Message) -> tuple[Content, ...]:
        """The data that is not markup of this file: what base64 stands for, and detached data as given."""
        return tuple(
            each.octets if each.output.is_decoded else message.detached(each.element.get("URI"))
            for each in self.having(Role.DATA)
            if each.output and each.octets and (each.output.is_decoded or each.output.source is None)
        )

    def cover(self, element: Element) -> bool:
        """Whether one reference of SignedInfo takes in this very element, whole and as markup."""
        return any(covers_markup(each, element) for each in self.direct)


def covers_markup(reference: Checked, element: Element) -> bool:
    return bool(reference.output and not reference.output.is_decoded and reference.region.has_whole(element))


def check_references(signature: Signature, message: Message) -> References:
    pending, done = signature.references, list[Checked]()
    count, seen, sources = len(pending), set[Element](), Counter[Element]()
    while len(done) < len(pending):
        if len(pending) > limits.REFERENCES:
            raise LimitError(
                say("a signature has more references than the limit of {limit}", limit=limits.REFERENCES)
            )
        checked = _check(pending[len(done)], signature, message, is_listed=len(done) >= count)
        done.append(checked)
        message.count_reference()
        if checked.output and (source := checked.output.source) is not None:
            sources[source] += 1
            if sources[source] > limits.REFERENCES_TO_ONE:
                raise LimitError(
                    say(
                        "a signature has more references to one element than the limit of {limit}",
                        limit=limits.REFERENCES_TO_ONE,
                    )
                )
        if checked.role is Role.MANIFEST and checked.check.status is Status.PASSED:
            for manifest in (each for each in _manifests(checked.region) if each not in seen):
                seen.add(manifest)
                pending += child_elements(manifest)
    return References(tuple(done[:count]), tuple(done[count:]))


def remarks(signature: Signature, references: References, message: Message) -> Iterator[Check]:
    """What bears on the verdict or deserves a warning, beyond the digests."""
    if not (references.having(Role.DATA) or references.having(Role.SIGNATURE_VALUE)):
        kind = Check.failed if not any(each.check.is_problem for each in references) else Check.indeterminate
        yield kind("coverage", XmlReason.NO_DATA_OBJECT, say("the signature covers no data object"), _CLAUSE)
    for manifest in (each for holder in signature.objects for each in holder.iterchildren(MANIFEST)):
        if not any(covers_markup(each, manifest) for each in references.around(manifest)):
            problem = say(
                "{manifest} is not signed, so its references were not checked",
                manifest=message.locator.path(manifest),
            )
            yield Check.warning("manifest", XmlReason.MANIFEST_NOT_SIGNED, problem, _MANIFEST_CLAUSE)
            break
    for weakness in dict.fromkeys(each.digest.weakness for each in references if each.digest):
        if weakness:
            yield Check.warning("algorithm", Reason.WEAK_ALGORITHM, weakness)


def is_apparatus(holder: Element) -> bool:
    """Whether an Object holds nothing but properties and manifests."""
    return not has_text(holder) and all(
        child.tag == MANIFEST or _is_properties(child) for child in child_elements(holder)
    )


def _check(reference: Element, signature: Signature, message: Message, *, is_listed: bool) -> Checked:
    name, clause = ("manifest", _MANIFEST_CLAUSE) if is_listed else ("reference", _CLAUSE)
    try:
        require_reference(reference)
        output = process(reference, message)
        octets = output.octets(message)
    except XmlSignatureError as error:
        check = error.check(name, clause)
        if is_listed and error.reason == Reason.NOT_COMPUTABLE and (uri := reference.get("URI")):
            problem = say(
                "the manifest lists {uri}, which was not supplied; pass it with --content",
                uri=repr(shorten(uri)),
            )
            check = Check.indeterminate(name, error.reason, problem, clause)
        return Checked(reference, check)
    role = _role(output, octets, signature)
    try:
        stated = StatedDigest.read(reference)
    except XmlSignatureError as error:
        return Checked(reference, error.check(name, clause), role, output, octets)
    what = _title(reference, output, message)
    if octets.digest(stated.algorithm) == stated.value:
        check = Check.passed(
            name,
            say("the digest of {what} matches ({algorithm})", what=what, algorithm=stated.algorithm.title),
            clause,
        )
    else:
        problem = say("the digest of {what} does not match, so it is not what was signed", what=what)
        check = Check.failed(name, Reason.CONTENT_DIGEST_MISMATCH, problem, clause)
    return Checked(reference, check, role, output, octets, stated.algorithm)


def _title(reference: Element, output: Output, message: Message) -> str:
    if output.source is not None:
        return message.locator.path(output.source)
    return repr(shorten(uri)) if (uri := reference.get("URI")) else say("the detached data")


def _role(output: Output, octets: Content, signature: Signature) -> Role:
    if output.source is None:
        return Role.DATA
    tops = output.region.tops or [output.source]
    if not (octets.read() or output.region.tops):
        return Role.OWN
    if not output.is_decoded and _manifests(output.region):
        return Role.MANIFEST
    if all(_is_own(top, signature) for top in tops):
        return Role.OWN
    return Role.SIGNATURE_VALUE if all(_is_value(top, output) for top in tops) else Role.DATA


def _manifests(region: Region) -> list[Element]:
    """The manifests that make up the region, by themselves or in their Object."""
    found: list[Element] = []
    for top in region.tops:
        if top.tag != MANIFEST and not (top.tag == OBJECT and is_apparatus(top)):
            return []
        found += [top] if top.tag == MANIFEST else top.findall(MANIFEST)
    listed = (child for manifest in found for child in child_elements(manifest))
    is_sound = all(map(region.has_whole, found)) and all(each.tag == REFERENCE for each in listed)
    return found if is_sound else []


def _is_value(element: Element, output: Output) -> bool:
    parent = element.getparent()
    is_placed = element.tag == SIGNATURE_VALUE and parent is not None and parent.tag == SIGNATURE
    return is_placed and output.region.has_whole(element)


def _is_own(element: Element, signature: Signature) -> bool:
    line = lineage(element)
    if signature.element not in line:
        return False
    below = line[: line.index(signature.element)]
    return not below or below[-1].tag != OBJECT or (len(below[-1]) > 0 and is_apparatus(below[-1]))


def _is_properties(element: Element) -> bool:
    tag = str(element.tag)
    is_qualifying = tag.endswith(("}QualifyingProperties", "}QualifyingPropertiesReference"))
    return tag == DS + "SignatureProperties" or (is_qualifying and tag.startswith("{" + ETSI))
