import re

import pytest

from gateway.errors import UsageError
from tests.support.declarations import CONSISTENT, container, edited, found, schematron, warnings_of
from tests.support.messages import envelope
from tests.support.outside import ROOT


def rule(body, context="/*"):
    return f'<pattern><rule context="{context}">{body}</rule></pattern>'


def test_the_manuals_example_reports_as_a_built_in_rule_does(tmp_path):
    path = tmp_path / "own.sch"
    path.write_text(re.search(r"```xml\n(.*?)```", (ROOT / "docs" / "checks.md").read_text(), re.DOTALL)[1])
    heavy = CONSISTENT.replace(b">330.000<", b">20001<")
    (warning,) = warnings_of(heavy, rules=[path])
    assert (warning.reason, warning.rule, warning.box) == ("company_rule", "one-truck", "35")
    assert (warning.value, warning.expected, warning.message) == (
        "20001",
        "≤ 20000",
        "Вес 20001 кг больше нормы",
    )
    assert warning.path.endswith("/ESADout_CUGoods[2]/GrossWeightQuantity")
    assert b">20001<" in heavy.splitlines()[warning.line - 1]
    assert found(envelope(container(heavy)), rules=[path]) == [("one-truck", "GrossWeightQuantity")]
    assert found(CONSISTENT, rules=[path]) == found(heavy, rules=[path], skip=["one-truck"]) == []


def test_reports_attributes_and_the_root_are_placed(tmp_path):
    rules = rule('<report test="true()">a</report>', "/") + rule(
        '<assert test="false()"/>', "@DocumentModeID"
    )
    whole, attribute = warnings_of(envelope(CONSISTENT), rules=[schematron(tmp_path, rules)])
    assert (whole.path, whole.code) == ("/Envelope/Body/ESADout_CU", "company_rule")
    assert (attribute.path, attribute.value) == (f"{whole.path}/@DocumentModeID", "1006107E")


def test_abstract_patterns_are_expanded(tmp_path):
    rules = """<pattern abstract="true" id="needed">
        <rule context="/*"><assert id="absent" test="$field">no</assert></rule></pattern>
        <pattern is-a="needed"><param name="field" value="*[local-name() = 'INNSign']"/></pattern>
        <pattern is-a="needed"><param name="field" value="*[local-name() = 'MCD_ID']"/></pattern>"""
    path = schematron(tmp_path, rules)
    assert found(CONSISTENT, rules=[path]) == []
    assert found(edited(MCD_ID=None), rules=[path]) == [("absent", "ESADout_CU")]


def test_a_rule_on_a_text_fires_and_its_values_stay_apart(tmp_path):
    words = '<value-of select="."/> <value-of select="1 + 1"/>'
    rules = rule(
        f'<report test="true()" diagnostics="d">{words}</report>',
        "*[local-name() = 'CustomsModeCode']/text()",
    )
    rules += f'<diagnostics><diagnostic id="d" xml:lang="ru">{words}</diagnostic></diagnostics>'
    (warning,) = warnings_of(CONSISTENT, rules=[schematron(tmp_path, rules, 'queryBinding="XSLT"')])
    assert (warning.path, warning.value) == ("/ESADout_CU/CustomsModeCode", "40")
    assert warning.message == warning.expected == "40 2"


@pytest.mark.parametrize(
    ("rules", "attributes", "cause"),
    [
        ('<include href="other.sch"/>', "", "names another file"),
        (rule("""<report test="document('OTHER')">x</report>"""), "", "denied"),
        ('<pattern documents="other.xml"/>', "", "names another file"),
        ('<pattern is-a="misspelt"><param name="a" value="b"/></pattern>', "", "misspelt"),
        (rule('<assert test="true()"/>'), 'queryBinding="xslt2"', "XPath 1.0"),
        (rule('<asert test="true()"/>'), "", "not valid Schematron"),
        (rule('<assert test="1 +"/>'), "", "cannot be used"),
        (rule("""<assert test="matches(., 'a')"/>"""), "", "cannot be used"),
        ("<pattern>", "", "not well-formed"),
    ],
)
def test_rules_that_cannot_run_are_an_error_and_no_pass(tmp_path, rules, attributes, cause):
    other = schematron(tmp_path, "", name="other.sch")
    path = schematron(tmp_path, rules.replace("OTHER", str(other)), attributes)
    with pytest.raises(UsageError, match=cause) as caught:
        found(CONSISTENT, rules=[path])
    assert str(path) in str(caught.value)
