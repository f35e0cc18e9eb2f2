"""`eais sandbox`"""

import shlex
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from gateway.authority.rules import plain_snils
from gateway.cli.app import new_app
from gateway.cli.exits import one_line, printable
from gateway.cli.options.schemas import Schemas
from gateway.cli.options.trust import parse_time
from gateway.cli.process import stop_signal
from gateway.errors import UsageError
from gateway.pki.loading import load_certificates
from gateway.pki.moments import time_text
from gateway.sandbox import examples
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.keys import ALGORITHMS, save_signer
from gateway.sandbox.server import SandboxServer
from gateway.sandbox.x509 import REASONS

app = new_app()

_FOLDER, _PORT = Path("eais-sandbox"), 8470
Folder = Annotated[
    Path | None, typer.Option("--dir", metavar="DIR", help="The sandbox's folder.", show_default=str(_FOLDER))
]
Algorithm = Annotated[
    str | None,
    typer.Option(metavar="A", help=f"One of {', '.join(ALGORITHMS)}. By default the CA's, or gost256."),
]


@app.callback(invoke_without_command=True)
def sandbox(
    context: typer.Context,
    folder: Folder = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help=f"By default the last one, or {_PORT}; 0 for any."),
    ] = None,
    powers: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Powers of attorney: TOML, JSON, EMCHD_1, or a folder of those."),
    ] = None,
    algorithm: Algorithm = None,
    schemas: Schemas = None,
) -> None:
    """Run stand-ins on loopback: a CA, OCSP, time stamps, a power-of-attorney authority and customs."""
    context.obj = folder or _FOLDER
    if context.invoked_subcommand:
        if port is not None or powers or algorithm or schemas:
            raise UsageError("of the options for running the sandbox, only --dir applies to a subcommand")
        return
    from gateway.sandbox.customs import mount_customs
    from gateway.schema.catalogue import Catalogue  # these are slow to import, and `issue` needs neither

    ca = SandboxCa.create(context.obj, algorithm=algorithm or "gost256", exist_ok=True)
    if algorithm not in (None, ca.algorithm):
        raise UsageError(
            f"the sandbox in {ca.folder} uses {ca.algorithm}; name another --dir for {algorithm}"
        )
    former, stop = ca.url, stop_signal()
    if port is None:
        port = urlsplit(former or "").port or _PORT
    with SandboxServer(ca, port=port, powers=powers or ()) as server:
        server.authority.add(examples.furnish(ca))
        mount_customs(server, Catalogue(schemas or ()))
        if former not in (None, server.url):
            print(f"Certificates issued earlier name {one_line(former)}; verify them with --ocsp-url.\n")
        print(printable(_welcome(server)), flush=True)
        stop.wait()


@app.command()
def issue(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The holder's common name.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STEM", help="Write STEM.key and STEM.pem.")
    ] = Path("signer"),
    inn: Annotated[str | None, typer.Option(metavar="DIGITS", help="The person's INN.")] = None,
    innle: Annotated[str | None, typer.Option(metavar="DIGITS", help="The company's INN.")] = None,
    snils: Annotated[str | None, typer.Option(metavar="DIGITS", help="The person's SNILS.")] = None,
    not_before: Annotated[str | None, typer.Option(metavar="TIME", help="By default yesterday.")] = None,
    not_after: Annotated[str | None, typer.Option(metavar="TIME", help="By default in five years.")] = None,
    algorithm: Algorithm = None,
    folder: Folder = None,
) -> None:
    """Make a key and a certificate, and the CA too if there is none."""
    stem = str(output).removesuffix(".pem").removesuffix(".key")
    key, certificate = Path(f"{stem}.key"), Path(f"{stem}.pem")
    start, end = parse_time(not_before), parse_time(not_after)
    ca = SandboxCa.create(folder or context.obj, algorithm=algorithm or "gost256", exist_ok=True)
    for path in (key, certificate):
        if path.exists():
            raise UsageError(f"{path} exists; choose another name with --output")
    signer = ca.issue(
        name,
        inn=inn,
        innle=innle,
        snils=snils and plain_snils(snils),
        algorithm=algorithm,
        not_before=start,
        not_after=end,
    )
    save_signer(signer, key, certificate)
    print(
        one_line(f"Wrote {key} and {certificate} (serial {signer.certificate.serial:X}) under {ca.root_path}")
    )


@app.command()
def revoke(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="CERT", help="A certificate that the sandbox issued.")],
    reason: Annotated[str, typer.Option(metavar="R", help=f"One of {', '.join(REASONS)}.")] = "unspecified",
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Revoked since then. By default now.")
    ] = None,
    folder: Folder = None,
) -> None:
    """Revoke a certificate. The CRL files and a running sandbox show it at once."""
    if file.is_dir():
        raise UsageError(f"{file} is a folder; name one certificate")
    certificate = load_certificates(file)[0]
    entry = SandboxCa.open(folder or context.obj).revoke(certificate, when=parse_time(at), reason=reason)
    print(f"{one_line(certificate.subject.short)} is revoked since {time_text(entry.when)}")


def _welcome(server: SandboxServer) -> str:
    verify = (
        f"eais verify signed.xml --trust root.pem --certs ca.pem --fetch --authority {server.authority_url}"
    )
    return f"""\
The sandbox runs at {server.url}. These are stand-ins: nothing they issue has legal force.

  Trust anchor  {server.ca.root_path}
  CRLs          {" ".join(server.crl_urls)}
  OCSP          {server.ocsp_url}
  Time stamps   {server.tsa_url}
  Authority     {server.authority_url}
  Customs       {server.url}/customs

Try in another terminal:

  cd {shlex.quote(str(server.ca.folder.absolute()))}
  eais sign note.xml --key representative.key --cert representative.pem -o signed.xml \\
    --tsa {server.tsa_url} --mcd-id {examples.MCD_ID} --inn-principal {examples.COMPANY_INN}
  {verify}
  eais sandbox revoke representative.pem --dir . --at {server.clock():%Y-%m-%d}
  {verify}

Press Ctrl-C to stop."""
