"""`eais check`"""

from typing import TYPE_CHECKING

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line, printable, tell
from gateway.cli.language import json_text, shown
from gateway.cli.options import configuration as shared
from gateway.cli.process import log_warnings
from gateway.errors import UsageError
from gateway.locale import say, say_as
from gateway.reasons.upkeep import Finding
from gateway.report import Check, Status

if TYPE_CHECKING:
    from gateway.settings.model import Settings

app = new_app()
_WORDS = {
    Status.PASSED: say_as("check", "ok"),
    Status.WARNING: say_as("check", "warning"),
    Status.FAILED: say_as("check", "FAULT"),
}


@app.command()
def check(config: shared.Config = None, as_json: shared.AsJson = False) -> None:
    """Try all that the configuration names, and send nothing.

    Exit status: 0 sound, 3 with warnings, 1 with a fault.
    """
    log_warnings()
    try:
        found = _checks(shared.settings_of(config))
    except UsageError as error:
        if not (config or shared.DEFAULT_CONFIG).exists():
            raise
        found = [Check.failed("configuration", Finding.UNUSABLE, str(error))]
    faults, warnings = (
        sum(each.status is kind for each in found) for kind in (Status.FAILED, Status.WARNING)
    )
    if as_json:
        rows = [
            {"subject": each.name, "status": each.status, "reason": each.reason, "message": each.message}
            for each in found
        ]
        print(json_text({"faults": faults, "warnings": warnings, "checks": rows}))
    else:
        width = max(len(shown(_WORDS[each.status])) for each in found)
        for each in found:
            text, key = printable(each.message).replace("\n", "\n  " + " " * width), one_line(each.name)
            line = text if text.startswith((f"{key}:", f"{key}.")) else f"{key}: {text}"
            print(f"{shown(_WORDS[each.status]):{width}}  {line}")
        tell(say("faults: {faults}, warnings: {warnings}", faults=faults, warnings=warnings))
    raise typer.Exit(Exit.REJECTED if faults else Exit.PENDING if warnings else Exit.DONE)


def _checks(settings: "Settings") -> list[Check]:
    from gateway.pipeline.upkeep import checking
    from gateway.web.startup import trials

    found = checking.check(settings, shared.passwords_of(settings))
    return found + [checking.tried(key, trial) for key, trial in trials(settings)]
