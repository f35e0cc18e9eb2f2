"""A working folder to start from: a configuration, a sandbox CA and key, and an example document."""

import uuid
from dataclasses import dataclass
from pathlib import Path

from gateway.documents.files import PathLike, write_file
from gateway.errors import UsageError
from gateway.sandbox.ca import SandboxCa, save_signer
from gateway.sandbox.examples import COMPANY_INN
from gateway.sandbox.result import DEMO_SCHEMA

_CONFIGURATION = """\
# A configuration that runs as it is:
#   eais submit examples --config gateway.toml
# Paths start at this file's folder. docs/configuration.md describes every key.

state = "state"          # the journal
schemas = ["schemas"]    # put the customs format album there, or name its folder or ZIP archive

# The sandbox CA is for trying things out. For real use, name the official root certificates.
[trust]
anchors = ["pki/root.pem"]
certs = ["pki/ca.pem"]
crls = ["pki/root.crl", "pki/ca.crl"]

[signers.declarant]
key = "signer.key"       # or a PFX file, a CryptoPro container, "pkcs11:...", "command:..."
cert = "signer.pem"
# password_env = "DECLARANT_PASSWORD"

[envelope]
sender = "smtp://example.test/declarant"
receivers = ["smtp://example.test/customs"]

[destinations.outbox]
kind = "folder"
path = "outbox"

[destinations.received]
kind = "folder"
path = "received"

# The first route that matches takes the message. One that matches none is held.
[[routes]]
name = "declarations"
# match = { document_type = "ESADout_CU", customs_code = "10*" }
signer = "declarant"
message_type = "CMN.11023"
destination = "outbox"

[[routes]]
name = "answers"
direction = "inbound"
destination = "received"
"""

_DECLARATION = """\
<?xml version="1.0" encoding="UTF-8"?>
<DemoDeclaration xmlns="urn:eais-gateway:demo:declaration:1.0">
  <DocumentID>{document_id}</DocumentID>
  <CustomsCode>10000000</CustomsCode>
  <Declarant>
    <Name>ООО «Пример»</Name>
    <INN>{inn}</INN>
  </Declarant>
  <Goods>
    <Description>Кофе жареный в зёрнах</Description>
    <TNVEDCode>0901210001</TNVEDCode>
    <GrossWeight>250.5</GrossWeight>
    <Value>184000.00</Value>
  </Goods>
</DemoDeclaration>
"""


@dataclass(frozen=True, slots=True)
class Starter:
    config: Path
    examples: Path
    inbox: Path
    outbox: Path
    ca: SandboxCa


def demo_declaration(document_id: str | None = None) -> bytes:
    """A document for the bundled demo schema, by default with a new DocumentID."""
    return _DECLARATION.format(document_id=document_id or str(uuid.uuid4()).upper(), inn=COMPANY_INN).encode()


def write_starter(folder: PathLike) -> Starter:
    """Overwrites nothing."""
    base = Path(folder)
    config, key, cert = (base / name for name in ("gateway.toml", "signer.key", "signer.pem"))
    example = base / "examples" / "declaration.xml"
    if taken := next((each for each in (config, key, cert, example) if each.exists()), None):
        raise UsageError(f"{taken} already exists; choose another folder")
    for name in ("examples", "inbox", "schemas"):
        (base / name).mkdir(parents=True, exist_ok=True)
    ca = SandboxCa.create(base / "pki", exist_ok=True)
    save_signer(ca.issue("Test Declarant", innle=COMPANY_INN), key, cert)
    write_file(base / "schemas" / "DemoResult.xsd", DEMO_SCHEMA)
    write_file(example, demo_declaration())
    write_file(config, _CONFIGURATION.encode())
    return Starter(config, example.parent, base / "inbox", base / "outbox", ca)
