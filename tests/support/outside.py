"""What the tests borrow from outside: the corpus, tools and services."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("EAIS_SHARED", ROOT.parent / "shared"))
SAMPLES = ROOT / "tests" / "samples"


def need(available, what):
    """Skip for lack of something. Under CI, conftest.py turns every skip into a failure."""
    if not available:
        pytest.skip(f"needs {what}")


def corpus(relative=""):
    """A path in the third-party corpus. Call it inside a test or a fixture."""
    path = SHARED / "corpus" / relative
    need(path.exists(), f"the third-party corpus ({relative})")
    return path


def tool(name):
    path = shutil.which(name)
    need(path, f"the {name} command")
    return path


@functools.cache
def _has_gost_engine():
    return shutil.which("openssl") and not _openssl("engine", "gost").returncode


def _openssl(*arguments, **options):
    environment = {**os.environ, "OPENSSL_CONF": str(Path(__file__).with_name("openssl-gost.cnf"))}
    return subprocess.run(
        ["openssl", *map(str, arguments)], capture_output=True, env=environment, timeout=60, **options
    )


def openssl(*arguments, check=True, **options):
    """Run openssl with the GOST engine loaded."""
    need(_has_gost_engine(), "openssl with the GOST engine (libengine-gost-openssl)")
    result = _openssl(*arguments, **options)
    assert not (check and result.returncode), result.stderr.decode(errors="replace")
    return result
