"""`eais validate`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, complain, one_line
from gateway.cli.language import json_text, shown
from gateway.cli.options.checks import Rules, SkipRule, Strict
from gateway.cli.options.defaults import Defaults, named_settings, validator_of
from gateway.cli.options.schemas import Schemas
from gateway.cli.streams import read_input
from gateway.customs.rules.findings import Review
from gateway.errors import GatewayError, InputError
from gateway.locale import joined, say, say_as, say_count
from gateway.schema.problems import Problem
from gateway.validator import Validator

app = new_app()


@app.command("validate")
def validate_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help=say("Documents, messages or their JSON."))
    ],
    schemas: Schemas = None,
    strict: Strict = False,
    rules: Rules = None,
    skip: SkipRule = None,
    as_json: Annotated[bool, typer.Option("--json", help=say("Print one JSON object per file."))] = False,
    config: Defaults = None,
) -> None:
    """Check every layer of each file against its schema and the rules. Signatures are not verified."""
    validator = validator_of(schemas, named_settings(config, instead=schemas), rules, skip)
    raise typer.Exit(Exit.worst([_check(file, validator, strict, as_json) for file in files]))


def _check(file: Path, validator: Validator, strict: bool, as_json: bool) -> Exit:
    try:
        report = validator.review(read_input(file), strict=strict)
    except GatewayError as error:
        if as_json:
            empty = Review((), ()).to_dict()
            print(json_text({"file": str(file), **empty, "valid": False, "error": str(error)}))
        return complain(error if str(file) in str(error) else InputError(joined(": ", (file, error))))
    if as_json:
        print(json_text({"file": str(file), **report.to_dict()}))
    else:
        _show(file, report)
    return Exit.DONE if report.valid else Exit.REJECTED


def _show(file: Path, report: Review) -> None:
    verdict: str = say_as("document", "valid") if report.valid else say_as("document", "invalid")
    if count := len(report.problems):
        verdict += ", " + say_count("{count} problem", "{count} problems", count)
    documents = (each for each in report.documents if each.layer in ("container", "document"))
    types = ", ".join(dict.fromkeys(f"{each.name} {each.version}".strip() for each in documents))
    verdict += f" ({types})" if types else ""
    if count := len(report.warnings):
        verdict += ", " + say_count("{count} warning", "{count} warnings", count)
    print(one_line(f"{file}: {shown(verdict)}"))
    for problem in report.problems:
        _show_one(_place(problem), problem.description, problem.message)
    for warning in report.warnings:
        _show_one(
            say("warning, {place}", place=_place(warning)),
            warning.description,
            f"{shown(warning.message)} [{shown(warning.label)}]",
        )


def _place(problem: Problem) -> str:
    return say("line {line}: {path}", line=problem.line, path=problem.path) if problem.line else problem.path


def _show_one(place: str, *texts: str | None) -> None:
    print(f"  {one_line(place)}")
    for text in filter(None, texts):
        print(f"    {one_line(text)}")
