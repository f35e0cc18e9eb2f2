"""The manual keeps up with the code."""

import importlib
import pkgutil
import re
import subprocess
import sys
from enum import StrEnum

import pytest

from gateway import reasons
from gateway.cli import commands
from tests.support.command import eais
from tests.support.outside import ROOT

DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = {path: path.read_text() for path in (*sorted(ROOT.glob("README*.md")), *DOCS)}
MANUAL = "\n".join(PAGES.values())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("name", [each.name for each in pkgutil.iter_modules(reasons.__path__)])
def test_every_reason_is_explained(name):
    members = vars(importlib.import_module(f"gateway.reasons.{name}")).values()
    codes = [
        code for kind in members if isinstance(kind, type) and issubclass(kind, StrEnum) for code in kind
    ]
    assert codes
    assert [code for code in codes if f"`{code}`" not in MANUAL] == []


def test_every_command_is_in_the_help_and_the_manual():
    listing = eais("--help").stdout
    names = [each.name for each in pkgutil.iter_modules(commands.__path__)]
    assert [name for name in names if name not in listing or f"eais {name}" not in MANUAL] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in DOCS if f"(docs/{page.name})" not in PAGES[ROOT / "README.md"]] == []


def test_extras_are_installed_by_path():
    """The project is on no index."""
    sources = (each.read_text() for each in (ROOT / "gateway").rglob("*.p[oy]"))
    assert [each for each in (MANUAL, *sources) if "eais-gateway[" in each] == []


def test_the_library_example_runs(tmp_path):
    eais("demo", "--dir", tmp_path)
    example = re.search(r"```python\n(.*?)```", PAGES[ROOT / "docs" / "library.md"], re.DOTALL)[1]
    result = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True)
    assert re.fullmatch(r"Test Declarant signed \d+ bytes\n", result.stdout), result.stderr
