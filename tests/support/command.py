"""Running the `eais` command."""

import os
import subprocess
import sys

EAIS = [sys.executable, "-m", "gateway"]


def eais(*arguments, status=0, env=None, **options):
    """Run the command in a process of its own, and check its exit status (unless None)."""
    options.setdefault("text", True)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run(
        [*EAIS, *map(str, arguments)],
        capture_output=True,
        env={**os.environ, "COLUMNS": "200", **(env or {})},
        timeout=300,
        **options,
    )
    assert "Traceback" not in str(result.stderr), result.stderr
    assert status is None or result.returncode == status, (result.returncode, result.stdout, result.stderr)
    return result
