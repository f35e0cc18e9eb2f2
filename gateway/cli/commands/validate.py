"""`eais validate`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, complain, one_line
from gateway.cli.options.checks import Rules, SkipRule, Strict
from gateway.cli.options.defaults import Defaults, named_settings, validator_of
from gateway.cli.options.schemas import Schemas
from gateway.cli.streams import read_input
from gateway.customs.rules.findings import Review
from gateway.errors import GatewayError, InputError
from gateway.schema.problems import Problem
from gateway.validator import Validator

app = new_app()


@app.command("validate")
def validate_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Documents, messages or their JSON.")
    ],
    schemas: Schemas = None,
    strict: Strict = False,
    rules: Rules = None,
    skip: SkipRule = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object per file.")] = False,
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
            print(json.dumps({"file": str(file), **empty, "valid": False, "error": str(error)}))
        return complain(error if str(file) in str(error) else InputError(f"{file}: {error}"))
    if as_json:
        print(json.dumps({"file": str(file), **report.to_dict()}))
    else:
        _show(file, report)
    return Exit.DONE if report.valid else Exit.REJECTED


def _show(file: Path, report: Review) -> None:
    verdict = "valid" if report.valid else "invalid"
    if count := len(report.problems):
        verdict += f", {count} problem{'s' * (count != 1)}"
    documents = (each for each in report.documents if each.layer in ("container", "document"))
    types = ", ".join(dict.fromkeys(f"{each.name} {each.version}".strip() for each in documents))
    verdict += f" ({types})" if types else ""
    if count := len(report.warnings):
        verdict += f", {count} warning{'s' * (count != 1)}"
    print(one_line(f"{file}: {verdict}"))
    for problem in report.problems:
        _show_one(_place(problem), problem.description, problem.message)
    for warning in report.warnings:
        _show_one(f"warning, {_place(warning)}", warning.description, f"{warning.message} [{warning.label}]")


def _place(problem: Problem) -> str:
    return f"line {problem.line}: {problem.path}" if problem.line else problem.path


def _show_one(place: str, *texts: str | None) -> None:
    print(one_line(f"  {place}"))
    for text in filter(None, texts):
        print(one_line(f"    {text}"))
