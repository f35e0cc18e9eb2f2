"""`eais verify`"""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.app import new_app, starting_up
from gateway.cli.exits import Exit, complain, one_line, warn
from gateway.cli.language import chosen, json_text
from gateway.cli.options.defaults import Defaults, named_settings
from gateway.cli.options.groups import with_groups
from gateway.cli.options.trust import AuthorityUrl, RequirePower, TrustOptions
from gateway.cli.output.report_text import report_lines
from gateway.cli.streams import by_name, is_standard, read_input, refuse_overwrite, write_output
from gateway.cli.verifying import Run
from gateway.documents.pairs import ENDINGS, base_name
from gateway.errors import InputError, UsageError
from gateway.locale import joined, say
from gateway.report import Report, Verdict
from gateway.signatures.content import Content
from gateway.signatures.pairs.checking import Checked, Fault
from gateway.verifier import Requirements

if TYPE_CHECKING:
    from gateway.viewing.protocol import Protocol

app = new_app()


@app.command()
@with_groups
def verify(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help=say("Signed files of any format, folders and ZIP archives.")),
    ],
    content: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help=say("What a detached signature signs, if it is not found by name. May be repeated."),
        ),
    ] = None,
    *,
    trusting: TrustOptions,
    authority: AuthorityUrl = None,
    power: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help=say("Demand a power of attorney with this power.")),
    ] = None,
    require_power_of_attorney: RequirePower = False,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=say("Also demand B-B, B-T, B-LT, B-LTA, sdeir-core or sdeir-level1.")
        ),
    ] = None,
    extract: Annotated[
        Path | None, typer.Option(metavar="OUT", help=say("If valid, save what the first signature covers."))
    ] = None,
    protocol: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=say("Also write a printable protocol, in HTML.")),
    ] = None,
    config: Defaults = None,
    explain: Annotated[
        bool,
        typer.Option("--explain", help=say("Save the digested octets, and say why a digest does not match.")),
    ] = False,
    explain_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=say("Explain, and save here, not in a temporary folder.")),
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help=say("Also list the checks that passed."))
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help=say("One JSON object for each file."))] = False,
) -> None:
    """Verify every signature in each file."""
    if extract and len(files) > 1:
        raise UsageError(say("--extract takes one file at a time"))
    if protocol and is_standard(protocol):
        raise UsageError(say("--protocol needs a file, since the report goes to standard output"))
    refuse_overwrite(protocol, (*files, *(content or ())))
    with starting_up():
        verifier = trusting.verifier(authority, named_settings(config, instead=trusting.trust))
        if verifier.has_anchors:  # the first path would load it, with the collector running
            import_module("gateway.pki.paths.constraints")
    requirements = Requirements(
        powers=tuple(power or ()), power_of_attorney=require_power_of_attorney, profile=profile
    )
    # A protocol reads the content again for its digests, which a pipe does not allow.
    detached = {
        name: read_input(path) if protocol and not path.is_file() else path
        for name, path in by_name(content).items()
    }
    contents = {name: Content.of(source) for name, source in detached.items()}
    explain = explain or bool(explain_dir)
    statuses, outcomes = [], list["Protocol"]()
    for each in Run(verifier, requirements, detached, keep=explain or bool(protocol)).over(files):
        if extract and each.file.name != str(files[0]):
            raise UsageError(say("--extract takes one file at a time"))
        data = each.data() if explain or protocol else None
        if protocol:
            from gateway.viewing.protocol import protocol_of

            refuse_overwrite(protocol, (member.path for member in each.group.members))
            name, others = base_name(each.file.name), contents or each.others()
            outcomes.append(protocol_of(name, data, each.outcome, others, requirements, trusting.moment))
        _hint_at_signature_file(each)
        if not isinstance(report := each.outcome, Report):
            statuses.append(_unreadable(each, report, as_json))
            continue
        fields, lines = _explanation(each.file.name, data, explain_dir) if explain and data else ({}, [])
        if as_json:
            _print_json(each, report.to_dict() | fields)
        else:
            heading, *details = report_lines(each.file.name, report, verbose=verbose or bool(profile))
            taken = (
                ["  " + one_line(say("Signed file: {name}", name=each.content.name))] if each.content else []
            )
            typer.echo("\n".join([heading, *taken, *details, *lines]))
        if extract:
            _extract(report, extract)
        statuses.append(Exit.of_verdict(report.verdict))
    if protocol:
        from gateway.viewing.pages import protocol_page

        write_output(protocol, protocol_page(outcomes, chosen.language))
    raise typer.Exit(Exit.worst(statuses))


def _explanation(name: str, data: bytes, folder: Path | None) -> tuple[dict[str, Any], list[str]]:
    """As JSON fields, and as lines."""
    from gateway.conformance.explain.explaining import explain
    from gateway.conformance.explain.output import explanation_lines, save
    from gateway.report.plain import to_plain

    explanation = save(explain(data), base_name(name), folder)
    lines = explanation_lines(explanation, chosen.language)
    return {"explanation": to_plain(explanation)}, list(map(one_line, lines))


def _hint_at_signature_file(checked: Checked) -> None:
    path, outcome = checked.file.path, checked.outcome
    if not path or checked.group.signatures or (isinstance(outcome, Report) and outcome.signatures):
        return
    if found := next(filter(os.path.isfile, (f"{path}{ending}" for ending in ENDINGS)), None):
        warn(say("{name} may be its signature; verify that file", name=found))


def _unreadable(checked: Checked, error: Fault, as_json: bool) -> Exit:
    if as_json:
        _print_json(checked, {**Report().to_dict(), "error": str(error)})
    file = checked.file.name
    return complain(error if file in str(error) else InputError(joined(": ", (file, error))))


def _print_json(checked: Checked, fields: dict[str, Any]) -> None:
    names: dict[str, Any] = {"file": checked.file.name}
    if checked.content:
        signatures = [each.name for each in checked.group.signatures]
        names.update(content=checked.content.name, signature_files=signatures)
    print(json_text(names | fields), flush=True)


def _extract(report: Report, path: Path) -> None:
    if report.verdict is Verdict.VALID:
        write_output(path, _first_content(report))
    else:
        note = say(
            "nothing was written to {path}: --extract saves only the content of a valid file", path=path
        )
        warn(note)


def _first_content(report: Report) -> bytes:
    for covered in report.signatures[0].covered:
        if covered.content is not None:
            return covered.content
    raise UsageError(say("the signature is detached, so there is nothing to extract"))
