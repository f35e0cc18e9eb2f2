"""A working folder to start from: a configuration, a sandbox CA and key, and example documents."""

import uuid
from dataclasses import dataclass
from pathlib import Path

from gateway.documents.files import PathLike, read_file, write_file
from gateway.errors import UsageError
from gateway.locale import say
from gateway.sandbox.ca import SandboxCa, save_signer
from gateway.sandbox.examples import COMPANY_INN, CUSTOMS_INN, PKI
from gateway.sandbox.server import PORT
from gateway.sandbox.stand_ins import DEMO_SCHEMA, STAND_INS, stand_in_declaration

ENVELOPE = """\
[envelope]               # for real use, the operator of the exchange gives these
sender = "smtp://example.test/declarant"
receivers = ["smtp://example.test/customs"]
participant_id = "5A4D0B0C-0000-4000-8000-000000000001"
soft_version = "5.23.0/3.4.0"
"""
PROCEDURE = """\
[destinations.customs]   # the stand-in that `eais sandbox` runs; its answers arrive in pki/answers
kind = "http"
url = "{url}/customs"

[[routes]]
name = "procedure"
match = {{ document_type = "ESADout_CU" }}
procedure = true
signer = "{signer}"
customs_code = "10000000"  # for a declaration that names no office
destination = "customs"
"""
ANSWERS = f"""\
[destinations.received]
kind = "folder"
path = "received"

[[routes]]
name = "answers"
direction = "inbound"
signed_by = ["{CUSTOMS_INN}"]  # the sandbox's customs; for real use, the INNs of those who sign the answers
destination = "received"
"""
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

{envelope}
# The first route that matches takes the message. One that matches none is held.

{procedure}
[destinations.outbox]
kind = "folder"
path = "outbox"

[[routes]]
name = "documents"
# match = {{ document_type = "Inventory", customs_code = "10*" }}
signer = "declarant"
destination = "outbox"

{answers}"""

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
    declarations: Path
    answers: Path


def demo_declaration(document_id: str | None = None) -> bytes:
    """A document for the bundled demo schema, by default with a new DocumentID."""
    return _DECLARATION.format(document_id=document_id or str(uuid.uuid4()).upper(), inn=COMPANY_INN).encode()


def write_starter(folder: PathLike, *, port: int = PORT, procedure: bool = True) -> Starter:
    """Overwrites nothing. `port` is the sandbox's. Without `procedure`, declarations go to the outbox too."""
    base = Path(folder)
    config, key, cert = (base / name for name in ("gateway.toml", "signer.key", "signer.pem"))
    example, declaration = base / "examples" / "declaration.xml", base / "declarations" / "coffee-and-tea.xml"
    if taken := next((each for each in (config, key, cert, example, declaration) if each.exists()), None):
        raise UsageError(say("{taken} already exists; choose another folder", taken=taken))
    answers = base / PKI / "answers"
    for each in (example.parent, declaration.parent, base / "inbox", base / "schemas", answers):
        each.mkdir(parents=True, exist_ok=True)
    ca, url = SandboxCa.create(base / PKI, exist_ok=True), f"http://127.0.0.1:{port}"
    ca.move_to(url)  # `eais sandbox` takes the port from there
    save_signer(ca.issue("Test Declarant", innle=COMPANY_INN), key, cert)
    write_file(base / "schemas" / "DemoResult.xsd", DEMO_SCHEMA)
    write_file(base / "schemas" / STAND_INS.name, read_file(STAND_INS))
    write_file(example, demo_declaration())
    write_file(declaration, stand_in_declaration())
    route = PROCEDURE.format(url=url, signer="declarant") if procedure else ""
    write_file(config, _CONFIGURATION.format(envelope=ENVELOPE, procedure=route, answers=ANSWERS).encode())
    return Starter(config, example.parent, base / "inbox", base / "outbox", ca, declaration.parent, answers)
