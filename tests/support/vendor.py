"""Another vendor's signer, with switches for its mistakes. It is minidom and OpenSSL, and nothing of ours."""

import base64
import functools
from dataclasses import dataclass
from pathlib import Path
from xml.dom import minidom

from tests.support.gost import openssl_cms
from tests.support.outside import openssl

DSIG = "http://www.w3.org/2000/09/xmldsig#"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
URN = "urn:ietf:params:xml:ns:cpxmlsec:algorithms:"
TRANSFORM = "urn:xml-dsig:transformation:v1.1"
DROP = f'<XPath xmlns:dsig="{DSIG}">not(ancestor-or-self::dsig:Signature)</XPath>'


def b64(octets):
    return base64.b64encode(octets).decode()


@functools.cache
def digest(octets, name="md_gost12_256"):
    return openssl("dgst", f"-{name}", "-binary", input=octets).stdout


def _escaped(text):
    return text.replace("&", "&amp;").replace("<", "&lt;").replace("\r", "&#xD;")


def transform(node, *faults, scope=None):
    """Section 12, as text."""
    attributes = [
        each
        for each in node.attributes.values()
        if not each.name.startswith("xmlns") and (each.namespaceURI != XSI or "keep xsi" in faults)
    ]
    attributes.sort(key=lambda each: (each.namespaceURI or "", each.localName))
    uris = sorted({each.namespaceURI for each in (node, *attributes) if each.namespaceURI})
    prefixes, scope = {uri: f"n{number}" for number, uri in enumerate(uris, 1)}, scope or {}

    def name(each):
        return f"{prefixes[each.namespaceURI]}:{each.localName}" if each.namespaceURI else each.localName

    start = name(node)
    for uri, prefix in prefixes.items():
        if "repeat" in faults or scope.get(prefix) != uri:
            start += f' xmlns:{prefix}="{uri}"'
    start += "".join(f' {name(each)}="{_escaped(each.value)}"' for each in attributes)
    inner, scope = "", scope | {prefix: uri for uri, prefix in prefixes.items()}
    is_leaf = not any(child.nodeType == child.ELEMENT_NODE for child in node.childNodes)
    for child in node.childNodes:
        if child.nodeType == child.ELEMENT_NODE:
            if child.localName != "Signature" or "keep signatures" in faults:
                inner += transform(child, *faults, scope=scope)
        elif child.nodeType in (child.TEXT_NODE, child.CDATA_SECTION_NODE) and (
            child.data.strip(" \t\r\n")
            or "keep blank" in faults
            or (is_leaf and "strip leaves" not in faults)
        ):
            inner += _escaped(child.data.strip() if "trim" in faults else child.data).replace(">", "&gt;")
    return f"<{start}/>" if "short tags" in faults and not inner else f"<{start}>{inner}</{name(node)}>"


def octets(node, *faults):
    return transform(node, *faults).encode()


def child_of_signature(text):
    return minidom.parseString(f'<Signature xmlns="{DSIG}">{text}</Signature>').documentElement.firstChild


@dataclass
class Vendor:
    key: Path
    certificate: Path
    bits: int = 256

    def stated(self, node, *faults):
        return b64(digest(octets(node, *faults), f"md_gost12_{self.bits}"))

    def cms(self, content, *options):
        return openssl_cms(content, self.key, self.certificate, *(options or ("-nocerts", "-cades")))

    def bare(self, content):
        return openssl("dgst", f"-md_gost12_{self.bits}", "-sign", self.key, input=content).stdout

    def sign(self, document, *, enveloped=False, part=None, power="", content=None, value=None, edit=str):
        """`content` gives the second DigestValue for a node, and `value` the SignatureValue for SignedInfo.

        `part` is an XPath element and the name of what it selects. `edit` changes KeyInfo and SignedInfo
        before they are digested.
        """
        root = minidom.parseString(document).documentElement
        payload = root.toxml().replace("\r", "&#13;")
        if not root.hasAttribute("xmlns") and not enveloped:
            payload = payload.replace(f"<{root.tagName}", f'<{root.tagName} xmlns=""', 1)
        holder = f'<Object Id="InputData">{payload}</Object>'
        target = root if enveloped else child_of_signature(holder)
        target = root.getElementsByTagName(part[1])[0] if part else target
        encoded = "".join(self.certificate.read_text().split("-----")[2].split())
        data = f"<X509Data><X509Certificate>{encoded}</X509Certificate></X509Data>"
        key_info = edit(f'<KeyInfo Id="KeyInfo">{data}{power}</KeyInfo>')
        xpaths = [DROP, *(part[:1] if part else ())] if enveloped else []
        signed_info = edit(
            f'<SignedInfo><CanonicalizationMethod Algorithm="{TRANSFORM}"/>'
            f'<SignatureMethod Algorithm="{URN}gostr34102012-gostr34112012-{self.bits}"/>'
            + self._reference("#KeyInfo", [], self.stated(child_of_signature(key_info)))
            + self._reference("" if enveloped else "#InputData", xpaths, (content or self.stated)(target))
            + "</SignedInfo>"
        )
        node = child_of_signature(signed_info)
        sealed = value(node) if value else b64(self.cms(octets(node)))
        start = f'<Signature xmlns="{DSIG}">{signed_info}<SignatureValue>{sealed}</SignatureValue>{key_info}'
        if not enveloped:
            return f"{start}{holder}</Signature>".encode()
        body, _, end = payload.rpartition("</")
        return f"{body}{start}</Signature></{end}".encode()

    def _reference(self, uri, xpaths, stated):
        step = '<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">{}</Transform>'
        steps = "".join(map(step.format, xpaths)) + f'<Transform Algorithm="{TRANSFORM}"/>'
        method = f'<DigestMethod Algorithm="{URN}gostr34112012-{self.bits}"/>'
        value = f"<DigestValue>{stated}</DigestValue>"
        return f'<Reference URI="{uri}"><Transforms>{steps}</Transforms>{method}{value}</Reference>'
