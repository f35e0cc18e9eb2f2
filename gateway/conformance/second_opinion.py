"""lxml and xmlschema side by side."""

from collections.abc import Iterator, Sequence

from gateway.conformance.expecting import listed
from gateway.conformance.results import failed, passed, warning, word_for
from gateway.locale import say
from gateway.report import Check
from gateway.schema.problems import Problem, ValidationReport

NAME = "second_opinion"


def compare_opinions(lxml: ValidationReport, xmlschema: ValidationReport) -> Iterator[Check]:
    """Opposite verdicts fail. A place that only one of them faults is a warning."""
    if lxml.valid != xmlschema.valid:
        accepts, refuses = ("lxml", "xmlschema") if lxml.valid else ("xmlschema", "lxml")
        problems = listed((*lxml.problems, *xmlschema.problems))
        yield failed(
            NAME,
            say(
                "{accepts} accepts the document, and {refuses} refuses it: {problems}",
                accepts=accepts,
                refuses=refuses,
                problems=problems,
            ),
        )
        return
    yield passed(
        NAME,
        say(
            "lxml and xmlschema both find it {verdict}",
            verdict=word_for("valid" if lxml.valid else "invalid"),
        ),
    )
    for name, own, other in (("lxml", lxml, xmlschema), ("xmlschema", xmlschema, lxml)):
        if alone := _unshared(own.problems, other.problems):
            yield warning(NAME, say("only {name} finds: {alone}", name=name, alone=listed(alone)))


def _unshared(own: Sequence[Problem], other: Sequence[Problem]) -> list[Problem]:
    """For a stray or missing child, one blames the child and the other its parent. That is no difference."""
    places = {problem.path for problem in other}
    near = places | set(map(_parent, places))
    return [problem for problem in own if problem.path not in near and _parent(problem.path) not in places]


def _parent(path: str) -> str:
    return path.rpartition("/")[0]
