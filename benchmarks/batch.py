"""How fast `eais submit` takes a batch to a folder, and how much memory each of its processes needs.

    python benchmarks/batch.py --schemas ALBUM [--count 10000] [--cores 2] [--consistent]
    python benchmarks/batch.py --schemas ALBUM --against CHECKOUT [--rounds 5]

Each document is the sample declaration of 20 goods with its own DocumentID. It is validated, checked by the
rules, signed, verified with chain and CRL, journalled, followed and delivered. The sample has 40 wrong
payments, so each gets 40 warnings; with --consistent there are none. Starting the processes counts.

CHECKOUT is another version's source, with its C modules built in place. The two take turns on the same files.
"""

import argparse
import compileall
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress
from pathlib import Path
from typing import Any

from contenders import floor
from workload import consistent, declaration, renumbered

from gateway.sandbox.starter import Starter, write_starter

HERE = Path(__file__).parents[1]


def write_batch(folder: Path, count: int, sample: bytes) -> None:
    folder.mkdir()
    for number in range(count):
        (folder / f"{number:06}.xml").write_bytes(renumbered(sample))
    os.sync()  # so that the run does not pay for writing its own input


def note_peaks(parent: int, peaks: dict[int, int]) -> None:
    """The kernel keeps each process's high-water mark, so looking now and then is enough."""
    with suppress(OSError):
        children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
        for pid in (parent, *map(int, children)):
            status = Path(f"/proc/{pid}/status").read_text()
            if found := re.search(r"VmHWM:\s*(\d+)", status):
                peaks[pid] = int(found[1])


def floor_ms(base: Path) -> float:
    """How fast the machine is just now, by the floor for verifying one such document."""
    document = declaration(20)
    verify = floor(base, document).verify
    return 1000 * statistics.median(timeit.repeat(lambda: verify(document), number=1, repeat=300))


def stolen_seconds() -> float:
    """The time for which a hypervisor has kept the cores that this process may use."""
    rows = (line.split() for line in Path("/proc/stat").read_text().splitlines())
    ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
    return sum(int(row[8]) for row in rows if row[0] in ours) / os.sysconf("SC_CLK_TCK")


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(checkout: Path, starter: Starter, count: int) -> dict[str, Any]:
    base = starter.config.parent
    for left in (base / "state", starter.outbox):
        shutil.rmtree(left, ignore_errors=True)
    command = [sys.executable, "-m", "gateway", "submit", base / "batch", "--config", starter.config]
    peaks: dict[int, int] = {}
    used = processor_seconds()
    pace, stolen, started = floor_ms(base), stolen_seconds(), time.monotonic()
    with subprocess.Popen(command, cwd=checkout, stdout=subprocess.DEVNULL) as process:
        while process.returncode is None:
            note_peaks(process.pid, peaks)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    seconds, stolen = time.monotonic() - started, stolen_seconds() - stolen
    delivered = sum(1 for _ in starter.outbox.glob("*.xml"))
    if process.returncode or delivered != count:
        sys.exit(f"the run failed: status {process.returncode}, {delivered} of {count} delivered")
    return {
        "documents": count,
        "cores": len(os.sched_getaffinity(0)),
        "seconds": round(seconds, 2),
        "per_second": round(count / seconds, 1),
        "cpu_ms_per_document": round(1000 * (processor_seconds() - used) / count, 2),
        "floor_ms": round(pace, 2),
        "stolen_percent": round(100 * stolen / seconds / len(os.sched_getaffinity(0))),
        "peak_mib_per_process": [round(each / 1024) for each in peaks.values()],
        "journal_mib": round(sum(each.stat().st_size for each in (base / "state").glob("journal*")) / 2**20),
    }


def compare(other: Path, starter: Starter, count: int, rounds: int) -> dict[str, Any]:
    """Each goes first in every other round, so that a host that is getting slower favours neither."""
    times: tuple[list[float], list[float]] = [], []
    turns = list(zip((HERE, other), times, strict=True))
    for _ in range(rounds):
        for checkout, taken in turns:
            taken.append(measure(checkout, starter, count)["cpu_ms_per_document"])
        turns.reverse()
    ratios = [round(ours / theirs, 2) for ours, theirs in zip(*times, strict=True)]
    return {
        "cpu_ms_per_document": times[0],
        "against": times[1],
        "ratios": ratios,
        "median_ratio": round(statistics.median(ratios), 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--schemas", type=Path, required=True, help="the customs format album 5.23.0")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument(
        "--dir", type=Path, help="where to work; choose a real disk, as fsync is part of the cost"
    )
    parser.add_argument("--consistent", action="store_true", help="declarations that get no warning")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    if given.against and not (given.against / "gateway" / "__main__.py").exists():
        parser.error(f"{given.against} is not a checkout of the gateway")
    for checkout in filter(None, (HERE, given.against)):  # as installing does
        for package in ("gateway", "transforms"):
            compileall.compile_dir(checkout / package, quiet=1)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: given.cores])
    with tempfile.TemporaryDirectory(dir=given.dir) as folder:
        base = Path(folder).absolute()
        starter, schemas = write_starter(base, procedure=False), json.dumps([str(given.schemas.absolute())])
        starter.config.write_text(starter.config.read_text().replace('["schemas"]', schemas))
        write_batch(base / "batch", given.count, (consistent if given.consistent else declaration)(20))
        if given.against:
            print(json.dumps(compare(given.against, starter, given.count, given.rounds)))
        else:
            print(json.dumps(measure(HERE, starter, given.count)))


if __name__ == "__main__":
    main()
