"""The main job from end to end, on sandbox keys and against the stand-in authority and customs."""

import json
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from gateway.documents.files import read_file, write_file
from gateway.errors import UsageError
from gateway.journal.declarations.queries import of_message
from gateway.journal.declarations.records import Declaration
from gateway.journal.queries import batch_items
from gateway.journal.records import Direction, Item, Options
from gateway.locale import say
from gateway.pipeline.intake.hot_folder import HotFolder
from gateway.pipeline.service import Pipeline
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.customs import mount_customs
from gateway.sandbox.examples import COMPANY_INN, MCD_ID, PERSON_INN, PKI, furnish
from gateway.sandbox.server import SandboxServer
from gateway.sandbox.stand_ins import STAND_INS, example_declaration
from gateway.sandbox.starter import ANSWERS, ENVELOPE, PROCEDURE, demo_declaration
from gateway.schema.catalogue import Catalogue

# Two invented clients of the broker. The second has withdrawn its power of attorney.
_CLIENT, _FORMER_CLIENT = "9900000017", "9900000024"
_REVOKED_MCD_ID = "7d3c1b52-0a4e-4f6b-9c1d-5e8f2a6b4c90"
_MARK = "# Written by `eais demo`."
_SCHEMAS = re.compile(r"^schemas = .*", re.MULTILINE)
_GOODS = {"to-release": ("Кофе", "Чай"), "to-refuse": ("Кофе sandbox:refusal",)}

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

schemas = []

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

{envelope}
{procedure}
{answers}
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
    followed: tuple[Declaration, ...]


def run_demo(folder: Path, albums: Sequence[Path] = ()) -> Demo:
    """Run again in the same folder, it keeps the files, and the journal delivers nothing twice."""
    config, declarations = folder / "gateway.toml", folder / "declarations"
    earlier = read_file(config).decode(errors="replace") if config.exists() else None
    if earlier is not None and not earlier.startswith(_MARK):
        raise UsageError(
            say("{config} is not the demo's and would be overwritten; choose another --dir", config=config)
        )
    catalogue, prefix = Catalogue(albums or [STAND_INS]), "album" if albums else "stand-in"
    goods = {
        folder / "procedure" / f"{prefix}-{name}.xml": example_declaration(catalogue, each)
        for name, each in _GOODS.items()
    }
    documents = {declarations / name: data for name, data in _declarations().items()}
    ca = SandboxCa.create(folder / PKI, exist_ok=True)
    for path, data in {ca.folder / "powers.toml": _POWERS.encode(), **documents, **goods}.items():
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            write_file(path, data)
    if not albums:
        write_file(folder / STAND_INS.name, read_file(STAND_INS))
    last_url = ca.url
    with (
        SandboxServer(ca, powers=[ca.folder / "powers.toml"]) as server,
        closing(mount_customs(server, catalogue)),
    ):
        furnish(ca)
        if earlier and not _SCHEMAS.search(earlier):  # from before the demo had a procedure
            config.rename(folder / "gateway.toml.old")
            earlier = None
        moved = earlier and last_url and earlier.replace(f"{last_url}/", f"{server.url}/")
        text = moved or _configuration(server)
        named = json.dumps([str(each.absolute()) for each in albums] or [STAND_INS.name], ensure_ascii=False)
        write_file(config, _SCHEMAS.sub(lambda _: f"schemas = {named}", text, count=1).encode())
        with Pipeline(config) as pipeline:
            items = tuple(batch_items(pipeline.journal, pipeline.submit(documents).batch))
            followed = _follow(pipeline, list(goods), ca.folder / "answers")
    return Demo(config, declarations, folder / "outbox", ca, server.authority_url, items, followed)


def _follow(pipeline: Pipeline, paths: list[Path], answers: Path) -> tuple[Declaration, ...]:
    """The stand-in answers before its reply, so all is over once nothing is due and no answer waits."""
    journal, batch = pipeline.journal, pipeline.submit(paths).batch
    inbox = HotFolder(pipeline.settings, journal, answers, Options(direction=Direction.INBOUND), settle=0)
    while pipeline.work() or inbox.poll() or inbox.poll():  # a file is taken when it is seen a second time
        pass
    return tuple(
        each for item in batch_items(journal, batch) for each in of_message(journal, item.message.id)
    )


def _configuration(server: SandboxServer) -> str:
    clients = (_CLIENT, MCD_ID), (_FORMER_CLIENT, _REVOKED_MCD_ID)
    routes = "".join(_CLIENT_ROUTE.format(inn=inn, mcd_id=mcd_id) for inn, mcd_id in clients)
    start = _CONFIGURATION.format(
        mark=_MARK,
        authority=server.authority_url,
        company=COMPANY_INN,
        envelope=ENVELOPE,
        procedure=PROCEDURE.format(url=server.url, signer="company"),
        answers=ANSWERS,
    )
    return start + routes


def _declarations() -> dict[str, bytes]:
    def of(inn: str) -> bytes:
        return demo_declaration().replace(f"<INN>{COMPANY_INN}<".encode(), f"<INN>{inn}<".encode())

    return {
        "1-own-goods.xml": of(COMPANY_INN),
        "2-for-a-client.xml": of(_CLIENT),
        "3-short-goods-code.xml": of(COMPANY_INN).replace(b">0901210001<", b">0901<"),
        "4-for-a-former-client.xml": of(_FORMER_CLIENT),
    }
