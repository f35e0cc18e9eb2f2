"""The MUST rules of STB 34.101.19, section 7, in the order of their clauses."""

from collections.abc import Callable, Iterable

from gateway.crypto import ber
from gateway.locale import say
from gateway.pki.lint import general_names as names
from gateway.pki.lint.extensions import Id, fields_of
from gateway.pki.lint.fields import CrlFields, Entry
from gateway.pki.lint.rules import (
    Breaches,
    Check,
    Rule,
    inside,
    legacy_strings,
    marked,
    same_algorithm,
    time_format,
    time_type,
    when,
)
from gateway.pki.objects.extensions import DIRECTORY, ENUMERATED, IMPLICIT, is_true, key_identifier
from gateway.reasons.lint import LintReason as Why

_CA_ISSUERS = "1.3.6.1.5.5.7.48.2"
_ONLY_USERS, _ONLY_CAS, _SOME_REASONS, _INDIRECT, _ONLY_ATTRIBUTES = (IMPLICIT + n for n in range(1, 6))
_REMOVE_FROM_CRL = b"\x08"


def _entries(check: Callable[[Entry], Iterable[str]]) -> Check[CrlFields]:
    return lambda c: (
        say("entry {serial}: {text}", serial=entry.serial, text=text)
        for entry in c.entries
        for text in check(entry)
    )


def _number_fits(number: ber.Node) -> Breaches:
    if number.integer < 0 or len(number.content) > 20:
        yield say("is negative, or longer than 20 octets")


def _scope_stated(point: ber.Node) -> Breaches:
    fields = fields_of(point)
    if not any(tag in (names.POINT_NAME, _SOME_REASONS) or is_true(field) for tag, field in fields.items()):
        yield say("is empty")


def _no_attribute_certificates(point: ber.Node) -> Breaches:
    if is_true(fields_of(point).get(_ONLY_ATTRIBUTES)):
        yield say("sets onlyContainsAttributeCerts")


def _scope_agrees(c: CrlFields) -> Breaches:
    scope = c.extensions.read(Id.ISSUING_POINT, fields_of) or {}
    if is_true(scope.get(_ONLY_USERS)) and is_true(scope.get(_ONLY_CAS)):
        yield say("issuingDistributionPoint sets both onlyContainsUserCerts and onlyContainsCACerts")
    if not is_true(scope.get(_INDIRECT)):
        for entry in c.entries:
            issuers = entry.extensions.read(Id.CERTIFICATE_ISSUER, ber.Node.members)
            if issuers and all(name.content != c.issuer.raw for name in issuers):
                yield say(
                    "entry {serial} is another issuer's certificate, and indirectCRL is not set",
                    serial=entry.serial,
                )


def _ldap_in_scope(point: ber.Node) -> Breaches:
    return names.ldap_complete(names.point_names(point), one_attribute=True)


def _bare_points(points: ber.Node) -> Breaches:
    if any(fields_of(point).keys() & {names.REASONS, names.CRL_ISSUER} for point in points.members()):
        yield say("has reasons or a cRLIssuer")


def _only_ca_issuers(descriptions: ber.Node) -> Breaches:
    if {each.members(2, 2)[0].oid for each in descriptions.members()} != {_CA_ISSUERS}:
        yield say("must have the access method caIssuers, and no other")


def _removal_only_in_delta(c: CrlFields) -> Breaches:
    for entry in c.entries:
        reason = entry.extensions.read(Id.REASON_CODE, lambda node: node.expect(ENUMERATED).content)
        if reason == _REMOVE_FROM_CRL and Id.DELTA not in c.extensions:
            yield say("entry {serial} has the reason removeFromCRL outside a delta CRL", serial=entry.serial)


def _generalized_time(time: ber.Node) -> Breaches:
    return time_format("value", time.expect(ber.GENERALIZED_TIME))


def _issuer_named(entry: Entry) -> Breaches:
    issuers = entry.extensions.read(Id.CERTIFICATE_ISSUER, ber.Node.members)
    if issuers is not None and not any(name.tag == DIRECTORY for name in issuers):
        yield say("certificateIssuer holds no distinguished name")


