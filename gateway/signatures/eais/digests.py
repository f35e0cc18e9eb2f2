"""Section 10, steps 3.1 to 3.3: the two digests, and what the second one covers."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from gateway import limits
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of
from gateway.documents.elements import child_elements, local_name, text_of
from gateway.documents.reader import Element
from gateway.documents.transform_errors import cause_of
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.armor import decode_base64
from gateway.reasons.signature import Reason
from gateway.report import Check, Covered, Extent
from gateway.schema.problems import Locator
from gateway.signatures.eais.layout import Placed, outermost_signatures
from gateway.signatures.eais.parts import Parts, Reference
from gateway.signatures.eais.profile import DIGESTS, NS
from gateway.signatures.eais.structure import content_transform_failures, has_only_the_transform
from transforms import TransformError, TransformLimitError, XPathBudget, eais_transform, select_part
from transforms.markup import OBJECT

KEY_INFO_DIGEST, CONTENT_DIGEST = "key_info_digest", "content_digest"
_LISTED = 20  # signatures that are left uncovered
_HINTS = 16  # elements of one message that are searched for the cause of a mismatch


class Target(NamedTuple):
    """The element that a reference stands for."""

    element: Element
    without_signatures: bool = False


@dataclass
class Digester:
    """Serves one message. Co-signers share its work, and the work has a bound."""

    _octets: dict[Target, bytes] = field(default_factory=dict)
    _digests: dict[tuple[Target, str], bytes] = field(default_factory=dict)
    _xpath_budget: XPathBudget = field(default_factory=XPathBudget)
    _wrapped: dict[Element, bool] = field(default_factory=dict)
    _size: int = 0

    def octets(self, target: Target) -> bytes:
        if target not in self._octets:
            octets = eais_transform(target.element, without_signatures=target.without_signatures)
            self._size += len(octets)
            if self._size > limits.DIGESTED_BYTES:
                raise LimitError(
                    say(
                        "the signatures cover more than the limit of {limit} bytes in all",
                        limit=limits.DIGESTED_BYTES,
                    )
                )
            self._octets[target] = octets
        return self._octets[target]

    def digest(self, target: Target, algorithm: Digest) -> bytes:
        key = target, algorithm.name
        if key not in self._digests:
            self._digests[key] = hash_of(algorithm, self.octets(target))
        return self._digests[key]

    def looks_reindented(self, element: Element) -> bool:
        if element not in self._wrapped and len(self._wrapped) < _HINTS:
            self._wrapped[element] = _has_wrapped_text(element)
        return self._wrapped.get(element, False)

    def content_target(self, placed: Placed, parts: Parts) -> Target | None:
        """None if the transforms are not those of the rules. Raises TransformError if no part matches."""
        reference = parts.content_reference
        if reference is None or any(content_transform_failures(placed, reference)):
            return None
        if placed.document is None:
            return None if parts.object is None else Target(parts.object)
        if len(reference.transforms) == 2 or (xpath := reference.transforms[1].xpath) is None:
            return Target(placed.document, without_signatures=True)
        namespaces = {prefix: uri for prefix, uri in xpath.nsmap.items() if prefix}
        part = select_part(placed.document, text_of(xpath), namespaces, budget=self._xpath_budget)
        return Target(part, without_signatures=True)


def check_key_info(parts: Parts, digester: Digester) -> Check:
    """Step 3.1."""
    reference = parts.key_reference
    usable = reference is not None and has_only_the_transform(reference)
    target = Target(parts.key_info) if usable and parts.key_info is not None else None
    return _compare(
        KEY_INFO_DIGEST, Reason.KEY_INFO_DIGEST_MISMATCH, "EAIS 10.3.1", reference, target, digester
    )


def check_content(placed: Placed, parts: Parts, digester: Digester) -> tuple[Check, Target | None]:
    """Step 3.2 for an enveloping signature, and step 3.3 for an enveloped one."""
    try:
        target = digester.content_target(placed, parts)
    except TransformLimitError:
        raise
    except TransformError as error:
        return Check.failed(CONTENT_DIGEST, Reason.PART_NOT_FOUND, cause_of(error), "EAIS 10.3.3.2"), None
    clause = "EAIS 10.3.2" if placed.document is None else "EAIS 10.3.3"
    reference = parts.content_reference
    return _compare(
        CONTENT_DIGEST, Reason.CONTENT_DIGEST_MISMATCH, clause, reference, target, digester
    ), target


def describe(placed: Placed, target: Target, octets: bytes | None, locator: Locator) -> Covered:
    """What the signature covers. `octets` are those of the target, or None unless the signature is intact."""
    element = target.element
    if placed.document is None:
        return _describe_object(element, octets, locator)
    path, name = locator.path(element), local_name(element.tag)
    signatures = [
        signature
        for signature in outermost_signatures(element)
        if signature.getparent() is not placed.document or signature.find(OBJECT) is not None
    ]
    dropped = tuple(map(locator.path, signatures[:_LISTED]))
    if len(signatures) > _LISTED:
        dropped += (say("{count} more signatures", count=len(signatures) - _LISTED),)
    if element is placed.document:
        return Covered(Extent.DOCUMENT, say("the document {name}", name=name), path, dropped, octets)
    rest = say("the rest of {document}", document=locator.path(placed.document))
    return Covered(Extent.PART, say("only the element {name}", name=name), path, (rest, *dropped), octets)


def _describe_object(holder: Element, octets: bytes | None, locator: Locator) -> Covered:
    children = child_elements(holder)
    if not children:
        text = text_of(holder)
        content = None if octets is None else text.encode()
        return Covered(
            Extent.TEXT,
            say("a text of {count} characters", count=len(text)),
            locator.path(holder),
            (),
            content,
        )
    if len(children) > 1:
        return Covered(
            Extent.DATA, say("{count} elements", count=len(children)), locator.path(holder), (), octets
        )
    payload = children[0]
    content, span = (None, None) if octets is None else _payload_octets(payload, octets)
    description = say("the document {name}", name=local_name(payload.tag))
    return Covered(Extent.DOCUMENT, description, locator.path(payload), (), content, span)


def _payload_octets(payload: Element, of_object: bytes) -> tuple[bytes, tuple[int, int] | None]:
    """The payload as a document of its own: cut out of Object, unless it leans on Object's declaration."""
    start, end = of_object.index(b"<", 1), of_object.rindex(b"<")
    declares_n1 = of_object.startswith(b"<n1:", start) and not str(payload.tag).startswith(NS)
    if declares_n1 and of_object.endswith(b">", 0, end):
        return of_object, (start, end)
    return eais_transform(payload), None


