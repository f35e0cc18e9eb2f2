"""A sandbox CA and its services, as plain helpers to call from fixtures."""

from contextlib import contextmanager

from gateway.authority import Identity
from gateway.sandbox.ca import SandboxCa, save_signer
from gateway.sandbox.examples import COMPANY_INN, MCD_ID, PERSON_INN, PERSON_SNILS
from gateway.sandbox.powers import Power
from gateway.sandbox.server import SandboxServer


def make_ca(folder, **options):
    """A new CA in `folder`/pki. The options are those of SandboxCa.create."""
    return SandboxCa.create(folder / "pki", **options)


def declarant(ca, name="Test Declarant", **options):
    """A company's signer, who needs no power of attorney."""
    return ca.issue(name, **{"innle": COMPANY_INN, "inn": PERSON_INN, "snils": PERSON_SNILS, **options})


def representative(ca, name="Test Representative", **options):
    """A private person's signer, who acts under a power of attorney."""
    return ca.issue(name, **{"inn": PERSON_INN, "snils": PERSON_SNILS, **options})


def power(**changes):
    """What the company gave the representative, for `services(ca, powers=[power()])` or StubAuthority."""
    person = Identity(inn=PERSON_INN, snils=PERSON_SNILS)
    return Power(**{"mcd_id": MCD_ID, "inn_principal": COMPANY_INN, "representative": person, **changes})


def signer_files(signer, folder, stem="signer"):
    """Save a signer, and return the paths of its key and its certificate."""
    paths = folder / f"{stem}.key", folder / f"{stem}.pem"
    save_signer(signer, *paths)
    return paths


def trust_options(ca):
    """Keyword arguments for a Verifier."""
    return {"trust": [ca.root_path], "certs": [ca.ca_path], "crls": list(ca.crl_paths)}


def trust_arguments(ca):
    """Arguments for `eais verify` and its kin."""
    root_crl, ca_crl = map(str, ca.crl_paths)
    return ["--trust", str(ca.root_path), "--certs", str(ca.ca_path), "--crl", root_crl, "--crl", ca_crl]


@contextmanager
def services(ca, **options):
    """Serve `ca` on a free port. Certificates issued from then on name that server.

    The options (powers, clock, lifetime) are those of SandboxServer, which has url, tsa_url, ocsp_url,
    crl_urls, authority_url, authority.add(power) and mount(path, handler).
    """
    with SandboxServer(ca, **options) as server:
        yield server
