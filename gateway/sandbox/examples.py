"""What a new sandbox folder gets, so that there is something to sign and someone to sign it."""

from pathlib import Path

from gateway.documents.files import write_file
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.keys import save_signer

# Invented, with right check digits.
COMPANY_INN, PERSON_INN, PERSON_SNILS = "9900000000", "990000000041", "00000000101"
CUSTOMS_INN = "9900000017"
MCD_ID = "0f8fad5b-d9cb-469f-a165-70867728950e"
PKI = "pki"
"""The sandbox's folder, within one that `eais init` or `eais demo` writes."""

_POWERS = f"""\
# The powers of attorney that the stand-in authority knows. It sees a change at once.

[[power]]
mcd_id = "{MCD_ID}"
inn_principal = "{COMPANY_INN}"
inn = "{PERSON_INN}"  # the representative: inn, snils or both
snils = "{PERSON_SNILS}"
powers = ["SANDBOX_DECLARE"]
valid_from = 2024-01-01
# valid_until = 2024-12-31
# revoked_at = 2024-06-01T12:00:00Z
"""
_DOCUMENT = '<Note xmlns="urn:example:sandbox"><Text>Something to sign</Text></Note>\n'


def furnish(ca: SandboxCa) -> Path:
    """Write the files that are missing, and return the path of the powers."""
    signers = ("declarant", "Test Declarant", COMPANY_INN), ("representative", "Test Representative", None)
    for stem, name, innle in signers:
        key, certificate = ca.folder / f"{stem}.key", ca.folder / f"{stem}.pem"
        if not (key.exists() or certificate.exists()):
            # An EAIS signature needs a GOST key, whatever the CA's own is.
            algorithm = ca.algorithm if ca.algorithm.startswith("gost") else "gost256"
            signer = ca.issue(name, inn=PERSON_INN, snils=PERSON_SNILS, innle=innle, algorithm=algorithm)
            save_signer(signer, key, certificate)
    for file, text in (("powers.toml", _POWERS), ("note.xml", _DOCUMENT)):
        if not (ca.folder / file).exists():
            write_file(ca.folder / file, text.encode())
    return ca.folder / "powers.toml"
