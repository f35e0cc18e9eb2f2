"""Each rule fires on a file made to break it, and no other rule does."""

import pytest

from gateway.crypto import ber, der
from gateway.crypto.der import TRUE, integer, oid, sequence, tagged
from gateway.locale import translated
from gateway.pki.lint import certificates, crls
from gateway.pki.lint.extensions import Id
from gateway.pki.lint.linter import lint_all
from tests.support import profile as p
from tests.support.profile import CA, certificate, crl, entry, extension, name, primitive
from tests.support.russian import assert_russian

EMPTY = sequence()
OTHER_ALGORITHM = sequence(oid("1.2.3"))
EARLY = der.value(ber.GENERALIZED_TIME, b"20491231235959Z")
FRACTION = der.value(ber.GENERALIZED_TIME, b"20500101000000.5Z")
NO_SECONDS = der.value(ber.UTC_TIME, b"2501010000Z")
ANY_POLICY, POLICY, CA_ISSUERS = oid("2.5.29.32.0"), oid("1.2.3"), oid("1.3.6.1.5.5.7.48.2")
URL, HOST = primitive(6, "http://ca.example/a.crl"), primitive(2, "example.by")
LDAP, SHORT_LDAP = (
    primitive(6, "ldap://ca.example/cn=CA?list;binary"),
    primitive(6, "ldap://ca.example/cn=CA"),
)
OTHER_CA, MAIL = tagged(4, name("Other CA")), name("a@example.by", "1.2.840.113549.1.9.1", 0x16)
ON, SOME_REASONS = b"\xff", primitive(1, b"\x06\x40")
DELTA = extension(Id.DELTA, integer(1), True)


def listed(kind, *members, critical=False):
    return extension(kind, sequence(*members), critical)


def named(*names, **changes):
    return certificate(listed(Id.SUBJECT_NAMES, *names), **changes)


def full(*names):
    return tagged(0, tagged(0, *names))


def qualified(policy, kind, value):
    return certificate(listed(Id.POLICIES, sequence(policy, sequence(sequence(oid(kind), value)))))


def notice(tag, text):
    return qualified(POLICY, "1.3.6.1.5.5.7.2.2", sequence(der.value(tag, text)))


def constraint(*subtree, critical=True):
    return listed(Id.NAME_CONSTRAINTS, tagged(0, sequence(*subtree)), critical=critical)


def scope(*members):
    return listed(Id.ISSUING_POINT, *members, critical=True)


def revoking(*extensions, date=p.UTC, also=()):
    return crl(*also, entries=sequence(entry(*extensions, date=date)))


def point_cases(clause, kind):
    relative = tagged(0, tagged(1, sequence(oid("2.5.4.3"), der.value(0x0C, b"CRL"))))
    for reason, point in [
        ("empty", [SOME_REASONS]),
        ("forbidden", [tagged(2, URL)]),
        ("forbidden", [tagged(2, tagged(4, p.ISSUER))]),
        ("forbidden", [relative, tagged(2, OTHER_CA, OTHER_CA)]),
        ("name_syntax", [full(SHORT_LDAP)]),
        ("name_syntax", [full(primitive(6, "ldap:///cn=CA?one,two"))]),
    ]:
        yield clause, reason, certificate(listed(kind, sequence(full(URL)), sequence(*point)))


def access_cases(clause, kind):
    yield clause, "criticality", certificate(listed(kind, sequence(CA_ISSUERS, URL), critical=True))
    yield clause, "empty", certificate(listed(kind))
    yield clause, "name_syntax", certificate(listed(kind, sequence(CA_ISSUERS, SHORT_LDAP)))


def international_cases(build):
    for clause, bad in [
        ("9.2", primitive(2, "пример.бел")),
        ("9.2", primitive(2, "xn--zz99999999.by")),
        ("9.3", tagged(4, name("бел", "0.9.2342.19200300.100.1.25"))),
        ("9.4", primitive(6, "http://example.by/список")),
        ("9.5", primitive(1, "a@пример.бел")),
    ]:
        yield clause, "not_ascii", build(listed(Id.ISSUER_NAMES, bad))


