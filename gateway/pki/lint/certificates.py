"""The MUST rules of STB 34.101.19, section 6, in the order of their clauses."""

from gateway.crypto import ber
from gateway.locale import say
from gateway.pki.lint import general_names as names
from gateway.pki.lint import values
from gateway.pki.lint.extensions import Id, fields_of
from gateway.pki.lint.fields import CRL_SIGN, KEY_CERT_SIGN, CertificateFields
from gateway.pki.lint.rules import (
    Breaches,
    Check,
    Rule,
    breaches_in,
    has_members,
    inside,
    legacy_strings,
    marked,
    repeated,
    same_algorithm,
    time_format,
    time_type,
    when,
)
from gateway.pki.objects.extensions import EMAIL, TIMES, key_identifier
from gateway.pki.objects.names import EMAIL_ADDRESS, attributes_of, text_of
from gateway.reasons.lint import LintReason as Why

_TITLES = {each.oid: each.title for each in Id}


def _version(c: CertificateFields) -> Breaches:
    if c.extensions.present and c.version != 3:
        yield say("a certificate with extensions must be of version 3")
    elif c.version not in (1, 2, 3):
        yield say("the version is none of 1, 2 and 3")


def _serial(c: CertificateFields) -> Breaches:
    if c.serial.integer <= 0:
        yield say("the serial number is not positive")
    if len(c.serial.content) > 20:
        yield say(
            "the serial number has {count} octets, and at most 20 are allowed", count=len(c.serial.content)
        )


def _validity_types(c: CertificateFields) -> Breaches:
    for label, time in c.validity.items():
        if time.tag not in TIMES:
            yield say("{label} is neither a UTCTime nor a GeneralizedTime", label=label)
        yield from time_type(label, time)


def _validity_format(tag: int) -> Check[CertificateFields]:
    return lambda c: (text for label, time in c.validity.items() for text in time_format(label, time, tag))


def _issuers_are_named(c: CertificateFields) -> Breaches:
    if not c.subject.members() and (c.is_ca or CRL_SIGN in (c.key_usage or ())):
        yield say("the subject of a CA or a CRL issuer is empty")


def _email_in_alternative_name(c: CertificateFields) -> Breaches:
    given = c.extensions.read(Id.SUBJECT_NAMES, ber.Node.members) or ()
    mailboxes = {name.content.lower() for name in given if name.tag == EMAIL}
    for oid, value in attributes_of(c.subject):
        if oid == EMAIL_ADDRESS and text_of(value).encode().lower() not in mailboxes:
            yield say(
                "the subject's e-mail address {value} is not in subjectAltName", value=repr(text_of(value))
            )


def _extensions_distinct(c: CertificateFields) -> Breaches:
    for oid in repeated(each.oid for each in c.extensions.all):
        yield say("the extension {oid} appears more than once", oid=_TITLES.get(oid, oid))


def _authority_key_given(c: CertificateFields) -> Breaches:
    if not c.extensions.read(Id.AUTHORITY_KEY, key_identifier) and not c.self_signed:
        yield say("the certificate is not self-signed, and has no keyIdentifier in authorityKeyIdentifier")


def _subject_key(c: CertificateFields) -> bytes | None:
    return c.extensions.read(Id.SUBJECT_KEY, lambda node: node.octets)


def _own_key_identifiers_agree(c: CertificateFields) -> Breaches:
    subject, authority = _subject_key(c), c.extensions.read(Id.AUTHORITY_KEY, key_identifier)
    if subject and authority and subject != authority and c.is_ca and c.self_signed:
        yield say("the certificate is self-signed, yet its two key identifiers differ")


def _stands_in_for_subject(c: CertificateFields) -> Breaches:
    extension = c.extensions.get(Id.SUBJECT_NAMES)
    if not c.subject.members() and not (extension and extension.critical):
        yield say("the subject is empty, so a critical subjectAltName is required")


