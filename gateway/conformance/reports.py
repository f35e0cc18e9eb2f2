"""A run as JUnit XML, and as one HTML page that needs no other file."""

import re
from collections import Counter, defaultdict

from lxml import etree

from gateway.conformance.grading.clauses import TITLES
from gateway.conformance.results import Outcome, Result, Run, counted, word_for
from gateway.locale import ENGLISH, joined, say
from gateway.report import Check, Status

# What XML cannot hold, and what would reorder the text around it.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_JUNIT_TAGS = {Outcome.FAILED: "failure", Outcome.UNDECIDED: "error"}
_WORST_FIRST = (Status.FAILED, Status.INDETERMINATE, Status.WARNING, Status.PASSED, Status.SKIPPED)


def check_line(check: Check) -> str:
    return joined(": ", [check.name, check.message]) + (f" [{check.reason}]" if check.reason else "")


def to_junit(run: Run) -> bytes:
    """One test case for each file. An undecided one is an error, since a skip would count as green."""
    counts = run.counts
    totals = {
        "name": _safe(run.source),
        "tests": str(len(run.results)),
        "failures": str(counts[Outcome.FAILED]),
        "errors": str(counts[Outcome.UNDECIDED]),
    }
    root = etree.Element("testsuites", totals)
    suite = etree.SubElement(root, "testsuite", totals, skipped="0")
    suite.extend(_test_case(result, "grading" if run.graded else "conformance") for result in run.results)
    if run.notes:
        etree.SubElement(suite, "system-out").text = _safe("\n".join(run.notes))
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def to_html(run: Run, language: str = ENGLISH) -> bytes:
    from gateway.locale.templating import environment  # Jinja is slow to import

    page = environment(__package__, language, _shown).get_template("report.html")
    order = (Outcome.FAILED, Outcome.UNDECIDED, Outcome.PASSED)
    return page.render(
        run=run,
        results=sorted(run.results, key=lambda result: order.index(result.outcome)),
        counts=[(each, run.counts[each]) for each in order],
        clauses=_by_clause(run) if run.graded else [],
        titles=TITLES,
        word_for=word_for,
    ).encode()


def _test_case(result: Result, group: str) -> etree._Element:
    case = etree.Element("testcase", classname=group, name=_safe(result.file))
    if tag := _JUNIT_TAGS.get(result.outcome):
        lines = [_safe(check_line(check)) for check in result.checks if check.is_problem]
        etree.SubElement(case, tag, message=lines[0] if lines else result.outcome).text = "\n".join(lines)
    lines = [*filter(None, [result.why]), *(f"{check.status} {check_line(check)}" for check in result.checks)]
    etree.SubElement(case, "system-out").text = _safe("\n".join(lines))
    return case


def _by_clause(run: Run) -> list[tuple[str, Status | None, str]]:
    """Each clause, its worst status, and how many files had each status."""
    tally: defaultdict[str, Counter[Status]] = defaultdict(Counter)
    for result in run.results:
        worst_last = sorted(result.checks, key=lambda check: -_WORST_FIRST.index(check.status))
        for name, status in {check.name: check.status for check in worst_last}.items():
            tally[name][status] += 1
    rows: list[tuple[str, Status | None, str]] = []
    for name in TITLES:
        present = [status for status in _WORST_FIRST if tally[name][status]]
        counts = joined(", ", (counted(status, tally[name][status]) for status in present))
        rows.append((name, present[0] if present else None, counts or say("applies to no file")))
    return rows


def _shown(value: object) -> object:
    """The template's own words arrive escaped already."""
    return value if hasattr(value, "__html__") else _safe(value)


def _safe(text: object) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))
