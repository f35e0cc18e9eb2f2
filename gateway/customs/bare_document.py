"""Taking a document out of its envelope and its signatures, to read it. Nothing is verified."""

from gateway.customs.container import innermost
from gateway.customs.envelope import unwrap
from gateway.documents.elements import child_elements
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say
from transforms.markup import SIGNATURE


def bare_document(message: Element) -> Element:
    """The documents that it encloses lose their signatures too. The message's tree is used up."""
    document = _signed_by(unwrap(message).payload)
    while (signature := next(document.iter(SIGNATURE), None)) is not None:
        holder = next(signature.iterancestors())
        if len(child_elements(holder)) == 1 and innermost(signature) is not signature:
            holder.replace(signature, _signed_by(signature))
        else:
            holder.remove(signature)
    return document


def _signed_by(signature: Element) -> Element:
    if (document := innermost(signature)).tag == SIGNATURE:
        raise InputError(
            say("the signature does not hold exactly one XML document, so none can be taken out")
        )
    return document
