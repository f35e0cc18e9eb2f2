import json
import shutil

import pytest
from lxml import etree, html

from gateway.conformance.environment import Options
from gateway.conformance.reports import to_html, to_junit
from gateway.conformance.results import Result, Run, failed, passed, undecided, warning
from gateway.conformance.running import run
from gateway.conformance.second_opinion import compare_opinions
from gateway.errors import GatewayError
from gateway.schema.problems import Problem, ValidationReport
from tests.conformance.samples import OPTIONS, SIGNED, TRUST
from tests.support.albums import DEMO, write_tree, xsd
from tests.support.command import eais
from tests.support.messages import CARGO
from tests.support.outside import SAMPLES, corpus

BAD = DEMO.replace("01000000", "x")
FILES = {
    "good.xml": DEMO,
    "bad.xml": BAD,
    "cut.xml": DEMO[:50],
    "cargo.xml": CARGO,
    "a.out": "<a></a>",
    "a.xml": "<a/>",
}


def outcomes(found):
    return {result.file: result.outcome for result in found.results}


def one_case(folder, name, expected):
    write_tree(folder, {**FILES, "expected.json": json.dumps({name: expected})})
    if (SIGNED / name).is_file():
        shutil.copy(SIGNED / name, folder)
    (result,) = run(folder, OPTIONS).results
    return result


def test_the_samples_manifest_as_it_is_with_every_report(tmp_path):
    junit, page = tmp_path / "out" / "junit.xml", tmp_path / "out" / "report.html"
    report = json.loads(
        eais("conformance", SIGNED, *TRUST, "--json", "--junit", junit, "--html", page).stdout
    )
    assert (report["outcome"], report["total"], report["passed"], report["notes"]) == ("passed", 20, 20, [])
    assert len(etree.parse(junit).xpath("/testsuites/testsuite[@tests=20][@failures=0]/testcase")) == 20
    assert len(html.parse(page).xpath("//details[@class='file']")) == 20


def test_without_trust_the_samples_fail():
    shown = eais("conformance", SIGNED / "expected.json", status=1).stdout
    assert "verdict: expected valid, found indeterminate: no trust anchor" in shown


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("good.xml", {"schema": "valid"}),
        ("bad.xml", {"schema": "invalid"}),
        ("bad.xml", {"errors": [{"path": "/DemoDeclaration/CustomsCode", "line": 3, "reason": "bad_value"}]}),
        ("bad.xml", {"errors": [{"path": "CustomsCode"}]}),
        ("cargo.xml", {"errors": [{"reason": "unknown_type"}]}),
        ("cut.xml", {"unreadable": True}),
        ("a.xml", {"transform": "a.out"}),
        ("revoked.xml", {"verdict": "invalid", "intact": [True], "reasons": ["revoked"]}),
        ("enveloping-2001.xml", {"reasons": ["weak_algorithm"]}),
        ("enveloped.xml", {"reasons": []}),
    ],
)
def test_an_expectation_that_holds(tmp_path, name, expected):
    assert one_case(tmp_path, name, expected).outcome == "passed"


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        ("good.xml", {"schema": "invalid"}, "expected invalid, found valid"),
        ("bad.xml", {"schema": "valid"}, "CustomsCode"),
        (
            "bad.xml",
            {"errors": [{"path": "Code"}]},
            "found bad_value at /DemoDeclaration/CustomsCode, line 3",
        ),
        ("bad.xml", {"errors": [{"path": "/CustomsCode"}]}, "expected an error"),
        ("bad.xml", {"errors": [{"path": "CustomsCode", "line": 4}]}, "expected an error"),
        ("bad.xml", {"errors": [{"path": "CustomsCode", "reason": "missing"}]}, "expected an error"),
        ("cargo.xml", {"schema": "invalid"}, "pass --schemas"),
        ("cut.xml", {"schema": "invalid"}, "not well-formed"),
        ("good.xml", {"unreadable": True}, "can be read"),
        ("gone.xml", {"unreadable": True}, "cannot read"),
        ("gone.xml", {"verdict": "invalid"}, "cannot read"),
        ("a.xml", {"transform": "a.xml"}, "differ at 2"),
        ("a.xml", {"transform": "gone.out"}, "cannot read"),
        ("revoked.xml", {"verdict": "valid"}, "[revoked]"),
        ("revoked.xml", {"intact": [True, True]}, "found [true]"),
        ("revoked.xml", {"reasons": ["certificate_expired"]}, "found revoked"),
        ("revoked.xml", {"reasons": []}, "found revoked"),
    ],
)
def test_an_expectation_that_does_not(tmp_path, name, expected, words):
    result = one_case(tmp_path, name, expected)
    assert result.outcome == "failed"
    assert words in " ".join(check.message for check in result.remarks)


