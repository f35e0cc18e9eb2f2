"""The reference processing model (XML Signature, 4.4.3.2): from a URI through the transforms to octets."""

import re
from dataclasses import dataclass, replace
from urllib.parse import unquote

from gateway import limits
from gateway.documents.elements import child_elements
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.armor import decode_base64
from gateway.reasons.xml import XmlReason
from gateway.signatures.content import Content
from gateway.signatures.xmldsig.markup import (
    BASE64,
    CO_SIGNATURES,
    DS,
    ENVELOPED,
    XPATH_FILTER_2,
    NotCheckableError,
    XmlSignatureError,
    algorithm_of,
    one,
    optional,
)
from gateway.signatures.xmldsig.message import Message, is_same_document, transforming
from gateway.signatures.xmldsig.region import NOWHERE, Region
from gateway.signatures.xmldsig.syntax import Canonicalization, require_order
from transforms.c14n.methods import C14N_METHODS
from transforms.filters import XPath, xpath_filter, xpath_filter2
from transforms.markup import SIGNATURE, XPATH, root_of
from transforms.nodeset import NodeSet
from transforms.tree import ID_NAMES

WRAPPER_ATTRIBUTES = frozenset({*ID_NAMES, "MimeType", "Encoding"})
"""Those that label an element's content, and are no content themselves."""

_XPOINTER_ID = re.compile(r"""xpointer\(id\((['"])([^'"]+)\1\)\)""")
_XSLT = "http://www.w3.org/TR/1999/REC-xslt-19991116"
_SMEV = "urn://smev-gov-ru/xmldsig/transform"
_SEARCH_SHARE = 16  # looking through a document costs about this much less than canonicalizing it


@dataclass(frozen=True, slots=True)
class Output:
    """What a reference stands for."""

    result: NodeSet | Content
    source: Element | None = None
    """Where in the file it starts; None for detached data."""
    region: Region = NOWHERE
    """The elements of the file that the octets are sure to protect."""
    is_decoded: bool = False
    is_filtered: bool = False

    def octets(self, message: Message, method: Canonicalization | None = None) -> Content:
        if isinstance(self.result, Content):
            return self.result
        return message.canonical(self.result, method or Canonicalization())


def process(reference: Element, message: Message) -> Output:
    """Raises XmlSignatureError if the reference is wrong or cannot be followed."""
    return transform(_dereference(reference.get("URI"), message), reference, message)


def transform(output: Output, holder: Element, message: Message) -> Output:
    """Apply the Transforms child of `holder`, if it has one."""
    if (transforms := optional(holder, DS + "Transforms")) is None:
        return output
    require_order(transforms)
    steps = child_elements(transforms)
    if len(steps) > limits.TRANSFORMS:
        raise LimitError(
            say("a reference has more transforms than the limit of {limit}", limit=limits.TRANSFORMS)
        )
    with transforming():
        for step in steps:
            output = _apply(step, output, message)
    return output


def _dereference(uri: str | None, message: Message) -> Output:
    if uri is None or not is_same_document(uri):
        if "#" in (uri or ""):
            raise _unsupported_pointer(uri or "")
        return Output(message.detached(uri))
    fragment = unquote(uri[1:])
    if not uri or fragment == "xpointer(/)":
        nodes = NodeSet.document(message.root, comments=bool(uri))
    elif pointer := _XPOINTER_ID.fullmatch(fragment):
        nodes = NodeSet.subtree(message.element(pointer[2]), comments=True)
    elif "(" in fragment:
        raise _unsupported_pointer(uri)
    else:
        nodes = NodeSet.subtree(message.element(fragment))
    return Output(nodes, nodes.top, message.region(nodes))


def _apply(step: Element, output: Output, message: Message) -> Output:
    algorithm = algorithm_of(step)
    if algorithm == BASE64:
        return _decoded(output, message)
    if algorithm == _SMEV:
        problem = say(
            "this is a signature for SMEV, whose transform {algorithm} is not supported", algorithm=algorithm
        )
        raise NotCheckableError(problem, XmlReason.UNSUPPORTED_TRANSFORM)
    if algorithm not in (*C14N_METHODS, ENVELOPED, XPATH, XPATH_FILTER_2):
        problem = say("XSLT is never run") if algorithm == _XSLT else say("it is not supported")
        raise NotCheckableError(
            say("the transform {algorithm}: {problem}", algorithm=algorithm, problem=problem),
            XmlReason.UNSUPPORTED_TRANSFORM,
        )
    nodes = message.parsed(output.result) if isinstance(output.result, Content) else output.result
    if algorithm in C14N_METHODS:
        return replace(output, result=message.canonical(nodes, Canonicalization.read(step)))
    # Once the octets have been parsed again, nothing tells which elements of the file a filter keeps.
    is_in_file = root_of(nodes.top) is message.root
    if algorithm != ENVELOPED:
        nodes, output = _filtered(step, nodes, message), replace(output, is_filtered=True)
    elif is_in_file:
        nodes = nodes.without(next(step.iterancestors(SIGNATURE), step))
    elif output.source is not None:
        problem = say(
            "the enveloped-signature transform is not supported after a transform that gives octets"
        )
        raise NotCheckableError(problem, XmlReason.UNSUPPORTED_TRANSFORM)
    return replace(output, result=nodes, region=message.region(nodes) if is_in_file else NOWHERE)


def _filtered(step: Element, nodes: NodeSet, message: Message) -> NodeSet:
    root, is_filter_2 = root_of(nodes.top), algorithm_of(step) == XPATH_FILTER_2
    listed = step.findall(f"{{{XPATH_FILTER_2}}}XPath") if is_filter_2 else []
    filters = [(each.get("Filter", ""), XPath.of(each)) for each in listed]
    if [(operation, xpath.expression) for operation, xpath in filters] == [("subtract", CO_SIGNATURES)]:
        message.spend(len(root))
        return nodes.without(*root.iterchildren(SIGNATURE))  # as XPath, n co-signers would cost n² steps
    message.spend(message.size(root) // _SEARCH_SHARE)
    if is_filter_2:
        return xpath_filter2(nodes, filters, budget=message.xpath_budget)
    return xpath_filter(nodes, XPath.of(one(step, DS + "XPath")), budget=message.xpath_budget)


def _decoded(output: Output, message: Message) -> Output:
    """Only text is decoded, so an element is protected only if it has nothing else."""
    result, region = output.result, NOWHERE
    if isinstance(result, Content):
        encoded = result.read()
        message.spend(len(encoded))
    else:
        message.spend(message.size(result.top))
        encoded = result.text().encode()
        output = replace(output, is_filtered=True)
        if all(
            not child_elements(top) and set(top.attrib) <= WRAPPER_ATTRIBUTES for top in output.region.tops
        ):
            region = output.region
    try:
        return replace(output, result=Content(decode_base64(encoded)), region=region, is_decoded=True)
    except InputError as error:
        raise XmlSignatureError(str(error), XmlReason.TRANSFORM_FAILED) from error


def _unsupported_pointer(uri: str) -> NotCheckableError:
    return NotCheckableError(
        say("the pointer {uri} is not supported", uri=repr(shorten(uri))), XmlReason.UNSUPPORTED_REFERENCE
    )
