"""Writing a kit: vectors, messages, tasks, a sandbox PKI and a manifest that ties them together."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

from gateway.conformance.grading.answers import ANSWERS
from gateway.conformance.kit import messages
from gateway.conformance.kit.faulty_signer import FIRST_GOODS, NAMESPACES, FaultySigner
from gateway.conformance.kit.readme import readme
from gateway.conformance.manifest import MANIFEST
from gateway.errors import UsageError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.sandbox.ca import SandboxCa, save_signer
from gateway.sandbox.examples import COMPANY_INN, MCD_ID, PERSON_INN, PERSON_SNILS
from gateway.sandbox.starter import demo_declaration

_DAY, _YEAR = timedelta(days=1), timedelta(days=365)
_HANDED_OUT = ("declarant-256", "declarant-512", "declarant-2001", "representative")
_DECLARATION, _AWKWARD, _PLAIN = (
    f"to-sign/{name}.xml" for name in ("declaration", "awkward", "no-namespace")
)
_DOCUMENTS = {
    _AWKWARD: """\
<?xml version="1.0" encoding="UTF-8"?>
<z:Cargo xmlns:z="urn:example:cargo" xmlns:c="urn:example:common" xmlns:unused="urn:example:unused"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:example:cargo c.xsd">
  <?note this goes?>
  <!-- and so does this -->
  <z:Goods number="1" c:unit="кг">
    <z:Name> Чай &amp; кофе </z:Name>
    <z:Blank> </z:Blank>
    <z:Empty/>
    <c:Remark><![CDATA[1 < 2]]>&#13;
второй ряд</c:Remark>
  </z:Goods>
</z:Cargo>
""",
    _PLAIN: "<Note><Text>Без пространства имён</Text></Note>\n",
}


def export_kit(folder: Path, now: datetime) -> dict[str, Any]:
    """Returns the manifest. The folder must be new or empty, and gets the kit once it is whole."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UsageError(
            say("{folder} already holds something; a kit needs a new or empty folder", folder=folder)
        )
    with tempfile.TemporaryDirectory() as scratch:
        kit = Path(scratch, "kit")
        manifest = _build(kit, Path(scratch), now.replace(microsecond=0))
        folder.mkdir(parents=True, exist_ok=True)
        for entry in kit.iterdir():
            shutil.move(entry, folder)
    return manifest


def _build(kit: Path, scratch: Path, now: datetime) -> dict[str, Any]:
    """The CA's own keys stay in `scratch`."""
    ca = SandboxCa.create(scratch / "ca", now=now)
    signers = _signers(ca, SandboxCa.create(scratch / "other", now=now), now)
    maker = FaultySigner(demo_declaration(), signers["declarant-256"], now)
    signed = [*messages.good(maker, signers), *messages.broken(maker, signers)]
    vectors = json.loads(resources.files(__package__).joinpath("vectors.json").read_bytes())
    stems = {f"transform/{number:02}": vector for number, vector in enumerate(vectors, 1)}
    cases = {
        **{
            f"{stem}.xml": {"clause": "12", "why": each["rule"], "transform": f"{stem}.out"}
            for stem, each in stems.items()
        },
        _DECLARATION: {"why": "the document that the messages sign", "schema": "valid"},
        **{message.name: message.expected for message in signed},
    }
    manifest = {
        "trust": ["pki/root.pem"],
        "certs": ["pki/ca.pem"],
        "crls": ["pki/root.crl", "pki/ca.crl"],
        "powers": ["pki/powers.json"],
        "at": (now + timedelta(minutes=1)).isoformat(),
        "cases": cases,
        "tasks": dict(_tasks()),
    }
    power = {"mcd_id": MCD_ID, "inn_principal": COMPANY_INN, "inn": PERSON_INN, "snils": PERSON_SNILS}
    files = {
        **{f"{stem}.xml": each["input"].encode() for stem, each in stems.items()},
        **{f"{stem}.out": each["output"].encode() for stem, each in stems.items()},
        **{message.name: message.data for message in signed},
        **{name: text.encode() for name, text in _DOCUMENTS.items()},
        **{f"pki/{path.name}": path.read_bytes() for path in (ca.root_path, ca.ca_path, *ca.crl_paths)},
        _DECLARATION: maker.document,
        "pki/powers.json": _json([power]),
        "README.md": readme(manifest).encode(),
        MANIFEST: _json(manifest),
    }
    for name, data in files.items():
        (kit / name).parent.mkdir(parents=True, exist_ok=True)
        (kit / name).write_bytes(data)
    for name in _HANDED_OUT:
        save_signer(signers[name], kit / "pki" / f"{name}.key", kit / "pki" / f"{name}.pem")
    (kit / ANSWERS).mkdir()
    return manifest


def _signers(ca: SandboxCa, other: SandboxCa, now: datetime) -> dict[str, KeySigner]:
    issue = partial(ca.issue, now=now, not_after=now + 25 * _YEAR)
    company = partial(issue, innle=COMPANY_INN, inn=PERSON_INN, snils=PERSON_SNILS)
    signers = {
        **{
            f"declarant-{size}": company("Test Declarant", algorithm=f"gost{size}")
            for size in (256, 512, 2001)
        },
        "representative": issue("Test Representative", inn=PERSON_INN, snils=PERSON_SNILS),
        "stranger": issue("Test Stranger", inn="990000000115", snils="00000000202"),
        "expired": company("Test Expired", not_before=now - _YEAR, not_after=now - _DAY),
        "early": company("Test Early", not_before=now + _YEAR),
        "revoked": company("Test Revoked", not_before=now - _YEAR),
        "untrusted": other.issue("Test Untrusted", innle=COMPANY_INN, now=now, not_after=now + 25 * _YEAR),
        "tsa": ca.time_stamper(),
    }
    ca.revoke(signers["revoked"].certificate, when=now - _DAY, now=now)
    return signers


def _tasks() -> Iterator[tuple[str, dict[str, Any]]]:
    part = {"packaging": "enveloped", "xpath": FIRST_GOODS, "namespaces": NAMESPACES}
    power = {"certificate": "pki/representative.pem", "mcd_id": MCD_ID, "inn_principal": COMPANY_INN}
    tasks: tuple[tuple[str, str, dict[str, Any]], ...] = (
        ("enveloping-256", "enveloping, with a 256-bit key", {}),
        ("enveloping-512", "enveloping, with a 512-bit key", {"certificate": "pki/declarant-512.pem"}),
        ("awkward", "enveloping; the document needs every step of the transform", {"document": _AWKWARD}),
        ("no-namespace", "enveloping; the payload must stay in no namespace", {"document": _PLAIN}),
        ("enveloped", "enveloped, over the whole document", {"packaging": "enveloped"}),
        ("part", f"enveloped, over {FIRST_GOODS}, where d is {NAMESPACES['d']}", part),
        ("power-of-attorney", f"enveloping, with MCDId {MCD_ID} and INNPrincipal {COMPANY_INN}", power),
    )
    usual = {"document": _DECLARATION, "certificate": "pki/declarant-256.pem", "packaging": "enveloping"}
    return ((f"{ANSWERS}/{name}.xml", {"why": why, **usual, **own}) for name, why, own in tasks)


def _json(value: object) -> bytes:
    return json.dumps(value, indent=2, ensure_ascii=False).encode() + b"\n"
