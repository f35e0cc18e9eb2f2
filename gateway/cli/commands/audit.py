"""`eais audit`"""

import re
from dataclasses import replace
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line, tell, warn
from gateway.cli.language import json_text
from gateway.cli.options import configuration as shared
from gateway.errors import UsageError
from gateway.locale import say
from gateway.report import to_plain

app = new_app()


@app.command()
def audit(
    config: shared.Config = None,
    state: shared.StateDir = None,
    expect: Annotated[
        str | None, typer.Option(metavar="HEAD", help=say("The head that an earlier audit printed."))
    ] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Check that no message and no event in the journal was altered or deleted."""
    from gateway.journal import audit as auditing
    from gateway.journal.database import DamagedError

    if expect is not None and not re.fullmatch(r"0:|[0-9]{1,18}:[0-9a-fA-F]{64}", expect):
        raise UsageError(
            say("--expect takes a head as an audit prints it: a number, a colon and a SHA-256 digest")
        )
    with shared.open_journal(config, state) as journal:
        result = auditing.audit(journal, expect)
        # A head that is not found may be mistyped, or later than a backup that was restored.
        if result.problems and (expect is None or auditing.audit(journal).problems):
            journal.mark_damaged(result.problems[0])
        try:
            journal.require_sound()
        except DamagedError as error:
            if result.problems:
                warn(error)
            else:
                result = replace(result, problems=(str(error),))
        if not result.problems and auditing.mend_counts(journal):
            warn(say("the counts that status and the chart show were wrong, and have been made again"))
    if as_json:
        print(json_text({"intact": not result.problems, **to_plain(result)}))
    else:
        for problem in result.problems:
            print(one_line(problem))
        counts = say("{messages} messages, {events} events", messages=result.messages, events=result.events)
        if result.problems:
            tell(say("the journal is NOT intact: {counts}", counts=counts))
        else:
            tell(say("the journal is intact: {counts}", counts=counts))
        tell(say("head {head}", head=one_line(result.head)))
    raise typer.Exit(Exit.REJECTED if result.problems else Exit.DONE)