CERTIFICATES = [
    ("6.1.1.2", "algorithms_differ", certificate(algorithm=OTHER_ALGORITHM)),
    ("6.1.2.1", "wrong_version", certificate(version=b"")),
    *(("6.1.2.2", "number_out_of_range", certificate(serial=integer(n))) for n in (0, -1, 2**159)),
    ("6.1.2.4", "empty", certificate(issuer=EMPTY)),
    ("6.1.2.4", "legacy_string", certificate(issuer=name("УЦ", tag=0x1E))),
    ("6.1.2.5", "time_type", certificate(validity=sequence(p.UTC, EARLY))),
    ("6.1.2.5.1", "time_format", certificate(validity=sequence(NO_SECONDS, p.UTC))),
    ("6.1.2.5.1", "time_format", certificate(validity=sequence(p.UTC, b"\x17\x0d250231000000Z"))),
    ("6.1.2.5.2", "time_format", certificate(validity=sequence(p.UTC, FRACTION))),
    ("6.1.2.6", "empty", certificate(*CA, listed(Id.SUBJECT_NAMES, HOST, critical=True), subject=EMPTY)),
    ("6.1.2.6", "legacy_string", certificate(subject=name("Old", tag=0x14))),
    ("6.1.2.6", "required", certificate(subject=MAIL)),
    ("6.1.2.8", "forbidden", certificate(unique_id=primitive(2, b"\0\1"))),
    ("6.2", "repeated", certificate(p.AUTHORITY_KEY)),
    ("6.2.1.1", "required", certificate(listed(Id.AUTHORITY_KEY), usual=())),
    ("6.2.1.1", "required", certificate(*CA, usual=(), subject=p.ISSUER)),  # self-issued, by another key
    (
        "6.2.1.1",
        "criticality",
        certificate(listed(Id.AUTHORITY_KEY, primitive(0, "k"), critical=True), usual=()),
    ),
    ("6.2.1.2", "required", certificate(p.IS_CA, p.CA_USAGE)),
    ("6.2.1.2", "inconsistent", certificate(*CA, subject=p.ISSUER, sign=True)),
    ("6.2.1.2", "criticality", certificate(extension(Id.SUBJECT_KEY, der.octets(b"k"), True))),
    ("6.2.1.3", "required", certificate(p.IS_CA, p.SUBJECT_KEY)),
    ("6.2.1.3", "empty", certificate(extension(Id.KEY_USAGE, der.bits(b"")))),
    ("6.2.1.3", "inconsistent", certificate(p.CA_USAGE)),
    ("6.2.1.3", "malformed", certificate(extension(Id.KEY_USAGE, der.NULL), p.IS_CA, p.SUBJECT_KEY)),
    ("6.2.1.4", "empty", certificate(listed(Id.POLICIES))),
    ("6.2.1.4", "repeated", certificate(listed(Id.POLICIES, sequence(POLICY), sequence(POLICY)))),
    ("6.2.1.4", "forbidden", qualified(ANY_POLICY, "1.2.4", der.NULL)),
    ("6.2.1.4", "forbidden", notice(0x1A, b"text")),
    ("6.2.1.4", "forbidden", notice(0x0C, b"two\nlines")),
    ("6.2.1.5", "forbidden", certificate(listed(Id.POLICY_MAPPINGS, sequence(ANY_POLICY, POLICY)))),
    (
        "6.2.1.5",
        "criticality",
        certificate(listed(Id.POLICY_MAPPINGS, sequence(POLICY, POLICY), critical=True)),
    ),
    ("6.2.1.6", "required", certificate(subject=EMPTY)),
    ("6.2.1.6", "required", named(HOST, subject=EMPTY)),
    *(("6.2.1.6", "empty", named(*names)) for names in ([], [primitive(1, "")], [tagged(4, EMPTY)])),
    *(("6.2.1.6", "name_syntax", named(primitive(1, text))) for text in ("example.by", "A <a@example.by>")),
    *(("6.2.1.6", "name_syntax", named(primitive(2, text))) for text in (" ", "a_b.by", "a..by", "a.by\n")),
    *(
        ("6.2.1.6", "name_syntax", named(primitive(6, text)))
        for text in (
            "/relative",
            "http:",
            "http:///path",
            "http://a.by/a b",
            "http://[zz]/",
            "http://a.by/%z",
        )
    ),
    ("6.2.1.6", "name_syntax", named(primitive(7, bytes(5)))),
    ("6.2.1.7", "empty", certificate(listed(Id.ISSUER_NAMES))),
    ("6.2.1.7", "name_syntax", certificate(listed(Id.ISSUER_NAMES, primitive(2, " ")))),
    ("6.2.1.8", "criticality", certificate(listed(Id.DIRECTORY_ATTRIBUTES, EMPTY, critical=True))),
    ("6.2.1.9", "criticality", certificate(p.SUBJECT_KEY, p.CA_USAGE, listed(Id.BASIC_CONSTRAINTS, TRUE))),
    (
        "6.2.1.9",
        "number_out_of_range",
        certificate(
            p.SUBJECT_KEY, p.CA_USAGE, listed(Id.BASIC_CONSTRAINTS, TRUE, integer(-1), critical=True)
        ),
    ),
    ("6.2.1.9", "inconsistent", certificate(listed(Id.BASIC_CONSTRAINTS, integer(0)))),
    ("6.2.1.10", "inconsistent", certificate(constraint(HOST))),
    ("6.2.1.10", "criticality", certificate(*CA, constraint(HOST, critical=False))),
    ("6.2.1.10", "empty", certificate(*CA, listed(Id.NAME_CONSTRAINTS, critical=True))),
    ("6.2.1.10", "forbidden", certificate(*CA, constraint(primitive(8, b"\x2a\x03")))),
    *(("6.2.1.10", "forbidden", certificate(*CA, constraint(HOST, primitive(n, b"\1")))) for n in (0, 1)),
    *(
        ("6.2.1.10", "name_syntax", certificate(*CA, constraint(primitive(7, bytes.fromhex(octets)))))
        for octets in ("0a000000", "0a000000ff00ff00")
    ),
    ("6.2.1.11", "empty", certificate(listed(Id.POLICY_CONSTRAINTS, critical=True))),
    ("6.2.1.11", "criticality", certificate(listed(Id.POLICY_CONSTRAINTS, primitive(0, b"\0")))),
    ("6.2.1.12", "empty", certificate(listed(Id.EXTENDED_USAGE))),
    *point_cases("6.2.1.13", Id.CRL_POINTS),
    ("6.2.1.13", "required", certificate(listed(Id.CRL_POINTS, sequence(full(URL), SOME_REASONS)))),
    ("6.2.1.14", "criticality", certificate(extension(Id.INHIBIT_ANY_POLICY, integer(0)))),
    ("6.2.1.15", "criticality", certificate(listed(Id.FRESHEST_CRL, sequence(full(URL)), critical=True))),
    *point_cases("6.2.1.15", Id.FRESHEST_CRL),
    *access_cases("6.2.2.1", Id.AUTHORITY_ACCESS),
    *access_cases("6.2.2.2", Id.SUBJECT_ACCESS),
    *international_cases(certificate),
]

