"""Which contents of a signed file may be shown: those that went into a digest that holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from gateway.documents.elements import has_text
from gateway.documents.reader import looks_like_xml, read_xml
from gateway.documents.transform_errors import as_input_errors
from gateway.errors import InputError
from gateway.locale import say
from gateway.report import Covered, Extent, Report, Status, Verdict
from gateway.schema.problems import Locator
from gateway.signatures.eais import digests, layout
from gateway.signatures.eais.parts import Parts


@dataclass(frozen=True, slots=True)
class Signed:
    covered: Covered
    content: bytes | None
    """None for detached data that is too large to show, or of which only a part is signed."""
    by: list[tuple[int, Verdict]] = field(default_factory=list)


def signed_contents(report: Report, detached: Mapping[str, bytes]) -> list[Signed]:
    """Each once, and without those that lie within a document that is shown whole."""
    found: dict[tuple[str | None, bytes | None], Signed] = {}
    for number, signature in enumerate(report.signatures, 1):
        for covered in signature.covered if signature.intact else ():
            if covered.extent is not Extent.SIGNATURE:
                content = _detached(covered, detached) if covered.content is None else covered.content
                signed = found.setdefault((covered.path, content), Signed(covered, content))
                signed.by.append((number, signature.verdict))
    wholes = {
        each.covered.path
        for each in found.values()
        if each.covered.extent is Extent.DOCUMENT and not each.covered.uncovered
    }
    return [each for each in found.values() if wholes.isdisjoint(_above(each.covered.path or ""))]


def _above(path: str) -> Iterator[str]:
    while path := path.rpartition("/")[0]:
        yield path


def _detached(covered: Covered, given: Mapping[str, bytes]) -> bytes | None:
    """Of several files, a report does not tell for certain which one a reference stood for."""
    if covered.extent is not Extent.DATA or covered.path or len(given) != 1:
        return None
    return next(iter(given.values()))


def to_be_signed(draft: bytes, octets: bytes) -> Signed:
    """What a signature over `octets` will cover. Raises InputError unless they belong to this draft.

    A CMS format signs the content itself. EAIS signs SignedInfo, whose digest is checked against the draft.
    """
    if octets == draft:
        return Signed(Covered(Extent.DATA, say("the content")), draft)
    if looks_like_xml(draft):
        root, digester = read_xml(draft), digests.Digester()
        for signature in layout.find_signatures(root):
            parts = Parts.of(signature)
            if parts.signed_info is None or parts.signature_value is None or has_text(parts.signature_value):
                continue
            with as_input_errors():
                if digester.octets(digests.Target(parts.signed_info)) != octets:
                    continue
                placed = layout.place(signature, root, layout.message_of(root))
                check, target = digests.check_content(placed, parts, digester)
                if target and check.status is Status.PASSED:
                    covered = digests.describe(placed, target, digester.octets(target), Locator())
                    return Signed(covered, covered.content)
    raise InputError(say("the octets to be signed do not belong to this document, so it is not shown"))
