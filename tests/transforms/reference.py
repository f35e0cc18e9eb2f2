"""Section 12 followed literally, on another DOM, with libxml2's C14N. It shares nothing with transforms/."""

from xml.dom import XML_NAMESPACE, XMLNS_NAMESPACE, minidom
from xml.sax.saxutils import escape, quoteattr

from lxml import etree

from tests.transforms.documents import DSIG, XSI


def reference_transform(element, *, without_signatures=False):
    root = minidom.parseString(etree.tostring(element, encoding="utf-8", with_tail=False)).documentElement
    if without_signatures:
        for signature in root.getElementsByTagNameNS(DSIG, "Signature"):
            signature.parentNode.removeChild(signature)
    elements = [root, *root.getElementsByTagName("*")]
    for step in (_remove_instructions, _remove_xsi, _number_prefixes, _remove_blank_text):
        for item in elements:
            step(item)
    return etree.tostring(
        etree.fromstring(_serialise(root)).getroottree(), method="c14n", with_comments=False
    )


def _remove_instructions(element):
    for child in list(element.childNodes):
        if child.nodeType == child.PROCESSING_INSTRUCTION_NODE:
            element.removeChild(child)


def _remove_xsi(element):
    for name in ("schemaLocation", "noNamespaceSchemaLocation", "type", "nil"):
        if element.hasAttributeNS(XSI, name):
            element.removeAttributeNS(XSI, name)


def _number_prefixes(element):
    attributes = [item for item in element.attributes.values() if item.namespaceURI != XMLNS_NAMESPACE]
    uris = sorted({node.namespaceURI for node in (element, *attributes)} - {None, XML_NAMESPACE})
    prefixes = {uri: f"n{number}" for number, uri in enumerate(uris, 1)}

    def name(node):
        uri = node.namespaceURI
        return f"{prefixes[uri]}:{node.localName}" if uri in prefixes else node.nodeName

    pairs = [(name(item), item.value) for item in attributes]
    element.setUserData("name", name(element), None)
    element.setUserData("pairs", pairs + [(f"xmlns:{prefix}", uri) for uri, prefix in prefixes.items()], None)


def _remove_blank_text(element):
    previous = None
    for child in list(element.childNodes):
        if not isinstance(child, minidom.Text):
            previous = None
        elif previous is None:
            previous = child
        else:
            previous.data += element.removeChild(child).data
    if any(child.nodeType == child.ELEMENT_NODE for child in element.childNodes):
        for child in list(element.childNodes):
            if isinstance(child, minidom.Text) and set(child.data) <= set(" \t\r\n"):
                element.removeChild(child)


def _serialise(node):
    if isinstance(node, minidom.Text):
        return escape(node.data, {"\r": "&#13;"})
    if node.nodeType == node.COMMENT_NODE:
        return node.toxml()
    name = node.getUserData("name")
    attributes = "".join(f" {key}={quoteattr(value)}" for key, value in node.getUserData("pairs"))
    return f"<{name}{attributes}>{''.join(map(_serialise, node.childNodes))}</{name}>"
