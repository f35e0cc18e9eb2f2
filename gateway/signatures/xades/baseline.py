"""The rules of STB 34.101.80, section 10 that a sound signature can break. Only a baseline profile minds."""

import re
from collections.abc import Iterator

from lxml import etree

from gateway.crypto.algorithms import SHA1
from gateway.documents.elements import child_elements
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import say
from gateway.signatures.facts import Attr, Departure
from gateway.signatures.xades.properties import SIGNED_PROPERTIES_TYPE, URI, V132, V141, Properties
from gateway.signatures.xades.signer import CertId
from gateway.signatures.xades.stamped import Stampable
from gateway.signatures.xades.stamps import ROLES
from gateway.signatures.xmldsig.markup import DS, ETSI, XmlSignatureError, name_of, octets, text
from gateway.signatures.xmldsig.references import Checked, Role, covers_markup
from transforms.c14n.methods import C14N_METHODS
from transforms.markup import OBJECT

_OBSOLETE = {
    "SignatureProductionPlace": "10.2.4",
    "SignerRole": "10.2.4",
    "CompleteCertificateRefs": "10.2.6",
    "AttributeCertificateRefs": "10.2.6",
    "SigAndRefsTimeStamp": "10.2.6",
    "RefsOnlyTimeStamp": "10.2.6",
    "ArchiveTimeStamp": "10.2.6",
}
_IMPLICIT = {"AllDataObjectsTimeStamp": "10.5.8.1", "SignatureTimeStamp": "10.6"}
_OID_URN = re.compile(r"(?i)urn:oid:[0-2](\.(0|[1-9][0-9]*))+")
_BARE_NAME = re.compile(r"#[^\s#()]+")

_ById = dict[str, Checked]


def departures(parts: Stampable, certificates: tuple[CertId, ...]) -> tuple[Departure, ...]:
    properties = parts.properties
    if (qualifying := properties.qualifying) is None:
        return ()
    by_id = {f"#{each.element.get('Id')}": each for each in parts.references if each.element.get("Id")}
    found = [
        *_signature(parts),
        *_containers(qualifying, properties),
        *_certificates(certificates),
        *_identifiers(properties),
        *_signer(properties),
    ]
    for element in properties.find(Attr.COMMITMENT):
        found += (Departure(Attr.COMMITMENT, "10.5.3", each) for each in _commitment(element, by_id))
    for element in properties.find(Attr.DATA_OBJECT_FORMAT):
        found += (Departure(Attr.DATA_OBJECT_FORMAT, "10.5.4", each) for each in _format(element, by_id))
    for element in properties.find(*filter(None, ROLES)):
        found += _stamp(element, by_id)
    return tuple(dict.fromkeys(found))


def _signature(parts: Stampable) -> Iterator[Departure]:
    signature, direct, signed = parts.signature, parts.references.direct, parts.properties.signed_element
    types = [
        each.element.get("Type") for each in direct if signed is not None and covers_markup(each, signed)
    ]
    if SIGNED_PROPERTIES_TYPE not in types:
        problem = say(
            "the reference to SignedProperties must have the Type {signed_properties_type}",
            signed_properties_type=SIGNED_PROPERTIES_TYPE,
        )
        yield Departure("Reference", "10.3.2", problem)
    for each in direct:
        if each.element.get("Type") == ETSI + "#CountersignedSignature" and not _signs_value(each):
            problem = say("a reference of the Type CountersignedSignature must sign a SignatureValue")
            yield Departure("Reference", "10.5.7.1", problem)
    if len(direct) < 2:
        yield Departure("Reference", "10.9", say("SignedInfo must have at least two references"))
    if len(signature.element.findall(f"{DS}KeyInfo/{DS}X509Data")) != 1:
        yield Departure("KeyInfo", "10.9", say("KeyInfo must have exactly one X509Data"))
    if child_elements(signature.signed_info)[0].get("Algorithm", "").strip() not in C14N_METHODS:
        problem = say("SignedInfo must be canonicalized by version 1.0, 1.1 or the exclusive method")
        yield Departure("CanonicalizationMethod", "10.9", problem)


def _signs_value(reference: Checked) -> bool:
    """Detached data may well be the other signature."""
    values = (each for top in reference.targets for each in top.iter(DS + "SignatureValue"))
    return not reference.targets or any(covers_markup(reference, each) for each in values)


def _containers(qualifying: Element, properties: Properties) -> Iterator[Departure]:
    name = "QualifyingProperties"
    if etree.QName(qualifying).namespace != V132:
        yield Departure(name, "10.1", say("{name} must be of the namespace {v132}", name=name, v132=V132))
    if not _BARE_NAME.fullmatch(qualifying.get("Target", "")):
        yield Departure(name, "10.2.1", say("Target must be # and the signature's Id"))
    for each in (qualifying, *qualifying.findall(f"{{{V132}}}*"), *qualifying.findall(f"*/{{{V132}}}*")):
        if name_of(each).endswith("Properties") and not child_elements(each):
            yield Departure(name, "10.2", say("{each} must not be empty", each=name_of(each)))
    for element in (each.element for each in (*properties.signed, *properties.unsigned) if each.kind):
        if (clause := _OBSOLETE.get(name_of(element))) and etree.QName(element).namespace != V141:
            yield Departure(
                name,
                clause,
                say("this form of {name} is obsolete, and must not be used", name=name_of(element)),
            )