@pytest.mark.parametrize(
    ("manifest", "words"),
    [
        ('{"good.xml": {"schema": "valid", "verdikt": "valid"}}', "good.xml > verdikt: this key is unknown"),
        ('{"cases": {"good.xml": {"schema": "valid"}}, "anchors": []}', "anchors: this key is unknown"),
        ('{"good.xml": {"errors": [{"place": "x"}]}}', "place: this key is unknown"),
        ('{"good.xml": {"errors": [{}]}}', "needs a path"),
        ('{"good.xml": {"why": "only this"}}', "nothing is expected"),
        ('{"good.xml": {"verdict": null}}', "nothing is expected"),
        ('{"good.xml": {"schema": "valid", "unreadable": true}}', "nothing else"),
        ('{"good.xml": {"verdict": "ok"}}', "'valid', 'invalid' or 'indeterminate'"),
        ('{"good.xml": {"intact": ["true"]}}', "boolean"),
        ('{"good.xml": "valid"}', "must be a JSON object"),
        ('{"../good.xml": {"schema": "valid"}}', "inside the folder"),
        ('{"good.xml": {"transform": "/good.xml"}}', "inside the folder"),
        ('{"a\\u0000": {"schema": "valid"}}', "inside the folder"),
        ('{"good.xml": {"schema": "valid"}, "good.xml": {"schema": "invalid"}}', "occurs twice"),
        ('{"cases": {"good.xml": {"schema": "valid"}}, "trust": ["gone.pem"]}', "gone.pem"),
        ("{}", "nothing to run"),
        ("[]", "JSON object"),
        ("", "empty"),
    ],
)
def test_a_manifest_that_cannot_be_run(tmp_path, manifest, words):
    with pytest.raises(GatewayError) as raised:
        run(write_tree(tmp_path, {**FILES, "expected.json": manifest}), Options())
    assert words in str(raised.value)


def test_an_empty_run_is_no_pass(tmp_path):
    (tmp_path / "valid").mkdir()
    assert "nothing to run" in eais("conformance", tmp_path, status=2).stderr
    assert Run("", False, ()).outcome == "failed"
    assert Result("a.xml", None, (warning("a", "b"),)).outcome == "undecided"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_saved_on_windows(tmp_path, encoding):
    manifest = '{\r\n"папка\\\\a.xml": {"schema": "valid"}}'.encode(encoding)
    found = run(
        write_tree(tmp_path, {"папка/a.xml": DEMO, "b.xml": DEMO, "expected.json": manifest}), Options()
    )
    assert (found.outcome, found.notes) == ("passed", ("not run: b.xml",))


def test_sorted_folders_need_no_manifest(tmp_path):
    signed = {
        name: (SIGNED / name).read_bytes() for name in ("enveloped.xml", "revoked.xml", "untrusted.xml")
    }
    files = {name: data for name, data in {**FILES, **signed}.items() if not name.startswith("a.")}
    both = {f"{folder}/{name}": data for folder in ("valid", "invalid/deep") for name, data in files.items()}
    found = run(write_tree(tmp_path, {**both, "valid/.hidden.xml": "", "valid/a.txt": ""}), OPTIONS)
    assert {name for name, outcome in outcomes(found).items() if outcome == "passed"} == {
        *("valid/good.xml", "valid/enveloped.xml"),
        *("invalid/deep/bad.xml", "invalid/deep/cut.xml", "invalid/deep/revoked.xml"),
    }
    assert (len(found.results), found.notes) == (14, ("not run: valid/a.txt",))


def test_real_declarations_get_one_opinion_from_both(tmp_path):
    declaration = (SAMPLES / "rules" / "declaration-consistent.xml").read_text()
    root = etree.fromstring(declaration.encode())
    root.remove(root[0])
    write_tree(tmp_path, {"valid/a.xml": declaration, "invalid/b.xml": etree.tostring(root)})
    found = run(tmp_path, Options(schemas=(corpus("album-5.23.0"),), second_opinion=True))
    assert [[(check.name, check.status) for check in each.checks] for each in found.results] == [
        [("folder", "passed"), ("second_opinion", "passed")]
    ] * 2


def test_where_the_two_libraries_really_differ(tmp_path):
    """Python reads 1_000 as a number, and XML Schema does not."""
    schema = xsd("urn:test:1.0", '<xs:element name="Doc" type="xs:integer"/>')
    write_tree(tmp_path, {"xsd/a.xsd": schema, "invalid/a.xml": '<Doc xmlns="urn:test:1.0">1_000</Doc>'})
    arguments = ("conformance", tmp_path, "--schemas", tmp_path / "xsd")
    eais(*arguments)
    assert (
        "xmlschema accepts the document, and lxml refuses it"
        in eais(*arguments, "--second-opinion", status=1).stdout
    )


def test_a_place_that_only_one_library_faults():
    def report(*paths):
        return ValidationReport(tuple(Problem("bad_value", 1, path, "wrong") for path in paths), ())

    checks = list(compare_opinions(report("/a/b/c", "/a/x/y"), report("/a/b")))
    assert [check.status for check in checks] == ["passed", "warning"]
    assert checks[1].message == "only lxml finds: line 1: /a/x/y: wrong"


def test_users_text_stays_text_in_reports():
    hostile = "</title><script>alert(1)</script><img src=x>\"'&{{ 7*7 }}\x1b\x00\udcff"
    shown = (
        hostile.encode("ascii", "backslashreplace").decode().replace("\x1b", "\\x1b").replace("\0", "\\x00")
    )
    kinds = (failed, undecided, passed)
    found = Run(
        hostile, True, tuple(Result(hostile, hostile, (kind("8.1", hostile),)) for kind in kinds), (hostile,)
    )
    page = html.fromstring(to_html(found).decode())
    assert not page.xpath("//script | //img | //link | //*[@src or @href]")
    assert page.body.text_content().count(shown) == 11
    suite = etree.fromstring(to_junit(found))[0]
    assert [case[0].tag for case in suite.iter("testcase")] == ["failure", "error", "system-out"]
    assert (suite.get("failures"), suite.get("errors"), suite[0].get("name")) == ("1", "1", shown)


def test_users_text_stays_text_on_a_terminal(tmp_path):
    manifest = json.dumps({"a.xml": {"schema": "valid", "why": "\x1b[2J\npassed"}})
    shown = eais("conformance", write_tree(tmp_path, {"a.xml": DEMO, "expected.json": manifest})).stdout
    assert shown.splitlines() == ["passed    a.xml  (\\x1b[2J\\npassed)", "1 file: 1 passed"]
