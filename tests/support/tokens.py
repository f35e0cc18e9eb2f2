"""Signing from a pool of worker processes. As a script: METHOD URI PIN WHO-OPENS."""

import multiprocessing
import subprocess
import sys
from datetime import UTC, datetime

from gateway.errors import GatewayError
from gateway.keys.loading import load_signer
from gateway.signatures.cms.writing import sign_data

_signer = None


def sign_cms(signer):
    return sign_data(
        b"a declaration", signer, now=datetime.now(UTC), attached=True, certificates=[signer.certificate]
    )


def run_pool(method, uri, pin, opener="worker"):
    """What became of each of eight messages. The pool gets a process of its own, where forking is safe."""
    command = [sys.executable, __file__, method, uri, pin, opener]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=120).stdout.split()


def _work(uri, pin):
    global _signer
    try:
        _signer = _signer or load_signer(uri, password=pin)
        sign_cms(_signer)
    except GatewayError as error:
        print(error, file=sys.stderr)
        return type(error).__name__
    return "signed"


if __name__ == "__main__":
    method, uri, pin, opener = sys.argv[1:]
    if opener == "parent":
        _signer = load_signer(uri, password=pin)
    with multiprocessing.get_context(method).Pool(
        3, maxtasksperchild=1 if opener == "parent" else None
    ) as pool:
        print(*pool.starmap(_work, [(uri, pin)] * 7, chunksize=1))
    print(_work(uri, pin))
