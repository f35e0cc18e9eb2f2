"""Sign and verify customs e-documents.

    import gateway

    signer = gateway.load_signer("signer.key", "signer.pem")
    signed = gateway.sign(declaration, signer)

    report = gateway.Verifier(trust=["root.pem"], certs=["ca.pem"], crls=["crls/"]).verify(signed)
    if report.verdict == "valid":
        declaration = report.signatures[0].covered[0].content

Every error that is not a bug is a `GatewayError`. The names in `__all__` are kept from release to release;
the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.errors import (
        CredentialError,
        GatewayError,
        InputError,
        LimitError,
        PasswordError,
        RejectedError,
        ServiceError,
        UnsupportedError,
        UsageError,
    )
    from gateway.keys.loading import load_signer
    from gateway.keys.signer import Signer
    from gateway.report import Check, Covered, Report, SignatureReport, Status, TimestampReport, Verdict
    from gateway.signatures.advanced import AdvancedOptions, Place, SignaturePolicy, VisibleStamp
    from gateway.signing import Prepared, complete, cosign, countersign, extend, prepare, sign
    from gateway.verifier import Requirements, Verifier

__all__ = [
    "AdvancedOptions",
    "Check",
    "Covered",
    "CredentialError",
    "GatewayError",
    "InputError",
    "LimitError",
    "PasswordError",
    "Place",
    "Prepared",
    "RejectedError",
    "Report",
    "Requirements",
    "ServiceError",
    "SignaturePolicy",
    "SignatureReport",
    "Signer",
    "Status",
    "TimestampReport",
    "UnsupportedError",
    "UsageError",
    "Verdict",
    "Verifier",
    "VisibleStamp",
    "complete",
    "cosign",
    "countersign",
    "extend",
    "load_signer",
    "prepare",
    "sign",
]

# Searched in this order on first use, so that a command pays only for the layers that it needs.
_HOMES = ("errors", "report", "verifier", "keys.loading", "signing", "signatures.advanced")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for home in _HOMES:
                if (value := getattr(import_module(f"{__name__}.{home}"), name, None)) is not None:
                    globals()[name] = value
                    return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
