"""Whole commands from a cold start: processor time and peak memory.

    python benchmarks/commands.py [--schemas ALBUM] [--runs 11]

Times are medians. Python must be allowed to keep its bytecode, as it is after `pip install`.
"""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path

from workload import declaration, write_pki


def run(*arguments: object) -> tuple[float, float]:
    """Processor seconds, and the peak resident size in MB."""
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    command = [sys.executable, "-m", "gateway", *map(str, arguments)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet), 0)
    if status:
        sys.exit(f"eais {arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--schemas", type=Path, help="the customs format album 5.23.0")
    parser.add_argument("--runs", type=int, default=11)
    options = parser.parse_args()
    print("| Command | Goods | Size | Time | Peak memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pki, plain, signed = folder / "pki", folder / "plain.xml", folder / "signed.xml"
        write_pki(pki)
        commands = [
            ("sign", plain, "--key", pki / "gost.key", "--cert", pki / "gost.pem", "-o", signed),
            ("verify", signed, "--trust", pki / "root.pem", "--certs", pki / "ca.pem", "--crl", pki),
        ]
        validate = [("validate", plain, "--schemas", options.schemas)] if options.schemas else []
        for goods, more in ((1, validate), (1070, []), (10700, [])):
            size = plain.write_bytes(declaration(goods)) / 1e6
            for command in (*more, *commands):
                results = [run(*command) for _ in range(options.runs if goods == 1 else 3)]
                seconds, peak = map(statistics.median, zip(*results, strict=True))
                print(
                    f"| `{command[0]}` | {goods} | {size:.3f} MB | {seconds:.2f} s | {peak:.0f} MB |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
