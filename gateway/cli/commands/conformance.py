"""`eais conformance`"""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line, tell
from gateway.cli.language import chosen, json_text, padded, shown, word
from gateway.cli.options.checks import Rules, SkipRule
from gateway.cli.options.groups import with_groups
from gateway.cli.options.schemas import Schemas
from gateway.cli.options.trust import AuthorityUrl, RequirePower, TrustOptions
from gateway.conformance import reports
from gateway.conformance.results import Outcome, Run
from gateway.documents.files import write_file
from gateway.errors import UsageError
from gateway.locale import say, say_as
from gateway.verifier import Requirements

app = new_app()

_EXITS = {Outcome.PASSED: Exit.DONE, Outcome.FAILED: Exit.REJECTED, Outcome.UNDECIDED: Exit.PENDING}
_OUTCOMES = {
    Outcome.PASSED: say_as("case", "passed"),
    Outcome.FAILED: say_as("case", "failed"),
    Outcome.UNDECIDED: say_as("case", "undecided"),
}
_COLOURS = {Outcome.PASSED: "green", Outcome.FAILED: "red", Outcome.UNDECIDED: "yellow"}


@app.command()
@with_groups
def conformance(
    source: Annotated[
        Path,
        typer.Argument(metavar="DIR", help=say("A folder with expected.json, or with valid/ and invalid/.")),
    ],
    schemas: Schemas = None,
    rules: Rules = None,
    skip: SkipRule = None,
    second_opinion: Annotated[
        bool,
        typer.Option("--second-opinion", help=say("Also validate with xmlschema, and report differences.")),
    ] = False,
    export_kit: Annotated[
        bool, typer.Option("--export-kit", help=say("Write a test kit for another implementation into DIR."))
    ] = False,
    grade: Annotated[
        bool, typer.Option("--grade", help=say("Grade signed files, or a kit's answers, clause by clause."))
    ] = False,
    *,
    trusting: TrustOptions,
    authority: AuthorityUrl = None,
    require_power_of_attorney: RequirePower = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="OUT", help=say("Also write a JUnit XML report."))
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="OUT", help=say("Also write an HTML report."))] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help=say("Also list the checks that passed."))
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help=say("Print the report as one JSON object."))
    ] = False,
) -> None:
    """Run a folder of documents against their expected outcomes, or test another implementation."""
    if export_kit:
        of_a_run = (
            grade,
            second_opinion,
            schemas,
            rules,
            skip,
            authority,
            require_power_of_attorney,
            junit,
            html,
            as_json,
        )
        if any(of_a_run) or trusting != TrustOptions():
            raise UsageError(say("--export-kit runs nothing, so it takes no option of a run or a report"))
        _export(source)
        return
    if grade and (second_opinion or schemas):
        raise UsageError(say("--grade judges signatures, so it takes neither --schemas nor --second-opinion"))
    if grade and (rules or skip):
        raise UsageError(say("--grade judges signatures, so it takes neither --rules nor --skip-rule"))
    from gateway.conformance import environment, running
    from gateway.conformance.grading import answers

    settings = environment.Options(
        trust=trusting.settings,
        at=trusting.moment,
        authority=authority,
        requirements=Requirements(power_of_attorney=require_power_of_attorney),
        schemas=tuple(schemas or ()),
        second_opinion=second_opinion,
        rules=tuple(rules or ()),
        skip_rules=tuple(skip or ()),
    )
    run = (answers.grade if grade else running.run)(source, settings)
    typer.echo(json_text(run.to_dict()) if as_json else "\n".join(_lines(run, verbose)))
    page = partial(reports.to_html, language=chosen.language)
    for path, render in ((junit, reports.to_junit), (html, page)):
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_file(path, render(run))
    raise typer.Exit(_EXITS[run.outcome])


def _export(folder: Path) -> None:
    from gateway.conformance.kit.exporting import export_kit

    manifest = export_kit(folder, datetime.now(UTC))
    tell(
        say(
            "Wrote a kit with {cases} cases and {tasks} documents to sign. Start with {file}",
            cases=len(manifest["cases"]),
            tasks=len(manifest["tasks"]),
            file=one_line(folder / "README.md"),
        )
    )


def _lines(run: Run, verbose: bool) -> Iterator[str]:
    for result in run.results:
        outcome = typer.style(padded(_OUTCOMES[result.outcome], 10), fg=_COLOURS[result.outcome])
        yield f"{outcome}{one_line(result.file)}" + (f"  ({one_line(result.why)})" if result.why else "")
        for check in result.checks if verbose else result.remarks:
            yield f"  {word('status', check.status):<13} {one_line(reports.check_line(check))}"
    yield from (one_line(say("Note: {note}", note=note)) for note in run.notes)
    yield typer.style(shown(run.summary), fg=_COLOURS[run.outcome], bold=True)
