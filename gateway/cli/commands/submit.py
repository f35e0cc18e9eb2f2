"""`eais submit`"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, warn
from gateway.cli.options import configuration as shared
from gateway.cli.options import trust
from gateway.cli.options.key import CertOption, KeyOption, KeySpecOption, PasswordFileOption
from gateway.cli.options.schemas import Schemas
from gateway.cli.process import log_warnings
from gateway.errors import UsageError
from gateway.locale import joined, say

if TYPE_CHECKING:
    from gateway.pipeline.service import Progress
    from gateway.settings.model import Settings

app = new_app()


@app.command()
def submit(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help=say("XML and JSON files, folders and ZIP archives.")),
    ],
    config: shared.Config = None,
    key: KeyOption = None,
    cert: CertOption = None,
    password_file: PasswordFileOption = None,
    key_spec: KeySpecOption = None,
    schemas: Schemas = None,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help=say("The folder that gets the messages."))
    ] = None,
    state: shared.StateDir = None,
    trust: trust.Anchors = None,
    certs: trust.Certs = None,
    crl: trust.Crls = None,
    no_revocation: trust.NoRevocation = False,
    inbound: shared.Inbound = None,
    message_type: shared.MessageType = None,
    customs_code: shared.CustomsCode = None,
    principal: shared.Principal = None,
    process_id: shared.ProcessId = None,
    initial_envelope_id: shared.InitialEnvelopeId = None,
    container: Annotated[
        bool, typer.Option("--container", help=say("Send them all as one ED_Container."))
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help=say("Check and sign, but deliver and keep nothing."))
    ] = False,
    workers: shared.Workers = None,
    wait: shared.Wait = 5,
    as_json: shared.AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help=say("Print a CSV row for each file."))] = False,
) -> None:
    """Validate, sign and deliver a batch. Run it again to finish one that was interrupted.

    Give either --config, or --key, --to and --state.
    """
    from gateway.cli.output import batch_report
    from gateway.journal.queries import batch_items
    from gateway.pipeline.dry_run import dry_run_pipeline, predict_outcomes
    from gateway.pipeline.service import Pipeline
    from gateway.pipeline.summary import summarise

    if as_json and as_csv:
        raise UsageError(say("choose one of --json and --csv"))
    if container and inbound:
        raise UsageError(say("--container builds an outbound message, so it does not go with --inbound"))
    options = shared.options_of(
        inbound,
        message_type=message_type,
        customs_code=customs_code,
        principal=principal,
        process_id=process_id,
        initial_envelope_id=initial_envelope_id,
    )
    if any((key, cert, key_spec, schemas, to, state, trust, certs, crl, no_revocation)):
        anchors = {
            "anchors": trust or (),
            "certs": certs or (),
            "crls": crl or (),
            "revocation": not no_revocation,
        }
        signer = {"key": key, "cert": cert, "key_spec": key_spec}
        settings = _from_flags(config, signer, schemas or [], to, state, anchors)
    else:
        settings = shared.settings_of(config)
    log_warnings()
    passwords = shared.passwords_of(settings, password_file)
    with (
        dry_run_pipeline(settings, passwords)
        if dry_run
        else Pipeline(settings, passwords=passwords) as pipeline
    ):
        with _progress() as progress:
            summary = pipeline.submit(
                paths, options, container=container, workers=workers, wait=wait, progress=progress
            )
        if dry_run:
            predict_outcomes(pipeline.journal, settings)
            summary = summarise(pipeline.journal, summary.batch, summary.seconds)
        render = (
            batch_report.print_json
            if as_json
            else batch_report.print_csv
            if as_csv
            else batch_report.print_text
        )
        render(summary, batch_items(pipeline.journal, summary.batch), dry_run)
    raise typer.Exit(batch_report.exit_of(summary))


def _from_flags(
    config: Path | None,
    signer: dict[str, Any],
    schemas: list[Path],
    to: Path | None,
    state: Path | None,
    trust: dict[str, Any],
) -> "Settings":
    from gateway.settings.loading import make_settings

    if config:
        raise UsageError(
            say("--config (or EAIS_CONFIG) names keys, schemas, trust and folders; drop it or those flags")
        )
    needed = {"--key": signer["key"], "--to": to, "--state": state}
    if missing := [flag for flag, value in needed.items() if not value]:
        raise UsageError(say("without --config, give {missing} too", missing=joined(say(" and "), missing)))
    table = {
        "state": state,
        "schemas": schemas,
        "trust": trust,
        "signers": {"key": signer},
        "destinations": {"folder": {"kind": "folder", "path": to}},
        "routes": [
            {"name": "outbound", "signer": "key", "destination": "folder"},
            {"name": "inbound", "direction": "inbound", "destination": "folder"},
        ],
    }
    return make_settings(table, what=say("the options"))


@contextmanager
def _progress() -> Iterator["Progress | None"]:
    try:
        if not sys.stderr.isatty():
            yield None
            return
        from rich import progress
        from rich.console import Console

        columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
        with progress.Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    except KeyboardInterrupt:
        warn(say("interrupted; nothing is lost, and the same command finishes the rest"))
        raise typer.Exit(Exit.PENDING) from None