RULES: tuple[Rule[CrlFields], ...] = (
    Rule("7.1.1.2", Why.ALGORITHMS_DIFFER, same_algorithm),
    Rule("7.1.2.1", Why.WRONG_VERSION, when(lambda c: c.version != 2, say("a CRL must be of version 2"))),
    Rule("7.1.2.3", Why.EMPTY, when(lambda c: not c.issuer.members(), say("the issuer is empty"))),
    Rule("7.1.2.3", Why.LEGACY_STRING, legacy_strings("issuer"), certain=False),
    Rule("7.1.2.4", Why.TIME_TYPE, lambda c: time_type("thisUpdate", c.this_update)),
    Rule("7.1.2.4", Why.TIME_FORMAT, lambda c: time_format("thisUpdate", c.this_update)),
    Rule("7.1.2.5", Why.REQUIRED, when(lambda c: c.next_update is None, say("nextUpdate is missing"))),
    Rule("7.1.2.5", Why.TIME_TYPE, lambda c: time_type("nextUpdate", c.next_update)),
    Rule("7.1.2.5", Why.TIME_FORMAT, lambda c: time_format("nextUpdate", c.next_update)),
    Rule(
        "7.1.2.6",
        Why.EMPTY,
        when(lambda c: c.has_list and not c.entries, say("an empty revokedCertificates must be left out")),
    ),
    Rule("7.1.2.6", Why.TIME_TYPE, _entries(lambda entry: time_type("revocationDate", entry.date))),
    Rule("7.1.2.6", Why.TIME_FORMAT, _entries(lambda entry: time_format("revocationDate", entry.date))),
    Rule(
        "7.2.1",
        Why.REQUIRED,
        when(
            lambda c: not c.extensions.read(Id.AUTHORITY_KEY, key_identifier),
            say("authorityKeyIdentifier with a keyIdentifier is missing"),
        ),
    ),
    Rule("7.2.2", Why.EMPTY, inside(Id.ISSUER_NAMES, names.none_empty)),
    Rule("7.2.2", Why.NAME_SYNTAX, inside(Id.ISSUER_NAMES, names.well_spelled)),
    Rule(
        "7.2.3", Why.REQUIRED, when(lambda c: Id.CRL_NUMBER not in c.extensions, say("cRLNumber is missing"))
    ),
    Rule("7.2.3", Why.CRITICALITY, marked(Id.CRL_NUMBER, critical=False)),
    Rule("7.2.3", Why.NUMBER_OUT_OF_RANGE, inside(Id.CRL_NUMBER, _number_fits)),
    Rule("7.2.4", Why.CRITICALITY, marked(Id.DELTA, critical=True)),
    Rule("7.2.4", Why.NUMBER_OUT_OF_RANGE, inside(Id.DELTA, _number_fits)),
    Rule("7.2.5", Why.CRITICALITY, marked(Id.ISSUING_POINT, critical=True)),
    Rule("7.2.5", Why.EMPTY, inside(Id.ISSUING_POINT, _scope_stated)),
    Rule("7.2.5", Why.FORBIDDEN, inside(Id.ISSUING_POINT, _no_attribute_certificates)),
    Rule("7.2.5", Why.INCONSISTENT, _scope_agrees),
    Rule("7.2.5", Why.NAME_SYNTAX, inside(Id.ISSUING_POINT, _ldap_in_scope)),
    Rule("7.2.6", Why.CRITICALITY, marked(Id.FRESHEST_CRL, critical=False)),
    Rule("7.2.6", Why.FORBIDDEN, inside(Id.FRESHEST_CRL, _bare_points)),
    Rule(
        "7.2.6",
        Why.INCONSISTENT,
        when(
            lambda c: Id.FRESHEST_CRL in c.extensions and Id.DELTA in c.extensions,
            say("a delta CRL must not have freshestCRL"),
        ),
    ),
    Rule("7.2.7", Why.CRITICALITY, marked(Id.AUTHORITY_ACCESS, critical=False)),
    Rule("7.2.7", Why.FORBIDDEN, inside(Id.AUTHORITY_ACCESS, _only_ca_issuers)),
    Rule("7.2.7", Why.NAME_SYNTAX, inside(Id.AUTHORITY_ACCESS, names.ldap_in_access)),
    Rule("7.3.1", Why.INCONSISTENT, _removal_only_in_delta),
    Rule("7.3.3", Why.TIME_FORMAT, _entries(inside(Id.INVALIDITY_DATE, _generalized_time))),
    Rule("7.3.4", Why.REQUIRED, _entries(_issuer_named)),
    Rule("7.3.4", Why.CRITICALITY, _entries(marked(Id.CERTIFICATE_ISSUER, critical=True))),
    *names.INTERNATIONAL_RULES,
)
