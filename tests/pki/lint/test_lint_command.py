"""eais cert lint"""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway import limits
from gateway.crypto import der
from gateway.errors import InputError
from gateway.pki.lint.extensions import Id
from gateway.pki.lint.linter import lint_all
from gateway.pki.objects.armor import armor
from tests.pki.lint.test_lint_rules import CERTIFICATES, CONFORMING, CRLS, NO_SECONDS
from tests.support.command import eais
from tests.support.outside import corpus
from tests.support.profile import certificate, crl, entry, extension, name, primitive


@pytest.fixture
def lint(tmp_path):
    def run(data, *arguments, status):
        (tmp_path / "file").write_bytes(data)
        return eais("cert", "lint", "file", *arguments, cwd=tmp_path, status=status)

    return run


def test_a_caution_is_not_a_breach(lint):
    lines = lint(certificate(subject=name("Имя", tag=0x1E)), status=0).stdout.splitlines()
    assert lines[0] == "file: no breach (certificate of Имя)"
    assert lines[1].split()[:2] == ["caution", "6.1.2.6"]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_bundle_as_json(lint, encoding):
    bundle = armor("X509 CRL", crl(next_update=b"")) + armor("CERTIFICATE", certificate())
    report = json.loads(lint(bundle.decode().encode(encoding), "--json", status=1).stdout)
    finding = {"clause": "7.1.2.5", "reason": "required", "message": "nextUpdate is missing", "breach": True}
    assert report == {
        "file": "file",
        "conforms": False,
        "items": [
            {"kind": "certificate", "name": "Test Declarant", "findings": [], "conforms": True},
            {"kind": "crl", "name": "Test CA", "findings": [finding], "conforms": False},
        ],
    }


@pytest.mark.parametrize("data", [b"", b"text", der.sequence(der.NULL), certificate()[:-9]], ids=len)
def test_an_unreadable_file_does_not_stop_the_next(lint, tmp_path, data):
    (tmp_path / "good").write_bytes(crl())
    result = lint(data, "good", "--json", status=2)
    assert [json.loads(line)["conforms"] for line in result.stdout.splitlines()] == [False, True]
    assert result.stderr.startswith("eais: cannot lint file: ")


def test_text_from_the_file_cannot_steer_the_terminal(lint):
    names = extension(Id.SUBJECT_NAMES, der.sequence(primitive(2, "\x1b[2J")))
    output = lint(certificate(names, subject=name("a\x1b[31m\nfile: no breach")), status=1).stdout
    assert "\x1b" not in output
    assert len(output.splitlines()) == 2


def test_a_repeated_mistake_is_cut_short():
    (linted,) = lint_all(crl(entries=der.sequence(*(entry(date=NO_SECONDS, serial=n) for n in range(100)))))
    assert len(linted.findings) == limits.LINT_FINDINGS + 1
    assert "left out" in linted.findings[-1].message


@settings(max_examples=600)
@given(
    st.sampled_from([case[2] for case in CERTIFICATES + CRLS] + CONFORMING),
    st.lists(st.tuples(st.integers(0, 600), st.integers(0, 255)), min_size=1, max_size=3),
)
def test_damage_gives_findings_or_an_input_error(original, changes):
    data = bytearray(original)
    for at, octet in changes:
        data[-50 - at % (len(data) - 50)] = octet
    with contextlib.suppress(InputError):
        assert all(
            finding.clause and finding.message for item in lint_all(bytes(data)) for finding in item.findings
        )


@pytest.mark.parametrize(
    ("file", "breaches"),
    [
        ("bpki-test-ca/ca0.cer", set()),
        ("bpki-test-ca/tls.cer", set()),
        ("bpki-test-ca/ca1-crl1.crl", set()),
        ("bpki-test-ca/ra.cer", {"6.2.1.3"}),  # keyCertSign without cA
        ("bpki-test-ca/ca1-crl2.crl", {"7.3.3"}),  # an invalidityDate in local time
        ("gossuok/kuc.cer", {"6.2.1.9"}),  # basicConstraints is not critical
        ("annex-d/d1-ca.cer", {"6.1.2.5"}),  # GeneralizedTime for 2011
    ],
)
def test_files_that_others_made(file, breaches):
    (linted,) = lint_all((corpus("stb") / file).read_bytes())
    assert {finding.clause for finding in linted.findings if finding.breach} == breaches
