"""Finding a signature's properties, and making sure that the signed ones are signed (10.2 and 10.3)."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from lxml import etree

from gateway import limits
from gateway.documents.elements import child_elements
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import LimitError
from gateway.locale import say
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.report import Check, Status
from gateway.signatures.facts import Attr
from gateway.signatures.xmldsig.markup import ETSI, NotCheckableError, XmlSignatureError, name_of, optional
from gateway.signatures.xmldsig.references import References
from gateway.signatures.xmldsig.syntax import Signature

V122, V132, V141 = (f"{ETSI}/v{version}#" for version in ("1.2.2", "1.3.2", "1.4.1"))
SIGNED_PROPERTIES_TYPE = ETSI + "#SignedProperties"
PROPERTIES, STB = "properties", "STB 34.101.80, "
URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S+")

_CONTAINERS: dict[str, dict[str, Attr]] = {
    "SignedSignatureProperties": {
        "SigningTime": Attr.SIGNING_TIME,
        "SigningCertificate": Attr.SIGNING_CERTIFICATE,
        "SigningCertificateV2": Attr.SIGNING_CERTIFICATE,
        "SignaturePolicyIdentifier": Attr.POLICY,
        "SignatureProductionPlace": Attr.SIGNER_LOCATION,
        "SignatureProductionPlaceV2": Attr.SIGNER_LOCATION,
        "SignerRole": Attr.SIGNER_ATTRIBUTES,
        "SignerRoleV2": Attr.SIGNER_ATTRIBUTES,
    },
    "SignedDataObjectProperties": {
        "DataObjectFormat": Attr.DATA_OBJECT_FORMAT,
        "CommitmentTypeIndication": Attr.COMMITMENT,
        "AllDataObjectsTimeStamp": Attr.CONTENT_TIME_STAMP,
        "IndividualDataObjectsTimeStamp": Attr.CONTENT_TIME_STAMP,
    },
    "UnsignedSignatureProperties": {
        "CounterSignature": Attr.COUNTERSIGNATURE,
        "SignaturePolicyStore": Attr.POLICY_STORE,
        "SignatureTimeStamp": Attr.SIGNATURE_TIME_STAMP,
        "CompleteCertificateRefs": Attr.CERTIFICATE_REFS,
        "CompleteCertificateRefsV2": Attr.CERTIFICATE_REFS,
        "CompleteRevocationRefs": Attr.REVOCATION_REFS,
        "AttributeCertificateRefs": Attr.ATTRIBUTE_CERTIFICATE_REFS,
        "AttributeCertificateRefsV2": Attr.ATTRIBUTE_CERTIFICATE_REFS,
        "AttributeRevocationRefs": Attr.ATTRIBUTE_REVOCATION_REFS,
        "SigAndRefsTimeStamp": Attr.SIG_AND_REFS_TIME_STAMP,
        "SigAndRefsTimeStampV2": Attr.SIG_AND_REFS_TIME_STAMP,
        "RefsOnlyTimeStamp": Attr.REFS_ONLY_TIME_STAMP,
        "RefsOnlyTimeStampV2": Attr.REFS_ONLY_TIME_STAMP,
        "CertificateValues": Attr.CERTIFICATE_VALUES,
        "RevocationValues": Attr.REVOCATION_VALUES,
        "AttrAuthoritiesCertValues": Attr.ATTRIBUTE_CERTIFICATE_VALUES,
        "AttributeRevocationValues": Attr.ATTRIBUTE_REVOCATION_VALUES,
        "TimeStampValidationData": Attr.TIME_STAMP_VALIDATION_DATA,
        "AnyValidationData": Attr.TIME_STAMP_VALIDATION_DATA,
        "ArchiveTimeStamp": Attr.ARCHIVE_TIME_STAMP,
        "RenewedDigests": Attr.RENEWED_DIGESTS,
    },
    "UnsignedDataObjectProperties": {},
}
_SINGLE = (
    Attr.SIGNING_TIME,
    Attr.SIGNING_CERTIFICATE,
    Attr.POLICY,
    Attr.SIGNER_LOCATION,
    Attr.SIGNER_ATTRIBUTES,
    Attr.POLICY_STORE,
    Attr.CERTIFICATE_REFS,
    Attr.REVOCATION_REFS,
)
_LISTED = 20
_MOST = {"Signed": 4 * limits.REFERENCES, "Unsigned": 2 * limits.SIGNATURES}


@dataclass(frozen=True, slots=True)
class Property:
    """`kind` is None for one that is unknown, or that stands where it does not belong."""

    element: Element
    kind: Attr | None

    @property
    def label(self) -> str:
        """An unknown one keeps its braces even without a namespace, so that it cannot pass for an Attr."""
        name = etree.QName(self.element)
        return self.kind or shorten(f"{{{name.namespace or ''}}}{name.localname}")


@dataclass(frozen=True, slots=True)
class Properties:
    """A plain XMLDSig signature has none, and no `qualifying` element."""

    qualifying: Element | None = None
    signed_element: Element | None = None
    signed: tuple[Property, ...] = ()
    unsigned: tuple[Property, ...] = ()

    def find(self, *kinds: Attr) -> list[Element]:
        """In document order."""
        return [each.element for each in (*self.signed, *self.unsigned) if each.kind in kinds]


def read_properties(signature: Signature, references: References) -> Properties:
    """Raises XmlSignatureError unless SignedProperties is the very element that a reference covers."""
    qualifying = _qualifying(signature)
    signed = None if qualifying is None else optional(qualifying, _beside(qualifying, "SignedProperties"))
    for reference in references.direct:
        reached = [each for each in reference.targets if str(each.tag).endswith("}SignedProperties")]
        is_typed = reference.element.get("Type", "").endswith("#SignedProperties")
        if any(each is not signed for each in reached) or (is_typed and signed is None):
            problem = say("a reference names signed properties that are not those of this signature")
            raise XmlSignatureError(problem, XmlReason.PROPERTIES_NOT_SIGNED)
    if qualifying is None:
        return Properties()
    if signed is not None and not references.cover(signed):
        is_certain = not any(
            each.output is None and each.check.status is not Status.FAILED for each in references.direct
        )
        problem = say("no reference of the signature is seen to cover its SignedProperties whole")
        raise (XmlSignatureError if is_certain else NotCheckableError)(
            problem, XmlReason.PROPERTIES_NOT_SIGNED
        )
    unsigned = optional(qualifying, _beside(qualifying, "UnsignedProperties"))
    if len(child_elements(qualifying)) != (signed is not None) + (unsigned is not None):
        raise XmlSignatureError(
            say("QualifyingProperties may hold only SignedProperties and UnsignedProperties")
        )
    return Properties(qualifying, signed, _bounded(signed, "Signed"), _bounded(unsigned, "Unsigned"))


def check_form(signature: Signature, properties: Properties) -> Iterator[Check]:
    if properties.qualifying is None:
        return
    if properties.qualifying.get("Target", "").removeprefix("#") != signature.element.get("Id"):
        problem = say("the Target of QualifyingProperties is not this signature")
        yield Check.failed(PROPERTIES, AdvancedReason.MALFORMED_ATTRIBUTE, problem, STB + "10.2.1")
    everything = (*properties.signed, *properties.unsigned)
    counts = Counter(each.kind for each in everything)
    for kind in (each for each in _SINGLE if counts[each] > 1):
        problem = say(
            "the signature has {counts} of {kind}, and may have one", counts=counts[kind], kind=kind
        )
        yield Check.failed(PROPERTIES, AdvancedReason.DUPLICATE_ATTRIBUTE, problem, STB + "10.2")
    for each in [each for each in everything if each.kind is None][:_LISTED]:
        if any(_xades_name(each.element) in known for known in _CONTAINERS.values()):
            problem = say("{name} stands where it does not belong", name=name_of(each.element))
            yield Check.failed(PROPERTIES, AdvancedReason.MISPLACED_ATTRIBUTE, problem, STB + "10.2")
        else:
            yield unsupported(
                say("the signed property {label}", label=each.label)
                if each in properties.signed
                else say("the unsigned property {label}", label=each.label)
            )


def unsupported(what: str, clause: str = "10.2") -> Check:
    problem = say("{what} is not supported, and was not checked", what=what)
    return Check.warning(PROPERTIES, Reason.UNSUPPORTED_ATTRIBUTE, problem, STB + clause)


def _qualifying(signature: Signature) -> Element | None:
    held = [each for holder in signature.objects for each in child_elements(holder)]
    ours = [each for each in held if str(each.tag).startswith("{" + ETSI)]
    if any(name_of(each) == "QualifyingPropertiesReference" for each in ours):
        problem = say(
            "QualifyingPropertiesReference is not supported: properties kept elsewhere are not fetched"
        )
        raise NotCheckableError(problem, Reason.UNSUPPORTED_ATTRIBUTE)
    found = [each for each in ours if name_of(each) == "QualifyingProperties"]
    if len(found) > 1:
        raise XmlSignatureError(
            say("it has more than one QualifyingProperties"), AdvancedReason.DUPLICATE_ATTRIBUTE
        )
    if found and (namespace := etree.QName(found[0]).namespace) not in (V122, V132):
        problem = say(
            "XAdES of the namespace {namespace} is not supported", namespace=shorten(str(namespace))
        )
        raise NotCheckableError(problem, Reason.UNSUPPORTED_ATTRIBUTE)
    return found[0] if found else None


def _bounded(group: Element | None, prefix: str) -> tuple[Property, ...]:
    limit = _MOST[prefix]
    if len(found := tuple(islice(_members(group, prefix), limit + 1))) > limit:
        raise LimitError(
            say("a signature has more signed properties than the limit of {limit}", limit=limit)
            if prefix == "Signed"
            else say("a signature has more unsigned properties than the limit of {limit}", limit=limit)
        )
    return found


def _members(group: Element | None, prefix: str) -> Iterator[Property]:
    seen: set[str] = set()
    for container in () if group is None else child_elements(group):
        name = _xades_name(container)
        if name not in _CONTAINERS or not name.startswith(prefix):
            yield Property(container, None)
            continue
        if name in seen:
            raise XmlSignatureError(
                say("it has more than one {name}", name=name), AdvancedReason.DUPLICATE_ATTRIBUTE
            )
        seen.add(name)
        yield from (
            Property(each, _CONTAINERS[name].get(_xades_name(each))) for each in child_elements(container)
        )


def _xades_name(element: Element) -> str:
    name = etree.QName(element)
    return name.localname if name.namespace in (V122, V132, V141) else ""


def _beside(element: Element, name: str) -> str:
    return f"{{{etree.QName(element).namespace}}}{name}"
