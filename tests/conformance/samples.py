"""The trust under which the verdicts of tests/samples/signed hold."""

from datetime import UTC, datetime

from gateway.conformance.environment import Options
from gateway.pki.settings import TrustSettings
from tests.support.outside import SAMPLES

SIGNED = SAMPLES / "signed"
_PKI, _AT = SIGNED / "pki", datetime(2027, 1, 1, tzinfo=UTC)
TRUST = ("--trust", _PKI / "root.pem", "--certs", _PKI / "ca.pem", "--crl", _PKI, "--at", _AT.isoformat())
OPTIONS = Options(
    trust=TrustSettings(anchors=(_PKI / "root.pem",), certs=(_PKI / "ca.pem",), crls=(_PKI,)), at=_AT
)
