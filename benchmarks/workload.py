"""What the benchmarks work on: declarations of any length, and a sandbox PKI in a folder."""

import re
import uuid
from pathlib import Path

from gateway.sandbox.ca import SandboxCa, save_signer

SAMPLES = Path(__file__).parents[1] / "tests" / "samples" / "declarations"
_GOODS = re.compile(rb"[ ]*<ESADout_CUGoods>.*?</ESADout_CUGoods>\n", re.DOTALL)
_DOCUMENT_ID = re.compile(rb"(?<=DocumentID>)[0-9A-F-]{36}")


def declaration(goods: int) -> bytes:
    """The sample of 20 goods, cut down or repeated."""
    sample = (SAMPLES / "declaration-20.xml").read_bytes()
    found = list(_GOODS.finditer(sample))
    items = b"".join(found[number % len(found)][0] for number in range(goods))
    return sample[: found[0].start()] + items + sample[found[-1].end() :]


def renumbered(document: bytes) -> bytes:
    """With a new DocumentID, so that nothing can be answered from a cache of documents."""
    return _DOCUMENT_ID.sub(str(uuid.uuid4()).upper().encode(), document, count=1)


def write_pki(folder: Path) -> None:
    """root.pem, ca.pem, their CRLs, and the signers gost and rsa."""
    ca = SandboxCa.create(folder)
    for stem, algorithm in (("gost", "gost256"), ("rsa", "rsa")):
        save_signer(
            ca.issue("Test Declarant", algorithm=algorithm), folder / f"{stem}.key", folder / f"{stem}.pem"
        )
