"""`eais validate`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, complain, one_line
from gateway.cli.options.schemas import Schemas
from gateway.cli.streams import read_input
from gateway.errors import GatewayError, InputError
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.mapping import validation_of
from gateway.schema.problems import ValidationReport

app = new_app()


@app.command("validate")
def validate_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Documents, messages or their JSON.")
    ],
    schemas: Schemas = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object per file.")] = False,
) -> None:
    """Check every layer of each file against its schema, and list all errors. Signatures are not verified."""
    catalogue = Catalogue(schemas or ())
    raise typer.Exit(Exit.worst([_check(file, catalogue, as_json) for file in files]))


def _check(file: Path, catalogue: Catalogue, as_json: bool) -> Exit:
    try:
        report = validation_of(read_input(file), catalogue)
    except GatewayError as error:
        if as_json:
            empty = ValidationReport((), ()).to_dict()
            print(json.dumps({"file": str(file), **empty, "valid": False, "error": str(error)}))
        return complain(error if str(file) in str(error) else InputError(f"{file}: {error}"))
    if as_json:
        print(json.dumps({"file": str(file), **report.to_dict()}))
    else:
        _show(file, report)
    return Exit.DONE if report.valid else Exit.REJECTED


def _show(file: Path, report: ValidationReport) -> None:
    count = len(report.problems)
    verdict = "valid" if report.valid else f"invalid, {count} problem{'s' * (count != 1)}"
    documents = (each for each in report.documents if each.layer in ("container", "document"))
    types = ", ".join(dict.fromkeys(f"{each.name} {each.version}".strip() for each in documents))
    print(one_line(f"{file}: {verdict}" + (f" ({types})" if types else "")))
    for problem in report.problems:
        print(one_line(f"  line {problem.line}: {problem.path}" if problem.line else f"  {problem.path}"))
        for text in filter(None, (problem.description, problem.message)):
            print(one_line(f"    {text}"))
