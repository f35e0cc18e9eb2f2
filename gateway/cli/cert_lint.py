"""`eais cert lint`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.exits import Exit, complain, one_line
from gateway.cli.language import json_text, shown
from gateway.cli.streams import read_input
from gateway.errors import InputError
from gateway.locale import say, say_count

if TYPE_CHECKING:
    from gateway.pki.lint.linter import Linted


def lint(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help=say("Certificates, CRLs or bundles."))
    ],
    as_json: Annotated[bool, typer.Option("--json", help=say("Print one JSON object per file."))] = False,
) -> None:
    raise typer.Exit(Exit.worst([_check(file, as_json) for file in files]))


def _check(file: Path, as_json: bool) -> Exit:
    try:
        items = _lint_file(file)
    except InputError as error:
        if as_json:
            print(json_text({"file": str(file), "conforms": False, "items": [], "error": str(error)}))
        return complain(error)
    conforms = all(item.conforms for item in items)
    if as_json:
        print(json_text({"file": str(file), "conforms": conforms, "items": [i.to_dict() for i in items]}))
    else:
        for item in items:
            _show(file, item)
    return Exit.DONE if conforms else Exit.REJECTED


def _lint_file(file: Path) -> list["Linted"]:
    from gateway.pki.lint.linter import lint_all  # the other cert commands need not load the rules

    data = read_input(file)
    try:
        return lint_all(data)
    except InputError as error:
        raise InputError(say("cannot lint {file}: {error}", file=file, error=error)) from error


def _show(file: Path, item: "Linted") -> None:
    count = sum(finding.breach for finding in item.findings)
    verdict = say_count("{count} breach", "{count} breaches", count) if count else say("no breach")
    name = item.name or say("an empty name")
    what = say("CRL of {name}", name=name) if item.kind == "crl" else say("certificate of {name}", name=name)
    print(f"{one_line(file)}: {shown(verdict)} ({one_line(what)})")
    for finding in item.findings:
        weight = shown(say("breach")) if finding.breach else shown(say("caution"))
        print(f"  {weight:7}  {finding.clause:9}  {one_line(finding.message)}")
