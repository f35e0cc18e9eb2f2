"""Where our own XSDs are."""

from pathlib import Path

_INSTALLED = Path(__file__).with_name("xsd")

SCHEMAS = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "schemas"
"""The top-level schemas/ folder: inside the package once installed, beside it in a checkout."""
