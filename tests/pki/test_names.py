"""Comparing names (RFC 5280, section 7), and name constraints beside `openssl verify`."""

from ipaddress import ip_address, ip_network

import pytest
from cryptography import x509

from gateway.crypto import ber, der
from gateway.pki.objects.names import COMMON_NAME, INN, Name
from tests.support.outside import openssl
from tests.support.pki import ask, check_named, new_root, outcome, trusting, unknown

ROOT = new_root()
BROKEN = "invalid constraint_violated"
Dns, Mail, Uri, Ip = x509.DNSName, x509.RFC822Name, x509.UniformResourceIdentifier, x509.IPAddress


def name(text):
    pair = der.sequence(der.oid(COMMON_NAME), der.value(0x0C, text.encode()))
    return Name(ber.parse(der.sequence(der.value(ber.SET, pair))))


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        (" Test\t\u00a0CA ", "test ca", True),
        ("УЦ №1", "уц no1", True),
        ("Удосто\u00adверяющий\u200b", "\ufeffУдостоверяющий", True),
        ("Test\x1fCA", "TestCA", True),
        ("и\u034f\u0306", "Й", True),
        ("Test\x1fCA", "Test CA", False),
        ("Ёлка", "Елка", False),
        pytest.param("УЦ" + " \u200b" * 2000 + "№1", "уц no1", True, id="padded"),
        pytest.param("я" + "\u0301\u0316" * 500, "Я" + "\u0316\u0301" * 500, True, id="normalised"),
        pytest.param("я" + "\u0301\u0316" * 600, "я" + "\u0316\u0301" * 600, False, id="too long for that"),
        pytest.param("я" * 2000, "Я" * 2000, True, id="long"),
    ],
)
def test_strings_are_prepared_as_in_rfc_4518(one, other, same):
    assert (name(one).key == name(other).key) is same
    assert name(one).same_as(name(other)) is same


def directory(*rdns):
    """Each RDN is a list of common names."""
    parts = [[x509.NameAttribute(x509.NameOID.COMMON_NAME, text) for text in rdn] for rdn in rdns]
    return x509.DirectoryName(x509.Name(map(x509.RelativeDistinguishedName, parts)))


def taxpayer(inn):
    return x509.DirectoryName(x509.Name([x509.NameAttribute(x509.ObjectIdentifier(INN), inn)]))


def constrained(constraints, *alternatives):
    ca = ROOT.issue_ca("Test CA", (constraints, True))
    signer = ca.issue("Test Signer", x509.SubjectAlternativeName(alternatives))
    return ca, signer, ask(trusting(ROOT, certs=[ca], revocation=False), signer)


@pytest.mark.parametrize("kind", ["permitted", "excluded"])
@pytest.mark.parametrize(
    ("base", "given", "is_within"),
    [
        (Dns("example.test"), Dns("A.Example.test"), True),
        (Dns("example.test"), Dns("anexample.test"), False),
        (Dns(""), Dns("example.test"), True),
        (Dns(".example.test"), Dns("a.example.test"), True),
        (Dns(".example.test"), Dns("example.test"), False),
        (Dns("xn--e1afmkfd.test"), Dns("XN--E1AFMKFD.test"), True),
        (Mail("xn--e1afmkfd.test"), Mail("a@XN--E1AFMKFD.test"), True),
        (Mail("example.test"), Mail("a@b.example.test"), False),
        (Mail(".example.test"), Mail("a@b.example.test"), True),
        (Mail("a@example.test"), Mail("a@EXAMPLE.test"), True),
        (Mail("a@example.test"), Mail("ab@example.test"), False),
        (Mail("example.test"), Mail("a@anexample.test"), False),
        (Mail("a@example.test"), Mail("A@example.test"), False),
        (Uri(".example.test"), Uri("http://a.Example.test:8080/b"), True),
        (Uri("example.test"), Uri("http://a.example.test/example.test"), False),
        (Ip(ip_network("192.0.2.0/25")), Ip(ip_address("192.0.2.127")), True),
        (Ip(ip_network("192.0.2.0/25")), Ip(ip_address("192.0.2.128")), False),
        (Ip(ip_network("0.0.0.0/0")), Ip(ip_address("2001:db8::1")), False),
        (Ip(ip_network("2001:db8::/32")), Ip(ip_address("2001:db8::1")), True),
        (directory(["Банк ₽"]), directory(["Банк ₽"], ["Clerk"]), True),
        (directory(["Bank"], ["Clerk"]), directory(["Bank"]), False),
        (directory(["a", "z"]), directory(["b", "z"]), False),
        (directory(["a", "z"]), directory(["Z", "A"]), True),
        (taxpayer("000000000001"), taxpayer("000000000001"), True),
        (taxpayer("000000000001"), taxpayer("000000000002"), False),
    ],
    ids=lambda value: str(getattr(value, "value", value)),
)
def test_a_subtree_holds_the_names_that_it_holds_for_openssl(tmp_path, kind, base, given, is_within):
    lists = ([base, directory(["Test Signer"])], None) if kind == "permitted" else (None, [base])
    ca, signer, judgement = constrained(x509.NameConstraints(*lists), given)
    is_allowed = is_within == (kind == "permitted")
    assert outcome(judgement) == ("valid" if is_allowed else BROKEN)
    for file, party in {"root": ROOT, "ca": ca, "signer": signer}.items():
        (tmp_path / file).write_bytes(party.pem)
    result = openssl("verify", "-CAfile", "root", "-untrusted", "ca", "signer", cwd=tmp_path, check=False)
    assert (result.returncode == 0) == is_allowed, result.stderr


