"""`eais countersign`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway import signing
from gateway.cli import advanced_options as advanced
from gateway.cli import eais_options as eais
from gateway.cli import key_options as keys
from gateway.cli import trust_options as trusting
from gateway.cli.app import new_app
from gateway.cli.streams import Output, read_input, write_output
from gateway.errors import UsageError

app = new_app()


@app.command()
def countersign(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CAdES or XAdES signature.")],
    key: keys.KeyOption = None,
    cert: keys.CertOption = None,
    password_file: keys.PasswordFileOption = None,
    key_spec: keys.KeySpecOption = None,
    output: Output = None,
    signature: Annotated[
        str, typer.Option(metavar="N", help="Which one: 2 is the second, 2.1 its first countersignature.")
    ] = "1",
    tsa: eais.Tsa = None,
    level: advanced.LevelOption = None,
    force: eais.Force = False,
    content: advanced.Content = None,
    profile: advanced.ProfileOption = None,
    commitment: advanced.Commitments = None,
    role: advanced.Roles = None,
    country: advanced.Country = None,
    locality: advanced.Locality = None,
    address: advanced.Address = None,
    policy: advanced.PolicyId = None,
    policy_file: advanced.PolicyFile = None,
    policy_uri: advanced.PolicyUri = None,
    store_policy: advanced.StorePolicy = False,
    content_timestamp: advanced.ContentTimestamp = False,
    digest: advanced.DigestName = None,
    pss: advanced.Pss = False,
    trust: trusting.Anchors = None,
    certs: trusting.Certs = None,
    crl: trusting.Crls = None,
    ocsp_response: trusting.OcspResponses = None,
    fetch: trusting.Fetch = False,
    ocsp_url: trusting.OcspUrls = None,
    crl_url: trusting.CrlUrls = None,
    cache_dir: trusting.CacheDir = None,
) -> None:
    """Sign a CAdES or XAdES signature."""
    if key is None:
        raise UsageError("name the signing key with --key")
    signed = signing.countersign(
        read_input(file),
        keys.open_signer(key, cert, password_file, key_spec),
        signature=signature,
        content=advanced.by_name(content),
        tsa=tsa,
        level=level,
        options=advanced.options_in(context),
        verifier=advanced.verifier_in(context),
        force=force,
    )
    write_output(output, signed)