INDIRECT = scope(primitive(4, ON))
REMOVED = extension(Id.REASON_CODE, b"\x0a\x01\x08")
CRLS = [
    ("7.1.1.2", "algorithms_differ", crl(algorithm=OTHER_ALGORITHM)),
    ("7.1.2.1", "wrong_version", crl(version=b"")),
    ("7.1.2.3", "empty", crl(issuer=EMPTY)),
    ("7.1.2.3", "legacy_string", crl(issuer=name("УЦ", tag=0x1E))),
    ("7.1.2.4", "time_type", crl(this_update=EARLY)),
    ("7.1.2.4", "time_format", crl(this_update=NO_SECONDS)),
    ("7.1.2.5", "required", crl(next_update=b"")),
    ("7.1.2.5", "time_type", crl(next_update=EARLY)),
    ("7.1.2.5", "time_format", crl(next_update=FRACTION)),
    ("7.1.2.6", "empty", crl(entries=EMPTY)),
    ("7.1.2.6", "time_type", revoking(date=EARLY)),
    ("7.1.2.6", "time_format", revoking(date=NO_SECONDS)),
    ("7.1.2.6", "malformed", revoking(date=der.NULL)),
    ("7.2.1", "required", crl(usual=[p.CRL_NUMBER])),
    ("7.2.2", "empty", crl(listed(Id.ISSUER_NAMES))),
    ("7.2.2", "name_syntax", crl(listed(Id.ISSUER_NAMES, primitive(2, " ")))),
    ("7.2.3", "required", crl(usual=[p.AUTHORITY_KEY])),
    ("7.2.3", "criticality", crl(extension(Id.CRL_NUMBER, integer(1), True), usual=[p.AUTHORITY_KEY])),
    ("7.2.3", "number_out_of_range", crl(extension(Id.CRL_NUMBER, integer(2**160)), usual=[p.AUTHORITY_KEY])),
    ("7.2.4", "criticality", crl(extension(Id.DELTA, integer(1)))),
    ("7.2.4", "number_out_of_range", crl(extension(Id.DELTA, integer(-1), True))),
    ("7.2.5", "criticality", crl(listed(Id.ISSUING_POINT, full(URL)))),
    ("7.2.5", "empty", crl(scope())),
    ("7.2.5", "forbidden", crl(scope(primitive(5, ON)))),
    ("7.2.5", "inconsistent", crl(scope(primitive(1, ON), primitive(2, ON)))),
    ("7.2.5", "inconsistent", revoking(listed(Id.CERTIFICATE_ISSUER, OTHER_CA, critical=True))),
    ("7.2.5", "name_syntax", crl(scope(full(SHORT_LDAP)))),
    ("7.2.6", "criticality", crl(listed(Id.FRESHEST_CRL, sequence(full(URL)), critical=True))),
    ("7.2.6", "forbidden", crl(listed(Id.FRESHEST_CRL, sequence(full(URL), SOME_REASONS)))),
    ("7.2.6", "inconsistent", crl(DELTA, listed(Id.FRESHEST_CRL, sequence(full(URL))))),
    ("7.2.6", "malformed", crl(extension(Id.FRESHEST_CRL, b"\x30\x05"))),
    ("7.2.7", "criticality", crl(listed(Id.AUTHORITY_ACCESS, sequence(CA_ISSUERS, URL), critical=True))),
    ("7.2.7", "forbidden", crl(listed(Id.AUTHORITY_ACCESS, sequence(oid("1.3.6.1.5.5.7.48.1"), URL)))),
    ("7.2.7", "name_syntax", crl(listed(Id.AUTHORITY_ACCESS, sequence(CA_ISSUERS, SHORT_LDAP)))),
    ("7.3.1", "inconsistent", revoking(REMOVED)),
    ("7.3.3", "time_format", revoking(extension(Id.INVALIDITY_DATE, FRACTION))),
    ("7.3.4", "required", revoking(listed(Id.CERTIFICATE_ISSUER, URL, critical=True), also=[INDIRECT])),
    ("7.3.4", "criticality", revoking(listed(Id.CERTIFICATE_ISSUER, OTHER_CA), also=[INDIRECT])),
    *international_cases(crl),
]

