"""The signature policy, and its digest against the stored document (10.5.9 and 10.5.10)."""

from collections.abc import Iterator

from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import say, say_as
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.content import Content
from gateway.signatures.facts import Attr
from gateway.signatures.xades.claims import Claims, identifier_of, malformed
from gateway.signatures.xades.properties import STB, Properties, unsupported
from gateway.signatures.xmldsig.markup import (
    NotCheckableError,
    StatedDigest,
    XmlSignatureError,
    name_of,
    octets,
    one,
    optional,
    text,
)
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.processing import Output, transform

_POLICY, _CLAUSE = "policy", STB + "10.5.10"


def read_policy(properties: Properties, message: Message, claims: Claims) -> None:
    """Adds the policy and its checks to `claims`."""
    store = next(iter(properties.find(Attr.POLICY_STORE)), None)
    element = next(iter(properties.find(Attr.POLICY)), None)
    explicit = None
    if element is not None:
        try:
            if (explicit := optional(element, "{*}SignaturePolicyId")) is None:
                one(element, "{*}SignaturePolicyImplied")
                claims.attributes.append((say_as("attribute", "policy"), say_as("policy", "implied")))
            else:
                claims.attributes.append(
                    (say_as("attribute", "policy"), identifier_of(one(explicit, "{*}SigPolicyId")))
                )
                claims.checks += (*_qualifiers(explicit, claims), _check_digest(explicit, store, message))
        except XmlSignatureError as error:
            claims.checks.append(malformed(element, error, "10.5.9"))
        claims.checks.append(
            _not_checked(say("the rules of a signature policy are not applied; that is left to the reader"))
        )
    if store is not None and explicit is None:
        problem = say("a policy is stored, and no digest of a policy is signed")
        claims.checks.append(Check.failed(_POLICY, AdvancedReason.MISPLACED_ATTRIBUTE, problem, _CLAUSE))


def _qualifiers(policy: Element, claims: Claims) -> Iterator[Check]:
    for each in policy.findall("{*}SigPolicyQualifiers/{*}SigPolicyQualifier/*"):
        match name_of(each):
            case "SPURI":
                claims.attributes.append((say_as("attribute", "policy URI"), text(each)))
            case "SPUserNotice":
                words = (text(part) for part in each.iter("{*}Organization", "{*}int", "{*}ExplicitText"))
                claims.attributes.append((say_as("attribute", "policy notice"), " ".join(words)))
            case "SPDocSpecification":
                claims.attributes.append((say_as("attribute", "policy syntax"), identifier_of(each)))
            case other:
                yield unsupported(say("the policy qualifier {other}", other=other), "10.5.9.2")


def _check_digest(policy: Element, store: Element | None, message: Message) -> Check:
    holder = one(policy, "{*}SigPolicyHash")
    if store is None:
        return _not_checked(say("the policy document is not in the signature, and is never fetched"))
    if (document := optional(store, "{*}SignaturePolicyDocument")) is None:
        place = shorten(text(one(store, "{*}SigPolDocLocalURI")))
        return _not_checked(
            say("the policy document is kept at {place}, which is never opened", place=repr(place))
        )
    stated = StatedDigest.read(holder)
    try:
        content = transform(Output(Content(octets(document))), policy, message).octets(message)
    except NotCheckableError as error:
        return error.check(_POLICY, _CLAUSE)
    if content.digest(stated.algorithm) != stated.value:
        problem = say("the stored policy is not the one whose digest is signed")
        return Check.failed(_POLICY, AdvancedReason.POLICY_DIGEST_MISMATCH, problem, _CLAUSE)
    return Check.passed(_POLICY, say("the stored policy has the signed digest"), _CLAUSE)


def _not_checked(problem: str) -> Check:
    return Check.warning(_POLICY, AdvancedReason.POLICY_NOT_CHECKED, problem, _CLAUSE)
