"""A new signature at level B (XML Signature, 3.1)."""

from collections.abc import Iterable, Mapping

from lxml import etree

from gateway.crypto.algorithms import BIGN_HSPEC_URI, KeyType
from gateway.crypto.hashes import new_hash
from gateway.documents.reader import Element
from gateway.errors import CredentialError, UnsupportedError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.objects.armor import encode_base64
from gateway.signatures.advanced import Extension, Signing
from gateway.signatures.content import Content, Contents
from gateway.signatures.strength import lasting_digest
from gateway.signatures.xades.properties import SIGNED_PROPERTIES_TYPE
from gateway.signatures.xades.writing import statements
from gateway.signatures.xades.writing.building import EXCLUSIVE, XADES, add, add_digest, add_stamp, new_id
from gateway.signatures.xmldsig.markup import DS, REFERENCE, SIGNATURE_VALUE, XPATH_FILTER_2, text
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.processing import process
from gateway.signatures.xmldsig.syntax import INCLUSIVE_NAMESPACES
from gateway.signatures.xmldsig.value import signed_digest, to_xml
from transforms.markup import OBJECT
from transforms.xpath.parser import prefixes_in


class Draft:
    """Takes an empty Signature that is in its place already. Add the references, then `finish`."""

    def __init__(self, element: Element, signing: Signing) -> None:
        if not isinstance(signing.signer, KeySigner):
            raise CredentialError(
                say("an external command makes a CMS, and XAdES needs a bare signature value")
            )
        self.element, self._signing, self._signer = element, signing, signing.signer
        self._mime_types: dict[Element, str] = {}
        element.set("Id", new_id("signature"))
        self._signed_info, self._value, key_info = (
            self._insert(*each) for each in enumerate((DS + "SignedInfo", SIGNATURE_VALUE, DS + "KeyInfo"))
        )
        self._value.set("Id", new_id("value"))
        self._method = add(self._signed_info, DS + "CanonicalizationMethod", Algorithm=EXCLUSIVE.algorithm)
        self._add_signature_method()
        data = add(key_info, DS + "X509Data")
        for certificate in (self._signer.certificate, *signing.chain):
            add(data, DS + "X509Certificate", certificate.der)

    def refer(self, mime_type: str | None, **attributes: str) -> Element:
        """A new Reference. Only a data object has a `mime_type`."""
        reference = add(self._signed_info, REFERENCE, None, None, **{"Id": new_id("reference"), **attributes})
        if mime_type:
            self._mime_types[reference] = mime_type
        return reference

    def finish(self, contents: Contents, extension: Extension) -> None:
        signing, root = self._signing, self.element.getroottree().getroot()
        references = self._signed_info.findall(REFERENCE)
        qualifying = add(
            add(self.element, OBJECT), XADES + "QualifyingProperties", Target=f"#{self.element.get('Id')}"
        )
        signed = add(qualifying, XADES + "SignedProperties", Id=new_id("properties"))
        statements.add_signature_properties(signed, signing, extension.now)
        group = add(signed, XADES + "SignedDataObjectProperties")
        statements.add_data_properties(group, signing, self._mime_types)
        message = Message(root, contents)
        for reference in references:
            self._add_digest(reference, message)
        if signing.options.content_timestamp:
            data = (process(each, message).octets(message, EXCLUSIVE) for each in references)
            add_stamp(group, XADES + "AllDataObjectsTimeStamp", self._stamp(data, extension))
        if not len(group):
            signed.remove(group)
        own = self.refer(None, Type=SIGNED_PROPERTIES_TYPE, URI=f"#{signed.get('Id')}")
        add_transform(own, EXCLUSIVE.algorithm)
        self._add_digest(own, message)
        list_prefixes(self._method, _xpath_prefixes(self._signed_info))
        value = self._signer.key.sign(
            signing.scheme, signed_digest(self._signed_info, signing.scheme, message)
        )
        self._value.text = encode_base64(to_xml(self._signer.certificate.public_key, value))
        if signing.options.policy and signing.options.policy.store:
            statements.add_policy_store(qualifying, signing.options.policy)

    def _insert(self, index: int, tag: str) -> Element:
        child = add(self.element, tag)
        self.element.insert(index, child)
        return child

    def _add_signature_method(self) -> None:
        scheme = self._signing.scheme
        if not scheme.uris and scheme.key_type is KeyType.RSA and not scheme.pss:
            raise UnsupportedError(say("XML has no identifier for {title}; add --pss", title=scheme.title))
        if not scheme.uris and scheme.key_type is not KeyType.BIGN:
            raise UnsupportedError(
                say("{title} with this key's parameters has no XML identifier", title=scheme.title)
            )
        method = add(self._signed_info, DS + "SignatureMethod", Algorithm=(*scheme.uris, BIGN_HSPEC_URI)[0])
        if not scheme.uris:
            add(method, DS + "HashMethod", Algorithm=scheme.digest.uris[0])

    def _add_digest(self, reference: Element, message: Message) -> None:
        algorithm = self._signing.scheme.digest
        add_digest(reference, algorithm, process(reference, message).octets(message).digest(algorithm))

    def _stamp(self, data: Iterable[Content], extension: Extension) -> bytes:
        algorithm = lasting_digest(self._signing.scheme.digest)
        state = new_hash(algorithm)
        for chunk in (chunk for content in data for chunk in content.chunks()):
            state.update(chunk)
        return extension.require_stamper().stamp(algorithm, state.digest())


def add_transform(reference: Element, algorithm: str) -> Element:
    if (transforms := reference.find(DS + "Transforms")) is None:
        transforms = add(reference, DS + "Transforms")
    return add(transforms, DS + "Transform", Algorithm=algorithm)


def add_filter(reference: Element, operation: str, xpath: str, namespaces: Mapping[str, str]) -> None:
    scope: dict[str | None, str] = {None: XPATH_FILTER_2}
    scope.update(namespaces.items())
    add(
        add_transform(reference, XPATH_FILTER_2), f"{{{XPATH_FILTER_2}}}XPath", xpath, scope, Filter=operation
    )


def list_prefixes(method: Element, prefixes: Iterable[str]) -> None:
    """Exclusive C14N leaves out a declaration that only text relies on, unless it is listed."""
    if listed := " ".join(sorted(set(prefixes))):
        add(method, INCLUSIVE_NAMESPACES, PrefixList=listed)


def copy_children(source: Element, target: Element) -> None:
    for child in source.iterchildren(etree.Element):
        is_xpath = etree.QName(child).localname == "XPath"
        copy = add(
            target, str(child.tag), text(child) if is_xpath else None, child.nsmap if is_xpath else None
        )
        copy.attrib.update(child.attrib)
        copy_children(child, copy)


def _xpath_prefixes(signed_info: Element) -> set[str]:
    xpaths = signed_info.iter("{*}XPath")
    return {each for xpath in xpaths for each in prefixes_in(text(xpath)) if each in xpath.nsmap}
