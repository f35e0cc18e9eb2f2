"""Time and memory to sign and verify one document, beside the floor and beside other tools.

    python benchmarks/documents.py [--goods 1 20 999] [--seconds 2] [--only NAME]...

Each contender runs in a process of its own, taking turns with the floor so that both meet the same machine.
A time is the median processor time over different documents. Memory is the growth of the peak resident size
during one call on a warm process, the document itself included.
"""

import argparse
import json
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from ctypes import CDLL
from pathlib import Path

from contenders import CONTENDERS, floor
from workload import declaration, renumbered, write_pki


def processor_time() -> float:
    """With that of the processes that have ended, as one contender starts a process for each document."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(function: Callable[[bytes], object], inputs: list[bytes]) -> float:
    """The median over one run of calls, so that no contender is timed only on the heels of another."""
    seconds = []
    for data in inputs:
        started = processor_time()
        function(data)
        seconds.append(processor_time() - started)
    return statistics.median(seconds)


def kilobytes(field: str) -> int:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak_growth(function: Callable[[bytes], object], data: bytes) -> float:
    CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = kilobytes("VmRSS")
    function(data)
    return ((kilobytes("VmHWM") - before) * 1024 + len(data)) / 1e6


def measure(name: str, pki: Path, goods: int, seconds: float) -> dict[str, float]:
    document = declaration(goods)
    contender, base = CONTENDERS[name][0](pki, document), floor(pki, document)
    signed = contender.sign(document)
    contender.verify(signed)
    result = {
        "sign_mb": peak_growth(contender.sign, document),
        "verify_mb": peak_growth(contender.verify, signed),
    }
    rounds, deadline = [], time.monotonic() + seconds
    while len(rounds) < 5 or time.monotonic() < deadline:
        fresh = [renumbered(document) for _ in range(9 if goods <= 100 else 3)]
        signed = list(map(contender.sign, fresh))
        floor_sign, sign = timed(base.sign, fresh), timed(contender.sign, fresh)
        floor_verify, verify = timed(base.verify, fresh), timed(contender.verify, signed)
        rounds.append((sign, verify, sign / floor_sign, verify / floor_verify))
    medians = map(statistics.median, zip(*rounds, strict=True))
    return result | dict(zip(("sign", "verify", "sign_ratio", "verify_ratio"), medians, strict=True))


def row(name: str, pki: Path, goods: int, seconds: float) -> str:
    command = [
        sys.executable,
        __file__,
        "--one",
        name,
        str(pki),
        "--goods",
        str(goods),
        "--seconds",
        str(seconds),
    ]
    found = json.loads(subprocess.check_output(command, env=os.environ | CONTENDERS[name][1]))
    cells = [f"{found[job] * 1000:.2f} ms ({found[f'{job}_ratio']:.2f}×)" for job in ("sign", "verify")]
    memory = "n/a" if name == "openssl cms" else f"{found['sign_mb']:.1f} / {found['verify_mb']:.1f} MB"
    return f"| {goods} | {len(declaration(goods)) / 1e6:.3f} MB | {name} | {' | '.join(cells)} | {memory} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--goods", type=int, nargs="+", default=[1, 20, 999])
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--only", action="append", choices=CONTENDERS)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(measure(options.one[0], Path(options.one[1]), options.goods[0], options.seconds)))
        return
    print("| Goods | Size | Contender | Sign | Verify | Peak memory |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_pki(Path(folder))
        for goods in options.goods:
            for name in options.only or CONTENDERS:
                print(row(name, Path(folder), goods, options.seconds), flush=True)


if __name__ == "__main__":
    main()