@lru_cache(maxsize=256)
def _matches(name: str, what: str, algorithm: str, clause: str) -> Check:
    return Check.passed(
        name, say("the digest of {what} matches ({algorithm})", what=what, algorithm=algorithm), clause
    )


def _compare(
    name: str,
    reason: Reason,
    clause: str,
    reference: Reference | None,
    target: Target | None,
    digester: Digester,
) -> Check:
    algorithm = DIGESTS.get(reference.digest_method) if reference else None
    if reference is None or reference.digest_value is None or algorithm is None or target is None:
        message = say("the digest cannot be computed, as the reference breaks the rules")
        return Check.indeterminate(name, Reason.NOT_COMPUTABLE, message, clause)
    what = local_name(target.element.tag)
    try:
        stated = decode_base64(reference.digest_value)
    except InputError as error:
        return Check.failed(
            name, reason, say("the digest of {what}: {error}", what=what, error=error), clause
        )
    if stated == digester.digest(target, algorithm):
        return _matches(name, what, algorithm.title, clause)
    message = say("the digest of {what} does not match, so it is not what was signed", what=what)
    if digester.looks_reindented(target.element):
        message += say("; a field's text is wrapped onto a new line, so the file was probably re-indented")
    return Check.failed(name, reason, message, clause)


def _has_wrapped_text(element: Element) -> bool:
    return any(not len(leaf) and (leaf.text or "").startswith(("\n ", "\n\t")) for leaf in element.iter())