def _certificates(certificates: tuple[CertId, ...]) -> Iterator[Departure]:
    name, clause = Attr.SIGNING_CERTIFICATE, "10.5.2"
    for each in certificates:
        is_old = next(each.element.iterancestors("{*}SigningCertificateV2"), None) is None
        if is_old != (each.digest.algorithm is SHA1):
            yield Departure(name, clause, say("SHA-1 needs SigningCertificate, and any other digest its V2"))
        if any(part.get("URI") is not None for part in each.element.iter(etree.Element)):
            yield Departure(name, clause, say("a Cert must not have a URI"))
        if each.element.find("{*}IssuerSerialV2") is not None:
            yield Departure(name, clause, say("a Cert must not have IssuerSerialV2"))


def _identifiers(properties: Properties) -> Iterator[Departure]:
    for holder in properties.find(Attr.POLICY, Attr.POLICY_STORE, Attr.DATA_OBJECT_FORMAT):
        for each in holder.iter(f"{{{V132}}}Identifier"):
            value, qualifier = text(each), each.get("Qualifier")
            if value.lower().startswith("urn:oid:"):
                is_sound = qualifier == "OIDAsURN" and bool(_OID_URN.fullmatch(value))
            else:
                allowed = (None,) if value.lower().startswith("urn:") else (None, "OIDAsURI")
                is_sound = qualifier in allowed and bool(URI.fullmatch(value))
            if not is_sound:
                problem = say(
                    "{value} must be a URI, with the Qualifier that fits if it is an OID",
                    value=repr(shorten(value)),
                )
                yield Departure("Identifier", "10.4.2", problem)


def _signer(properties: Properties) -> Iterator[Departure]:
    for each in properties.find(Attr.SIGNER_LOCATION):
        if not text(each):
            yield Departure(
                Attr.SIGNER_LOCATION, "10.5.5", say("{each} must not be empty", each=name_of(each))
            )
    for roles in properties.find(Attr.SIGNER_ATTRIBUTES):
        for each in (roles, *child_elements(roles)):
            if not child_elements(each):
                yield Departure(
                    Attr.SIGNER_ATTRIBUTES, "10.5.6", say("{each} must not be empty", each=name_of(each))
                )
        try:
            for each in roles.iter(f"{{{V132}}}X509AttributeCertificate"):
                octets(each)
        except XmlSignatureError as error:
            yield Departure(Attr.SIGNER_ATTRIBUTES, "10.5.6", str(error))


def _commitment(element: Element, by_id: _ById) -> Iterator[str]:
    for each in element.findall("{*}CommitmentTypeId/{*}Identifier"):
        is_oid = each.get("Qualifier") is not None or text(each).lower().startswith("urn:oid:")
        if is_oid or not URI.fullmatch(text(each)):
            yield say("a commitment must be named by a URI that is no OID, and have no Qualifier")
    objects, whole = element.findall("{*}ObjectReference"), element.findall("{*}AllSignedDataObjects")
    if len(whole) + bool(objects) != 1 or any(text(each) or child_elements(each) for each in whole):
        yield say("a commitment must have either ObjectReference elements or one empty AllSignedDataObjects")
    if any(text(each) not in by_id or by_id[text(each)].role is Role.OWN for each in objects):
        yield say("each ObjectReference of a commitment must name the Reference of a data object")


def _format(element: Element, by_id: _ById) -> Iterator[str]:
    if [bool(text(each)) for each in element.findall("{*}MimeType")] != [True]:
        yield say("DataObjectFormat must have exactly one MimeType, and not an empty one")
    for name in ("Description", "ObjectIdentifier", "Encoding"):
        if len(element.findall("{*}" + name)) > 1:
            yield say("DataObjectFormat may have one {name}", name=name)
    if (reference := by_id.get(element.get("ObjectReference", ""))) is None:
        yield say("the ObjectReference of DataObjectFormat must be # and the Id of a Reference")
        return
    for stated in element.iterchildren("{*}MimeType", "{*}Encoding"):
        name, value = name_of(stated), text(stated)
        if any(each.tag == OBJECT and each.get(name, value) != value for each in reference.targets):
            yield say("an Object and its DataObjectFormat must have the same {name}", name=name)


def _stamp(element: Element, by_id: _ById) -> Iterator[Departure]:
    name, includes = name_of(element), element.findall("{*}Include")
    if element.find(DS + "CanonicalizationMethod") is None:
        yield Departure("TimeStamp", "10.1", say("{name} must name its CanonicalizationMethod", name=name))
    if includes and name in _IMPLICIT:
        yield Departure("TimeStamp", _IMPLICIT[name], say("{name} must have no Include", name=name))
    for each in includes:
        uri, referenced = each.get("URI", ""), each.get("referencedData")
        if not _BARE_NAME.fullmatch(uri) or (referenced is not None and uri not in by_id):
            problem = say(
                "an Include must have # and an Id as its URI, and referencedData only for a Reference"
            )
            yield Departure("TimeStamp", "10.4.4.2", problem)
        if name == "IndividualDataObjectsTimeStamp" and referenced != "true":
            yield Departure(
                "TimeStamp", "10.5.8.2", say('each Include of {name} needs referencedData="true"', name=name)
            )