def _constraints_critical(c: CertificateFields) -> Breaches:
    if c.is_ca and (c.key_usage is None or KEY_CERT_SIGN in c.key_usage):
        yield from marked(Id.BASIC_CONSTRAINTS, critical=True)(c)


def _path_length_allowed(c: CertificateFields) -> Breaches:
    limited = ber.INTEGER in (c.extensions.read(Id.BASIC_CONSTRAINTS, fields_of) or {})
    if limited and not (c.is_ca and KEY_CERT_SIGN in (c.key_usage or ())):
        yield say("pathLenConstraint needs both cA and the keyCertSign bit")


def _point_rules(clause: str, extension: Id) -> list[Rule[CertificateFields]]:
    def issuers(c: CertificateFields) -> list[str]:
        return breaches_in(c.extensions, extension, lambda node: values.crl_issuers_allowed(node, c.issuer))

    return [
        Rule(clause, Why.EMPTY, inside(extension, values.points_located)),
        Rule(clause, Why.FORBIDDEN, issuers),
        Rule(clause, Why.NAME_SYNTAX, inside(extension, names.ldap_in_points)),
    ]


def _access_rules(clause: str, extension: Id) -> list[Rule[CertificateFields]]:
    return [
        Rule(clause, Why.CRITICALITY, marked(extension, critical=False)),
        Rule(clause, Why.EMPTY, inside(extension, has_members)),
        Rule(clause, Why.NAME_SYNTAX, inside(extension, names.ldap_in_access)),
    ]