CONFORMING = [
    certificate(),
    certificate(serial=integer(2**159 - 1), validity=sequence(p.UTC, b"\x18\x0f99991231235959Z")),
    certificate(*CA, usual=(), subject=p.ISSUER, sign=True),
    certificate(*CA, constraint(primitive(7, bytes.fromhex("0a000000fff00000")))),
    certificate(listed(Id.SUBJECT_NAMES, HOST, critical=True), subject=EMPTY),
    certificate(listed(Id.CRL_POINTS, sequence(full(LDAP), primitive(1, b"\x07\x7f\x80")))),
    named(primitive(1, "A@Example.by"), subject=MAIL),
    named(*(primitive(2, text) for text in ("*.example.by", "xn--e1afmkfd.xn--90ais", "1.by"))),
    named(*(primitive(6, text) for text in ("urn:oid:1.2", "http://u@[::1]:80/a%20b?c", "http://%D0%B1.by"))),
    named(primitive(7, bytes(4)), primitive(7, bytes(16)), OTHER_CA),
    notice(0x0C, "Уведомление".encode()),
    crl(),
    revoking(REMOVED, extension(Id.INVALIDITY_DATE, EARLY), also=[DELTA]),
    revoking(listed(Id.CERTIFICATE_ISSUER, OTHER_CA, critical=True), also=[INDIRECT]),
]


@pytest.mark.parametrize(
    ("clause", "reason", "data"), CERTIFICATES + CRLS, ids=lambda each: each if isinstance(each, str) else ""
)
def test_a_rule_fires_alone(clause, reason, data):
    (linted,) = lint_all(data)
    assert [(finding.clause, finding.reason) for finding in linted.findings] == [(clause, reason)]
    assert linted.conforms == (reason == "legacy_string")
    assert_russian([translated(finding.message, "ru") for finding in linted.findings])


@pytest.mark.parametrize(("rules", "cases"), [(certificates.RULES, CERTIFICATES), (crls.RULES, CRLS)])
def test_every_rule_has_a_case(rules, cases):
    covered = {(clause, reason) for clause, reason, _ in cases if reason != "malformed"}
    assert sorted((rule.clause, rule.reason) for rule in rules) == sorted(covered)


@pytest.mark.parametrize("index", range(len(CONFORMING)))
def test_no_rule_fires_on_what_the_profile_allows(index):
    (linted,) = lint_all(CONFORMING[index])
    assert linted.findings == ()
