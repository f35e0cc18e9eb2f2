"""Where our own XSDs are."""

from pathlib import Path

_INSTALLED = Path(__file__).with_name("xsd")

SCHEMAS = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "schemas"
"""The top-level schemas/ folder: inside the package once installed, beside it in a checkout."""

STAND_INS = SCHEMAS / "StandIns.xsd"
"""Our own types for the declaring procedure. A catalogue has them only if they are among its paths."""
STAND_IN_NAMESPACE = "urn:eais-gateway:stand-in:0.1"
SANDBOX_UNIT = "sandbox (not for real use)"
"""The organizational unit in a sandbox's certificates. The pipeline signs a stand-in with no others."""
