"""The project as people install it: outside the checkout, with and without a compiler."""

import os
import shutil
import subprocess
import sys
import zipfile
from site import getsitepackages

import pytest

import gateway
from tests.support.outside import ROOT, tool

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation")


def run(*command, cwd, **variables):
    result = subprocess.run(command, cwd=cwd, env={**os.environ, **variables}, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    (copy := tmp_path / "source").mkdir()
    for name in ("gateway", "transforms", "schemas"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def installed(requirement, folder, **variables):
    """Install, run the demo, and return what the doctor says."""
    site = folder / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, requirement, cwd=folder, **variables)
    # -S keeps an editable install from filling in what the installed copy lacks.
    command = sys.executable, "-S", site / "bin" / "eais"
    path = os.pathsep.join([str(site), *getsitepackages()])
    assert "delivered" in run(*command, "demo", cwd=folder, PYTHONPATH=path)
    assert len(list(folder.glob("eais-demo/outbox/*.xml"))) == 2
    return run(*command, "doctor", cwd=folder, PYTHONPATH=path, EAIS_PURE_PYTHON="")


def test_a_wheel_is_complete_and_runs_the_demo(source, tmp_path):
    compiler = tool("gcc")
    files = (path.relative_to(source) for path in source.glob("*/**/*") if path.is_file())
    expected = {str(path).replace("schemas/", "gateway/schema/xsd/") for path in files if path.suffix != ".c"}
    build = sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path  # through an sdist
    run(*build, cwd=source, CC=compiler)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert expected - set(archive.namelist()) == set()
    assert installed(wheel, tmp_path).count("compiled") == 2


def test_a_git_url_installs_without_a_compiler(source, tmp_path):
    git = (
        tool("git"),
        "-c",
        "user.name=Test",
        "-c",
        "user.email=test@example.test",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (("init",), ("add", "."), ("commit", "-m", "Test")):
        run(*git, *arguments, cwd=source)
    assert installed(f"git+{source.as_uri()}", tmp_path, CC="/bin/false").count("pure Python") == 2


def test_every_public_name_exists():
    assert all(getattr(gateway, name) for name in gateway.__all__)
    assert not hasattr(gateway, "nothing")
