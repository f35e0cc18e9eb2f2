"""`eais view`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, warn
from gateway.cli.language import chosen
from gateway.cli.options.defaults import Defaults, named_settings, validator_of
from gateway.cli.options.groups import with_groups
from gateway.cli.options.schemas import Schemas
from gateway.cli.options.trust import AuthorityUrl, TrustOptions
from gateway.cli.output.report_text import report_lines
from gateway.cli.streams import Output, read_input, refuse_overwrite, write_output
from gateway.locale import say
from gateway.schema.json.mapping import looks_like_json
from gateway.viewing.pages import view_page
from gateway.viewing.print_forms import PrintForms
from gateway.viewing.viewer import Viewer

app = new_app()


@app.command()
@with_groups
def view(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=say("A document, its JSON, or a signed file."))
    ],
    content: Annotated[
        Path | None, typer.Option(metavar="FILE", help=say("What a detached signature signs."))
    ] = None,
    schemas: Schemas = None,
    forms: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR", help=say("A folder or ZIP archive of XSLT print forms. May be repeated.")
        ),
    ] = None,
    config: Defaults = None,
    output: Output = None,
    *,
    trusting: TrustOptions,
    authority: AuthorityUrl = None,
) -> None:
    """Write a document as a page to read or print. Of a signed file it shows only what is covered."""
    refuse_overwrite(output, (file, content))
    settings = named_settings(config, instead=schemas or trusting.trust)
    validator = validator_of(schemas, settings)
    viewer = Viewer(validator.catalogue, PrintForms(forms or (settings.forms if settings else ())))
    data, detached = read_input(file), {content.name: read_input(content)} if content else {}
    report = None
    if detached or not looks_like_json(data):
        report = trusting.verifier(authority, settings).verify(data, content=detached)
    if report and report.signatures:
        viewed = viewer.signed(report, detached)
        typer.echo(next(report_lines(str(file), report)), err=True)
    else:
        viewed = viewer.draft(data, validator.review(data))
    write_output(output, view_page(viewed, file.name, chosen.language))
    for sheet in viewed.sheets:
        if sheet.form_fault:
            warn(sheet.form_fault)
    if viewed.report:
        raise typer.Exit(Exit.of_verdict(viewed.report.verdict))
    raise typer.Exit(Exit.DONE if viewed.sections else Exit.REJECTED)