@pytest.mark.parametrize(
    "uri", ["urn:example:a", "http://192.0.2.1/", "http://[2001:db8::1]/", "http://%65xample.test/"]
)
def test_a_constrained_uri_needs_a_domain_name(uri):
    judgement = constrained(x509.NameConstraints(None, [Uri("example.test")]), Uri(uri))[2]
    assert outcome(judgement) == BROKEN
    assert uri in check_named(judgement, "chain").message


REGISTERED = x509.RegisteredID(x509.ObjectIdentifier("1.2.3"))
WITH_MAXIMUM = der.sequence(der.tagged(0, der.sequence(der.value(0x82, b"test"), der.value(0x81, b"\1"))))


@pytest.mark.parametrize(
    ("constraints", "given"),
    [
        (x509.NameConstraints(None, [REGISTERED]), REGISTERED),
        (unknown("2.5.29.30", WITH_MAXIMUM), Dns("test")),
    ],
)
def test_a_constraint_that_cannot_be_processed_matters_only_to_names_of_its_form(constraints, given):
    assert outcome(constrained(constraints, given)[2]) == "indeterminate unsupported_constraint"
    assert outcome(constrained(constraints, Mail("a@example.test"))[2]) == "valid"


def listed(number, *bases):
    return der.tagged(number, *map(der.sequence, bases))


def judged(lists, *alternatives):
    ca = ROOT.issue_ca("Test CA", (unknown("2.5.29.30", der.sequence(*lists)), True))
    signer = ca.issue("Test Signer", unknown("2.5.29.17", der.sequence(*alternatives)))
    return outcome(ask(trusting(ROOT, certs=[ca], revocation=False), signer))


def dns(text):
    return der.value(0x82, text.encode())


@pytest.mark.parametrize(
    ("base", "given"),
    [
        (der.tagged(2, der.octets(b"example.test")), dns("example.test")),
        (dns("*.example.test"), dns("a.example.test")),
        (dns("example.test "), dns("example.test")),
        (der.value(0x81, b"a@example.test>"), der.value(0x81, b"a@example.test")),
        (der.value(0x86, b"http://example.test"), der.value(0x86, b"http://example.test/")),
        (der.value(0x87, bytes([192, 0, 2, 0, 255, 0, 255, 0])), der.value(0x87, bytes([192, 0, 2, 1]))),
    ],
)
def test_an_ill_formed_subtree_is_not_taken_for_an_empty_one(base, given):
    for number in (0, 1):
        assert judged([listed(number, base)], given) == "indeterminate unsupported_constraint"


def test_an_ill_formed_subtree_does_not_hide_a_sound_one():
    bases = dns("*.other.test"), dns("example.test")
    assert judged([listed(0, *bases)], dns("example.test")) == "valid"
    assert judged([listed(1, *bases)], dns("example.test")) == BROKEN


def test_a_second_list_does_not_replace_the_first():
    lists = [listed(1, dns("example.test")), listed(1, dns("other.test"))]
    assert judged(lists, dns("example.test")) == "indeterminate unsupported_constraint"


def test_a_name_in_pieces_does_not_escape():
    excluded = listed(1, der.value(0x81, b"a@example.test"))
    assert judged([excluded], der.tagged(1, der.octets(b"a@example.test"))) == BROKEN


def test_thousands_of_names_under_thousands_of_subtrees():
    excluded = listed(1, *(dns(f"x{number}") for number in range(6000)))
    names = [dns(f"y{number}") for number in range(8000)]
    assert judged([excluded], *names) == "valid"
    assert judged([excluded], *names, dns("a.x5999")) == BROKEN


@pytest.mark.parametrize("given", [dns("xn--strae-oqa.test"), der.value(0x81, "я@пример.test".encode())])
def test_a_name_that_no_constraint_is_on_need_not_be_understood(given):
    assert judged([listed(1, der.value(0x86, b"example.test"))], given) == "valid"


def test_an_anchor_binds_names_though_another_of_its_extensions_is_unreadable():
    unreadable = unknown("2.5.29.31", der.sequence(der.sequence(der.tagged(0))))
    root = new_root("Old Root", unreadable, (x509.NameConstraints(None, [Dns("example.test")]), True))
    for host, expected in {"other.test": "valid", "example.test": BROKEN}.items():
        signer = root.issue("Test Signer", x509.SubjectAlternativeName([Dns(host)]))
        assert outcome(ask(trusting(root, crls=[root.crl(0, 20)]), signer)) == expected
