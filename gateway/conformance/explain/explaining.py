"""The three digests of every EAIS signature in a file."""

from collections.abc import Iterator

from gateway.conformance.explain.comparing import Subject
from gateway.conformance.explain.model import Comparison, ExplainedSignature, Explanation
from gateway.conformance.explain.search import Allowance
from gateway.conformance.explain.subjects import sources
from gateway.conformance.explain.value import explain_value
from gateway.documents.elements import local_name
from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.documents.transform_errors import cause_of
from gateway.errors import GatewayError
from gateway.locale import say
from gateway.signatures.eais import layout
from gateway.signatures.eais.digests import Digester, Target
from gateway.signatures.eais.examining import unpack
from gateway.signatures.eais.parts import Parts, Reference
from gateway.signatures.eais.profile import DIGESTS, is_eais
from transforms import TransformError

KEY_INFO, CONTENT, SIGNED_INFO = "reference-1", "reference-2", "signed-info"
_NOTHING = say("there is nothing to explain: the file has no EAIS signature")


def explain(data: bytes) -> Explanation:
    """Whatever goes wrong here becomes a note, so that the caller's verdict stands as it is."""
    signatures: list[ExplainedSignature] = []
    try:
        if looks_like_xml(data):
            root, locator = unpack(read_xml(data))
            explainer = Explainer()
            for number, placed in enumerate(placed_signatures(root), 1):
                if is_eais(placed.signature):
                    location = locator.path(placed.signature)
                    signatures.append(ExplainedSignature(number, location, explainer.comparisons(placed)))
    except (GatewayError, TransformError) as error:
        return Explanation(
            tuple(signatures), (say("the explanation stops here: {error}", error=cause_of(error)),)
        )
    return Explanation(tuple(signatures), () if signatures else (_NOTHING,))


def placed_signatures(root: Element) -> list[layout.Placed]:
    """In the order of the verification report."""
    message = layout.message_of(root)
    return [layout.place(each, root, message) for each in layout.find_signatures(root)]


class Explainer:
    """Serves one message, whose signatures share one allowance."""

    def __init__(self) -> None:
        self._digester, self._allowance = Digester(), Allowance()

    def comparisons(self, placed: layout.Placed) -> tuple[Comparison, ...]:
        parts = Parts.of(placed.signature)
        key_info = None if parts.key_info is None else Target(parts.key_info)
        value = tuple(self._signed_info(placed, parts))  # first, as a large content may spend the allowance
        return (
            self._reference(KEY_INFO, parts.key_reference, key_info, placed),
            self._content(placed, parts),
            *value,
        )

    def _content(self, placed: layout.Placed, parts: Parts) -> Comparison:
        try:
            target = self._digester.content_target(placed, parts)
        except TransformError as error:
            return Comparison(
                name=CONTENT,
                subject=say("the signed part"),
                note=say("no octets: {error}", error=cause_of(error)),
            )
        return self._reference(CONTENT, parts.content_reference, target, placed)

    def _reference(
        self, name: str, reference: Reference | None, target: Target | None, placed: layout.Placed
    ) -> Comparison:
        if target is None:
            note = say("no octets: the element is missing, or the reference's transforms break the rules")
            return Comparison(
                name=name, subject="KeyInfo" if name == KEY_INFO else say("the content"), note=note
            )
        subject = self._subject(name, target, placed)
        algorithm = DIGESTS.get(reference.digest_method) if reference else None
        if reference is None or reference.digest_value is None or algorithm is None:
            note = say("cannot compare: the reference lacks a DigestValue, or a DigestMethod of the rules")
            return subject.uncompared(note, algorithm)
        return subject.compare(reference.digest_value, algorithm)

    def _signed_info(self, placed: layout.Placed, parts: Parts) -> Iterator[Comparison]:
        if parts.signed_info is None:
            yield Comparison(
                name=SIGNED_INFO, subject="SignedInfo", note=say("no octets: there must be just one")
            )
        else:
            yield from explain_value(self._subject(SIGNED_INFO, Target(parts.signed_info), placed), parts)

    def _subject(self, name: str, target: Target, placed: layout.Placed) -> Subject:
        title, octets = local_name(target.element.tag), self._digester.octets(target)
        return Subject(name, title, octets, sources(target, placed), self._allowance)
