"""The main job from end to end, on sandbox keys and against the stand-in authority."""

from dataclasses import dataclass
from pathlib import Path

from gateway.documents.files import read_file, write_file
from gateway.errors import UsageError
from gateway.journal.queries import batch_items
from gateway.journal.records import Item
from gateway.pipeline.service import Pipeline
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.examples import COMPANY_INN, MCD_ID, PERSON_INN, furnish
from gateway.sandbox.server import SandboxServer
from gateway.sandbox.starter import demo_declaration

# Two invented clients of the broker. The second has withdrawn its power of attorney.
_CLIENT, _FORMER_CLIENT = "9900000017", "9900000024"
_REVOKED_MCD_ID = "7d3c1b52-0a4e-4f6b-9c1d-5e8f2a6b4c90"
_MARK = "# Written by `eais demo`."

_POWERS = f"""\
# What the stand-in authority knows. `eais sandbox` serves this file too.

[[power]]
mcd_id = "{MCD_ID}"
inn_principal = "{_CLIENT}"
inn = "{PERSON_INN}"
powers = ["SANDBOX_DECLARE"]

[[power]]
mcd_id = "{_REVOKED_MCD_ID}"
inn_principal = "{_FORMER_CLIENT}"
inn = "{PERSON_INN}"
powers = ["SANDBOX_DECLARE"]
revoked_at = 2025-03-01T09:00:00Z
"""
_CONFIGURATION = """\
{mark} The keys are a sandbox's, and no customs office accepts them.

[trust]
anchors = ["pki/root.pem"]
certs = ["pki/ca.pem"]
crls = ["pki/root.crl", "pki/ca.crl"]

[authority]
url = "{authority}"  # `eais sandbox --dir pki` serves it again

[signers.company]
key = "pki/declarant.key"
cert = "pki/declarant.pem"

[signers.representative]
key = "pki/representative.key"
cert = "pki/representative.pem"

[destinations.outbox]
kind = "folder"
path = "outbox"

[[routes]]
name = "own-goods"
match = {{ principal = "{company}" }}
signer = "company"
message_type = "CMN.11023"
destination = "outbox"
"""
_CLIENT_ROUTE = """
[[routes]]
name = "client-{inn}"
match = {{ principal = "{inn}" }}
signer = "representative"
mcd_id = "{mcd_id}"
inn_principal = "{inn}"
powers = ["SANDBOX_DECLARE"]
message_type = "CMN.11023"
destination = "outbox"
"""


@dataclass(frozen=True, slots=True)
class Demo:
    config: Path
    declarations: Path
    outbox: Path
    ca: SandboxCa
    authority_url: str
    items: tuple[Item, ...]


def run_demo(folder: Path) -> Demo:
    """Run again in the same folder, it keeps the files, and the journal delivers nothing twice."""
    config, declarations = folder / "gateway.toml", folder / "declarations"
    earlier = read_file(config).decode(errors="replace") if config.exists() else None
    if earlier is not None and not earlier.startswith(_MARK):
        raise UsageError(f"{config} is not the demo's and would be overwritten; choose another --dir")
    declarations.mkdir(parents=True, exist_ok=True)
    ca = SandboxCa.create(folder / "pki", exist_ok=True)
    documents = {declarations / name: data for name, data in _declarations().items()}
    for path, data in {ca.folder / "powers.toml": _POWERS.encode(), **documents}.items():
        if not path.exists():
            write_file(path, data)
    last_url = ca.url
    with SandboxServer(ca, powers=[ca.folder / "powers.toml"]) as server:
        furnish(ca)
        text = earlier.replace(f"{last_url}/", f"{server.url}/") if earlier and last_url else None
        write_file(config, (text or _configuration(server.authority_url)).encode())
        with Pipeline(config) as pipeline:
            items = tuple(batch_items(pipeline.journal, pipeline.submit(documents).batch))
    return Demo(config, declarations, folder / "outbox", ca, server.authority_url, items)


def _configuration(authority_url: str) -> str:
    clients = (_CLIENT, MCD_ID), (_FORMER_CLIENT, _REVOKED_MCD_ID)
    routes = "".join(_CLIENT_ROUTE.format(inn=inn, mcd_id=mcd_id) for inn, mcd_id in clients)
    return _CONFIGURATION.format(mark=_MARK, authority=authority_url, company=COMPANY_INN) + routes


def _declarations() -> dict[str, bytes]:
    def of(inn: str) -> bytes:
        return demo_declaration().replace(f"<INN>{COMPANY_INN}<".encode(), f"<INN>{inn}<".encode())

    return {
        "1-own-goods.xml": of(COMPANY_INN),
        "2-for-a-client.xml": of(_CLIENT),
        "3-short-goods-code.xml": of(COMPANY_INN).replace(b">0901210001<", b">0901<"),
        "4-for-a-former-client.xml": of(_FORMER_CLIENT),
    }
