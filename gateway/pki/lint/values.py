"""Checks on the value of one certificate extension. Each sentence follows the extension's name."""

import unicodedata

from gateway.crypto import ber
from gateway.locale import say
from gateway.pki.lint import general_names as names
from gateway.pki.lint.extensions import fields_of
from gateway.pki.lint.rules import Breaches, repeated
from gateway.pki.objects import extensions as ext
from gateway.pki.objects.names import text_of

_BARRED_TEXT = {0x1A: "VisibleString", 0x1E: "BMPString"}
_BARRED_BASES = {ext.X400: "x400Address", ext.EDI_PARTY: "ediPartyName", ext.REGISTERED_ID: "registeredID"}
_RELATIVE_NAME = bytes([ber.CONTEXT + 1])


def policies_distinct(policies: ber.Node) -> Breaches:
    for oid in repeated(policy.members(1, 2)[0].oid for policy in policies.members()):
        yield say("lists {oid} more than once", oid=oid)


def qualifiers_allowed(policies: ber.Node) -> Breaches:
    for policy, kind, value in ext.qualifiers_of(policies):
        if policy == ext.ANY_POLICY and kind not in (ext.CPS, ext.USER_NOTICE):
            yield say(
                "gives anyPolicy the qualifier {kind}, which is neither a CPS pointer nor a user notice",
                kind=kind,
            )
        notice = value.members() if kind == ext.USER_NOTICE else []
        for text in (each for each in notice if each.tag != ber.SEQUENCE):
            if text.tag in _BARRED_TEXT:
                yield say("has an explicitText of the type {kind}", kind=_BARRED_TEXT[text.tag])
            if any(unicodedata.category(letter) == "Cc" for letter in text_of(text)):
                yield say("has an explicitText with control characters")


def any_policy_unmapped(mappings: ber.Node) -> Breaches:
    if any(side.oid == ext.ANY_POLICY for pair in mappings.members() for side in pair.members(2, 2)):
        yield say("maps to or from anyPolicy")


def path_length_natural(constraints: ber.Node) -> Breaches:
    if (length := fields_of(constraints).get(ber.INTEGER)) and length.integer < 0:
        yield say("has a negative pathLenConstraint")


def has_subtrees(constraints: ber.Node) -> Breaches:
    if not constraints.members() or not all(group.children for group in constraints.children):
        yield say("is empty, or has an empty list of subtrees")


def subtrees_allowed(constraints: ber.Node) -> Breaches:
    for subtree in names.subtrees(constraints):
        base, *bounds = subtree.members(1, 3)
        if base.tag in _BARRED_BASES:
            yield say("constrains names of the type {kind}", kind=_BARRED_BASES[base.tag])
        if any(bound.tag != ext.IMPLICIT or any(bound.content) for bound in bounds):
            yield say("has a maximum, or a minimum other than zero")


def ranges_in_cidr(constraints: ber.Node) -> Breaches:
    for octets in (base.content for base in names.subtree_names(constraints) if base.tag == ext.IP):
        mask = "".join(f"{octet:08b}" for octet in octets[len(octets) // 2 :])
        if len(octets) not in (8, 32) or "01" in mask:
            yield say("has an IP range that is not an address and a CIDR mask, in 8 or 32 octets")


def points_located(points: ber.Node) -> Breaches:
    for point in map(fields_of, points.members()):
        if names.POINT_NAME not in point and names.CRL_ISSUER not in point:
            yield say("has a point with neither distributionPoint nor cRLIssuer")


def reasons_covered(points: ber.Node) -> Breaches:
    limits = [fields_of(point).get(names.REASONS) for point in points.members()]
    if not any(reasons is None or ext.bits_set(reasons) >= ext.ALL_REASONS for reasons in limits):
        yield say("has no point that covers every revocation reason")


def crl_issuers_allowed(points: ber.Node, issuer: ber.Node) -> Breaches:
    for point in map(fields_of, points.members()):
        given = point[names.CRL_ISSUER].children if names.CRL_ISSUER in point else []
        if any(name.tag != ext.DIRECTORY for name in given):
            yield say("has a cRLIssuer that is not a distinguished name")
        if any(name.content == issuer.raw for name in given):
            yield say("has a cRLIssuer, though the certificate's issuer issues the CRL")
        relative = names.POINT_NAME in point and point[names.POINT_NAME].content[:1] == _RELATIVE_NAME
        if relative and len(given) > 1:
            yield say("has a nameRelativeToCRLIssuer, though cRLIssuer holds several names")