RULES: tuple[Rule[CertificateFields], ...] = (
    Rule("6.1.1.2", Why.ALGORITHMS_DIFFER, same_algorithm),
    Rule("6.1.2.1", Why.WRONG_VERSION, _version),
    Rule("6.1.2.2", Why.NUMBER_OUT_OF_RANGE, _serial),
    Rule("6.1.2.4", Why.EMPTY, when(lambda c: not c.issuer.members(), say("the issuer is empty"))),
    Rule("6.1.2.4", Why.LEGACY_STRING, legacy_strings("issuer"), certain=False),
    Rule("6.1.2.5", Why.TIME_TYPE, _validity_types),
    Rule("6.1.2.5.1", Why.TIME_FORMAT, _validity_format(ber.UTC_TIME)),
    Rule("6.1.2.5.2", Why.TIME_FORMAT, _validity_format(ber.GENERALIZED_TIME)),
    Rule("6.1.2.6", Why.EMPTY, _issuers_are_named),
    Rule("6.1.2.6", Why.LEGACY_STRING, legacy_strings("subject"), certain=False),
    Rule("6.1.2.6", Why.REQUIRED, _email_in_alternative_name),
    Rule(
        "6.1.2.8", Why.FORBIDDEN, when(lambda c: c.has_unique_ids, say("unique identifiers are not allowed"))
    ),
    Rule("6.2", Why.REPEATED, _extensions_distinct),
    Rule("6.2.1.1", Why.REQUIRED, _authority_key_given),
    Rule("6.2.1.1", Why.CRITICALITY, marked(Id.AUTHORITY_KEY, critical=False)),
    Rule(
        "6.2.1.2",
        Why.REQUIRED,
        when(lambda c: not _subject_key(c) and c.is_ca, say("a CA needs subjectKeyIdentifier")),
    ),
    Rule("6.2.1.2", Why.INCONSISTENT, _own_key_identifiers_agree),
    Rule("6.2.1.2", Why.CRITICALITY, marked(Id.SUBJECT_KEY, critical=False)),
    Rule(
        "6.2.1.3", Why.REQUIRED, when(lambda c: c.is_ca and c.key_usage is None, say("a CA needs keyUsage"))
    ),
    Rule("6.2.1.3", Why.EMPTY, when(lambda c: c.key_usage == set(), say("keyUsage has no bit set"))),
    Rule(
        "6.2.1.3",
        Why.INCONSISTENT,
        when(
            lambda c: KEY_CERT_SIGN in (c.key_usage or ()) and not c.is_ca,
            say("keyCertSign is set without cA in basicConstraints"),
        ),
    ),
    Rule("6.2.1.4", Why.EMPTY, inside(Id.POLICIES, has_members)),
    Rule("6.2.1.4", Why.REPEATED, inside(Id.POLICIES, values.policies_distinct)),
    Rule("6.2.1.4", Why.FORBIDDEN, inside(Id.POLICIES, values.qualifiers_allowed)),
    Rule("6.2.1.5", Why.FORBIDDEN, inside(Id.POLICY_MAPPINGS, values.any_policy_unmapped)),
    # The standard says so, although RFC 5280 recommends the opposite.
    Rule("6.2.1.5", Why.CRITICALITY, marked(Id.POLICY_MAPPINGS, critical=False)),
    Rule("6.2.1.6", Why.REQUIRED, _stands_in_for_subject),
    Rule("6.2.1.6", Why.EMPTY, inside(Id.SUBJECT_NAMES, names.none_empty)),
    Rule("6.2.1.6", Why.NAME_SYNTAX, inside(Id.SUBJECT_NAMES, names.well_spelled)),
    Rule("6.2.1.7", Why.EMPTY, inside(Id.ISSUER_NAMES, names.none_empty)),
    Rule("6.2.1.7", Why.NAME_SYNTAX, inside(Id.ISSUER_NAMES, names.well_spelled)),
    Rule("6.2.1.8", Why.CRITICALITY, marked(Id.DIRECTORY_ATTRIBUTES, critical=False)),
    Rule("6.2.1.9", Why.CRITICALITY, _constraints_critical),
    Rule("6.2.1.9", Why.NUMBER_OUT_OF_RANGE, inside(Id.BASIC_CONSTRAINTS, values.path_length_natural)),
    Rule("6.2.1.9", Why.INCONSISTENT, _path_length_allowed),
    Rule(
        "6.2.1.10",
        Why.INCONSISTENT,
        when(
            lambda c: Id.NAME_CONSTRAINTS in c.extensions and not c.is_ca,
            say("only a CA may have nameConstraints"),
        ),
    ),
    Rule("6.2.1.10", Why.CRITICALITY, marked(Id.NAME_CONSTRAINTS, critical=True)),
    Rule("6.2.1.10", Why.EMPTY, inside(Id.NAME_CONSTRAINTS, values.has_subtrees)),
    Rule("6.2.1.10", Why.FORBIDDEN, inside(Id.NAME_CONSTRAINTS, values.subtrees_allowed)),
    Rule("6.2.1.10", Why.NAME_SYNTAX, inside(Id.NAME_CONSTRAINTS, values.ranges_in_cidr)),
    Rule("6.2.1.11", Why.EMPTY, inside(Id.POLICY_CONSTRAINTS, has_members)),
    Rule("6.2.1.11", Why.CRITICALITY, marked(Id.POLICY_CONSTRAINTS, critical=True)),
    Rule("6.2.1.12", Why.EMPTY, inside(Id.EXTENDED_USAGE, has_members)),
    *_point_rules("6.2.1.13", Id.CRL_POINTS),
    Rule("6.2.1.13", Why.REQUIRED, inside(Id.CRL_POINTS, values.reasons_covered)),
    Rule("6.2.1.14", Why.CRITICALITY, marked(Id.INHIBIT_ANY_POLICY, critical=True)),
    Rule("6.2.1.15", Why.CRITICALITY, marked(Id.FRESHEST_CRL, critical=False)),
    *_point_rules("6.2.1.15", Id.FRESHEST_CRL),
    *_access_rules("6.2.2.1", Id.AUTHORITY_ACCESS),
    *_access_rules("6.2.2.2", Id.SUBJECT_ACCESS),
    *names.INTERNATIONAL_RULES,
)
