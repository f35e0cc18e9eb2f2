"""Signing, co-signing, countersigning and extending, as `formats.AdvancedFormat` describes them."""

from collections.abc import Mapping, Sequence

from gateway.documents.reader import read_xml
from gateway.errors import RejectedError, UsageError
from gateway.locale import say
from gateway.report import Status
from gateway.signatures.advanced import Extension, Packaging, Position, Signing
from gateway.signatures.content import Content, Contents
from gateway.signatures.xades.examining import Examiner, Found
from gateway.signatures.xades.writing import packaging as placing
from gateway.signatures.xades.writing.building import XADES, add, serialise, unsigned_properties
from gateway.signatures.xades.writing.drafting import Draft
from gateway.signatures.xades.writing.extending import raise_level, require_xades
from transforms.markup import SIGNATURE, root_of


def sign(
    content: Content,
    signing: Signing,
    extension: Extension,
    packaging: Packaging,
    xpath: str | None,
    namespaces: Mapping[str, str],
) -> bytes:
    if xpath is not None and packaging is not Packaging.ENVELOPED:
        raise UsageError(say("only an enveloped signature can sign a part; add --packaging enveloped"))
    if namespaces and xpath is None:
        raise UsageError(say("namespace prefixes serve an XPath, and none was given"))
    if packaging is Packaging.DETACHED:
        return _complete(placing.detached(content, signing), Contents(content), extension)
    if packaging is Packaging.ENVELOPING:
        return _complete(placing.enveloping(content, signing, extension.pool), Contents(), extension)
    draft = placing.enveloped(read_xml(content.read()), signing, xpath, namespaces)
    return _complete(_harmless(draft, Contents(), extension), Contents(), extension)


def cosign(data: bytes, contents: Contents, signing: Signing, extension: Extension) -> bytes:
    signatures = Examiner(placing.with_room(read_xml(data)), contents, extension.pool).signatures()
    return _complete(_harmless(placing.beside(signatures, signing), contents, extension), contents, extension)


def countersign(
    data: bytes, contents: Contents, position: Position, signing: Signing, extension: Extension
) -> bytes:
    """One that is sealed by an archive stamp cannot take a countersignature of its own.

    The new one then goes under the nearest signature that still can, and signs both values (10.5.7.2).
    """
    siblings: Sequence[Found] = Examiner(read_xml(data), contents, extension.pool).signatures()
    line = []
    for index in position:
        line.append(siblings[index])
        siblings = siblings[index].counters
    sealed = next((depth for depth, each in enumerate(line) if each.examination.protected_by), len(line))
    host, target = line[sealed - 1], line[-1]
    if host is not target and signing.profile:
        raise UsageError(
            say("that countersignature is under an archive time stamp; sign it without a profile")
        )
    holder = add(unsigned_properties(require_xades(host)[1]), XADES + "CounterSignature")
    draft = Draft(add(holder, SIGNATURE), signing)
    for each in (host,) if host is target else (host, target):
        assert each.parts
        placing.refer_to_value(draft, each.parts.signature.value)
    return _complete(draft, contents, extension)


def extend(data: bytes, contents: Contents, extension: Extension) -> bytes:
    """A signature that another one covers is part of that one's content, and stays as it is."""
    root = read_xml(data)
    found = Examiner(root, contents, extension.pool).signatures()
    regions = {each.region for top in found if top.parts for each in top.parts.references}
    free = [each.element for each in found if not any(region.has(each.element) for region in regions)]
    return serialise(root) if raise_level(root, free, contents, extension) else data


def _harmless(draft: Draft, contents: Contents, extension: Extension) -> Draft:
    """Refuse, before the key is used, a place where the new signature would break an earlier one."""
    if _has_company(draft):
        for each in Examiner(root_of(draft.element), contents, extension.pool).signatures():
            if each.element is not draft.element and each.examination.report.intact is False:
                raise RejectedError(
                    say(
                        "the signature at {location} would not hold beside a new one; countersign it, or "
                        "sign the whole file as enveloping or detached",
                        location=each.examination.report.location,
                    )
                )
    return draft


def _complete(draft: Draft, contents: Contents, extension: Extension) -> bytes:
    draft.finish(contents, extension)
    if _has_company(draft):
        examiner = Examiner(root_of(draft.element), contents, extension.pool)
        for check in examiner.file_checks(examiner.signatures()):
            if check.status is Status.FAILED:
                raise RejectedError(
                    say("nothing was changed, because afterwards {message}", message=check.message)
                )
    raise_level(root_of(draft.element), [draft.element], contents, extension)
    return serialise(root_of(draft.element))


def _has_company(draft: Draft) -> bool:
    return any(each is not draft.element for each in root_of(draft.element).iter(SIGNATURE))
