from datetime import UTC, datetime, timedelta

import pytest

from gateway.conformance.kit.exporting import export_kit
from tests.support.vendor import Vendor


@pytest.fixture(scope="session")
def kit(tmp_path_factory):
    """One that was exported ten years ago. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("kit")
    export_kit(folder, datetime.now(UTC) - timedelta(days=3650))
    return folder


@pytest.fixture(scope="session")
def vendor_of(kit):
    def make(name):
        return Vendor(kit / "pki" / f"{name}.key", kit / "pki" / f"{name}.pem", 512 if "512" in name else 256)

    return make


@pytest.fixture(scope="session")
def vendor(vendor_of):
    return vendor_of("declarant-256")
