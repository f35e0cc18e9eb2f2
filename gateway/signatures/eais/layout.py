"""Section 10, step 1.1: where the signatures of a message sit, and whether anything escapes them.

A signature proves only its own content. These rules keep a sound signature from lending its verdict to
something that was wrapped around it or put beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from gateway import limits
from gateway.customs.container import is_container, is_signed, members
from gateway.customs.envelope import payload_of
from gateway.documents.reader import Element
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.schema.namespaces import ENVELOPE
from gateway.schema.problems import Locator
from transforms.markup import BLANK, OBJECT, SIGNATURE

PLACEMENT, _COVERAGE, _CLAUSE = "placement", "coverage", "EAIS 10.1.1"


@dataclass(frozen=True, slots=True)
class Placed:
    """`document` is the element that an enveloped signature signs, and None for an enveloping one."""

    signature: Element
    document: Element | None
    in_object: bool
    misplaced: str | None = None

    def checks(self) -> Iterator[Check]:
        if self.misplaced:
            yield Check.failed(PLACEMENT, Reason.SIGNATURE_MISPLACED, self.misplaced, _CLAUSE)


def message_of(root: Element) -> Element | None:
    """The root, or a transport envelope's one document. None if the envelope is ambiguous about it."""
    if root.tag != ENVELOPE or is_signed(root):  # one that is signed as a whole is just a document
        return root
    try:
        return payload_of(root)
    except InputError:
        return None


def find_signatures(root: Element) -> list[Element]:
    signatures = list(islice(root.iter(SIGNATURE), limits.SIGNATURES + 1))
    if len(signatures) > limits.SIGNATURES:
        raise LimitError(
            say("the document has more signatures than the limit of {limit}", limit=limits.SIGNATURES)
        )
    return signatures


def outermost_signatures(element: Element) -> list[Element]:
    """Those at or below the element that lie within no other one there."""
    boundary = next(element.iterancestors(SIGNATURE), None)
    found = find_signatures(element)
    return [each for each in found if next(each.iterancestors(SIGNATURE), None) is boundary]


def enclosed_among(signatures: list[Element]) -> set[Element]:
    """Those at or within a member of a container."""
    above = {ancestor for each in signatures for ancestor in each.iterancestors()}
    documents = {member for holder in above for member in members(holder)}
    return {each for each in signatures if not documents.isdisjoint((each, *each.iterancestors()))}


def place(signature: Element, root: Element, message: Element | None) -> Placed:
    ancestors = (
        []
        if signature is root
        else [*takewhile(lambda each: each is not root, signature.iterancestors()), root]
    )
    if sum(each.tag == SIGNATURE for each in ancestors) >= limits.SIGNATURE_NESTING:
        raise LimitError(
            say("signatures nest deeper than the limit of {limit}", limit=limits.SIGNATURE_NESTING)
        )
    if signature is message or not ancestors:
        return Placed(signature, None, in_object=False)
    parent, in_object = ancestors[0], any(each.tag == OBJECT for each in ancestors)
    outside = message is not None and message not in ancestors
    misplaced = say("the signature is in the envelope's header, not in its Body") if outside else None
    # As a child of the message's root it is enveloped whatever it holds, and steps 2.2 and 2.5 judge that.
    if parent.tag == OBJECT or (parent is not message and signature.find(OBJECT) is not None):
        return Placed(signature, None, in_object, misplaced)
    if not misplaced and not _is_last(signature):
        misplaced = say("an enveloped signature must come after all else in the document's root element")
    return Placed(signature, parent, in_object, misplaced)


def check_coverage(message: Element | None, locator: Locator) -> Iterator[Check]:
    """Whether the message as a whole is under a signature."""
    if message is None:
        problem = say("the transport envelope must hold a Header, a Body with one document, and nothing else")
        yield Check.failed(_COVERAGE, Reason.MALFORMED_ENVELOPE, problem, _CLAUSE)
    elif is_signed(message):
        return
    elif not is_container(message):
        yield _unsigned(message, locator)
    else:
        problem = say(
            "the container itself is not signed, so nothing shows that its documents belong together"
        )
        yield Check.indeterminate(_COVERAGE, Reason.UNSIGNED_CONTAINER, problem, _CLAUSE)
        documents = message.iterfind("{*}ContainerDoc/{*}DocBody/*")
        unsigned = (document for document in documents if not is_signed(document))
        yield from (_unsigned(document, locator) for document in islice(unsigned, limits.SIGNATURES))


def _unsigned(document: Element, locator: Locator) -> Check:
    problem = say(
        "{document} is not signed; a signature inside or beside it does not cover it",
        document=locator.path(document),
    )
    return Check.failed(_COVERAGE, Reason.UNSIGNED_CONTENT, problem, _CLAUSE)


def _is_last(signature: Element) -> bool:
    """Looks only as far as the next signature, which answers for the rest."""
    node: Element | None = signature
    while node is not None:
        if node is not signature and isinstance(node.tag, str):
            return node.tag == SIGNATURE
        if (node.tail or "").strip(BLANK):
            return False
        node = node.getnext()
    return True
