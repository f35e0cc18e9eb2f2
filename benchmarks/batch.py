"""How fast `eais submit` takes a batch to a folder, and how much memory each of its processes needs.

    python benchmarks/batch.py --schemas ALBUM [--count 10000] [--cores 2]

Each document is the sample declaration of 20 goods with its own DocumentID. It is validated, signed,
verified with chain and CRL, journalled and delivered. The time includes starting the processes.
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
import timeit
from contextlib import suppress
from pathlib import Path

from contenders import floor
from workload import declaration, renumbered

from gateway.sandbox.starter import write_starter


def write_batch(folder: Path, count: int) -> None:
    folder.mkdir()
    sample = declaration(20)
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


def measure(base: Path, schemas: Path, count: int, cores: int) -> dict[str, object]:
    starter = write_starter(base, procedure=False)
    starter.config.write_text(starter.config.read_text().replace('["schemas"]', json.dumps([str(schemas)])))
    write_batch(base / "batch", count)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    command = [
        sys.executable,
        "-m",
        "gateway",
        "submit",
        str(base / "batch"),
        "--config",
        str(starter.config),
    ]
    peaks: dict[int, int] = {}
    pace, stolen, started = floor_ms(base), stolen_seconds(), time.monotonic()
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        while process.returncode is None:
            note_peaks(process.pid, peaks)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    seconds, stolen = time.monotonic() - started, stolen_seconds() - stolen
    delivered = sum(1 for _ in starter.outbox.glob("*.xml"))
    if process.returncode or delivered != count:
        sys.exit(f"the run failed: status {process.returncode}, {delivered} of {count} delivered")
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {
        "documents": count,
        "cores": len(os.sched_getaffinity(0)),
        "seconds": round(seconds, 2),
        "per_second": round(count / seconds, 1),
        "cpu_ms_per_document": round(1000 * (usage.ru_utime + usage.ru_stime) / count, 2),
        "floor_ms": round(pace, 2),
        "stolen_percent": round(100 * stolen / seconds / len(os.sched_getaffinity(0))),
        "peak_mib_per_process": [round(each / 1024) for each in peaks.values()],
        "journal_mib": round(sum(each.stat().st_size for each in (base / "state").glob("journal*")) / 2**20),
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
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.dir) as folder:
        print(json.dumps(measure(Path(folder), given.schemas.absolute(), given.count, given.cores)))


if __name__ == "__main__":
    main()
