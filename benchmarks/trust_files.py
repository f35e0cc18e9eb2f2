"""A cold `eais verify` with the national set of certificates and CRLs, beside one with a single chain.

    python benchmarks/trust_files.py [--runs 7]

The commands take turns. A time is the median processor time, and a ratio is the median over the rounds.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from commands import run
from national_set import write_national_set
from workload import declaration, write_pki

from gateway.sandbox.ca import SandboxCa


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=7)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pki, plain, signed = folder / "pki", folder / "plain.xml", folder / "signed.xml"
        write_pki(pki)
        write_national_set(SandboxCa.open(pki), folder)
        plain.write_bytes(declaration(1))
        run("sign", plain, "--key", pki / "gost.key", "--cert", pki / "gost.pem", "-o", signed)
        verify, crls = ("verify", signed, "--trust", pki / "root.pem", "--certs"), ("--crl", folder / "crls")
        cases = {
            "One chain": (pki / "ca.pem", "--crl", pki / "root.crl", "--crl", pki / "ca.crl"),
            "A folder": (folder / "certs", *crls),
            "A PEM bundle": (folder / "bundle.pem", *crls),
            "The Ministry's list": (folder / "accredited.xml", *crls),
        }
        rounds = [{title: run(*verify, *given) for title, given in cases.items()} for _ in range(runs)]
    print("| Certificates | Time | Ratio |\n|---|---|---|")
    for title in cases:
        seconds = statistics.median(each[title][0] for each in rounds)
        ratio = statistics.median(each[title][0] / each["One chain"][0] for each in rounds)
        print(f"| {title} | {seconds:.2f} s | {ratio:.2f} |")


if __name__ == "__main__":
    main()
