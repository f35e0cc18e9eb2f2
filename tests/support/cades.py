"""A sandbox for CAdES tests, and ways to take a CMS apart and put it together again."""

from contextlib import contextmanager
from dataclasses import dataclass, replace

from gateway import signing
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.server import SandboxServer
from gateway.signatures.cms.signed_data import read_signed_data
from gateway.verifier import Requirements, Verifier
from tests.support.sandbox import make_ca, services

CONTENT = b"An attachment.\r\n\x00\xff Not text.\n"


@dataclass
class World:
    ca: SandboxCa
    server: SandboxServer

    def __post_init__(self):
        self.signer = self.ca.issue("Test Signer")
        self.tsa = self.server.tsa_url

    def online(self, **options):
        return Verifier(trust=self.ca.root_path, fetch=True, **{"certs": self.ca.ca_path, **options})

    def offline(self, **options):
        """With the anchor and nothing else."""
        return Verifier(trust=self.ca.root_path, **options)

    def at(self, level):
        """Keyword arguments that reach this level."""
        return {"level": level, "tsa": None if level == "B" else self.tsa, "verifier": self.online()}

    def sign(self, level="B", signer=None, content=CONTENT, **options):
        return signing.sign(content, signer or self.signer, format="cades", **self.at(level), **options)

    def extend(self, signed, level, **options):
        return signing.extend(signed, **self.at(level), **options)

    def verify(self, signed, profile=None, **options):
        return self.online().verify(signed, requirements=Requirements(profile=profile), **options)


@contextmanager
def world_in(folder, **options):
    ca = make_ca(folder, **options)
    with services(ca) as server:
        yield World(ca, server)


def first_signer(signed):
    return read_signed_data(signed).signers[0]


def edited(signed, **changes):
    return replace(read_signed_data(signed), **changes).encode()


def with_unsigned(signed, *attributes):
    return edited(signed, signers=(first_signer(signed).with_unsigned(*attributes),))


def without_unsigned(signed, oid):
    signer = first_signer(signed)
    kept = [each.node.raw for each in signer.unsigned if each.oid != oid]
    return edited(signed, signers=(signer.with_only(kept),))


def outcomes(signature, status):
    """The reasons of a signature's, or a time stamp's, checks that have this status."""
    return {check.reason for check in signature.checks if check.status == status}
