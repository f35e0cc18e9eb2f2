"""Fuzz the readers of key files, containers and PKCS#11 URIs. Anything but a GatewayError is a finding.

    pip install atheris
    python tests/fuzz/fuzz_keys.py -max_total_time=60 FOLDER

FOLDER holds sample keys under the empty password, and gains the inputs that reach new code. A container is
its header.key, primary.key and masks.key, joined by SEPARATOR.
"""

import contextlib
import sys

import atheris

with atheris.instrument_imports(include=["gateway.keys", "gateway.crypto", "gateway.pki.objects.armor"]):
    from gateway import limits
    from gateway.crypto import ber
    from gateway.errors import GatewayError
    from gateway.keys.cryptopro import container, header
    from gateway.keys.files import pkcs12
    from gateway.keys.loading import load_signer
    from gateway.keys.pairing import pair
    from gateway.keys.tokens.uri import parse_uri

SEPARATOR = b"--next--"


def one_input(data):
    with contextlib.suppress(GatewayError):
        if data.startswith(b"pkcs11:"):
            parse_uri(data.decode(errors="surrogateescape"))
        elif data.count(SEPARATOR) == 2:
            files = dict(zip(("header.key", "primary.key", "masks.key"), data.split(SEPARATOR), strict=True))
            # A checksum would stop every mutation at the door.
            checksum = ber.parse(files["header.key"]).members(2, 2)[1].octets
            header.gost_28147_mac = lambda *_: checksum
            pair(container.open_container(files, "", None, [], "it"), [], "it")
        else:
            load_signer(data, password="")


if __name__ == "__main__":
    limits.KDF_ROUNDS = 7000
    check_mac = pkcs12._check_mac

    def forgiving(*arguments):
        with contextlib.suppress(pkcs12.WrongPassword):
            check_mac(*arguments)

    pkcs12._check_mac = forgiving
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
