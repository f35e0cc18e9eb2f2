"""The clauses that are graded, in the order of the rules. 9.2.7 is section 9, step 2.7."""

from collections.abc import Iterable, Iterator

from gateway.conformance.results import passed
from gateway.locale import say
from gateway.report import Check

TITLES = {
    "8.1": say(
        "Signature has no attributes, and holds SignedInfo, SignatureValue, KeyInfo and Object in order"
    ),
    "8.2": say("SignedInfo holds CanonicalizationMethod, SignatureMethod and two References"),
    "8.3": say("CanonicalizationMethod names the EAIS transform"),
    "8.4": say("SignatureMethod names a GOST algorithm"),
    "8.5": say("a Reference has a URI, and holds Transforms, DigestMethod and DigestValue"),
    "8.6": say("Transforms holds one to three Transform elements"),
    "8.7": say("a Transform is the EAIS transform, or an XPath with its expression"),
    "8.8": say("DigestMethod names a GOST hash"),
    "8.9": say("DigestValue is base64 without white space"),
    "8.10": say("KeyInfo has an Id, and holds X509Data, then MCDId and INNPrincipal"),
    "8.11": say("X509Data holds one X509Certificate"),
    "8.12": say("X509Certificate is an X.509 v3 certificate, in DER and base64 without white space"),
    "8.13": say("MCDId is a UUID"),
    "8.14": say("INNPrincipal is the principal's INN"),
    "8.15": say("SignatureValue is base64 without white space"),
    "8.16": say("Object has an Id, and holds one element or text"),
    "9.1.22": say("a power of attorney is named, by both its fields, where one is needed"),
    "9.2.3": say("the XPath that drops signatures is written as in the rules"),
    "9.2.6": say("both digests use the hash that goes with the key"),
    "9.2.7": say("SignatureMethod is the URI that goes with the key"),
    "9.2.8": say("KeyInfo has the recommended Id"),
    "9.2.10": say("Object has the recommended Id"),
    "9.4.5": say("the time stamp is valid"),
    "9.4.6": say("the value is a detached CMS over SignedInfo, with a signing time"),
    "10.1.1": say("signatures are in their place (also 9.1.2), and cover the message"),
    "10.1.2": say("an enveloping signature fits the schema"),
    "10.1.3": say("an enveloped signature fits the schema"),
    "10.2.1": say("the first reference points at KeyInfo"),
    "10.2.2": say("the second reference of an enveloped signature is empty"),
    "10.2.3": say("the second reference of an enveloping signature points at Object"),
    "10.2.4": say("KeyInfo has the EAIS transform"),
    "10.2.5": say("the first transform of the document drops the signatures"),
    "10.2.6": say("the second of three transforms is an XPath"),
    "10.2.7": say("the last transform of the document is the EAIS transform"),
    "10.2.8": say("Object has the EAIS transform"),
    "10.3.1": say("the digest of KeyInfo matches"),
    "10.3.2": say("the digest of Object matches"),
    "10.3.3": say("the digest of the document or its part matches"),
    "10.3.4": say("the certificate was in force, trusted and not revoked at the signing time"),
    "10.3.5": say("the authority confirms the power of attorney"),
    "10.4": say("the signature value holds over SignedInfo"),
    "10.5": say("the document passes every step"),
}


def graded(clause: str, faults: Iterable[Check]) -> Iterator[Check]:
    """The faults and warnings under a clause that applies, or else its pass."""
    yield from dict.fromkeys(faults) or [passed(clause, TITLES[clause])]
