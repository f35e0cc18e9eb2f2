"""`eais sandbox`"""

import shlex
from contextlib import closing
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from gateway.authority.rules import plain_snils
from gateway.cli.app import new_app
from gateway.cli.exits import one_line, printable
from gateway.cli.options.configuration import DEFAULT_CONFIG, seconds_option, settings_of
from gateway.cli.options.schemas import Schemas
from gateway.cli.options.trust import parse_time
from gateway.cli.process import stop_signal
from gateway.errors import UsageError
from gateway.pki.loading import load_certificates
from gateway.pki.moments import time_text
from gateway.sandbox import examples
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.keys import ALGORITHMS, save_signer
from gateway.sandbox.register import Register
from gateway.sandbox.scenario import DELAY_SECONDS, MANNERS, OUTCOMES, Scenario
from gateway.sandbox.server import PORT, SandboxServer
from gateway.sandbox.x509 import REASONS

app = new_app()

_FOLDER = Path("eais-sandbox")
Folder = Annotated[
    Path | None,
    typer.Option(
        "--dir",
        metavar="DIR",
        help=f"The sandbox's folder. By default ./{examples.PKI} of `eais init`, or else ./{_FOLDER}.",
        show_default=False,
    ),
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
        typer.Option(metavar="N", min=0, max=65535, help=f"By default the last one, or {PORT}; 0 for any."),
    ] = None,
    powers: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Powers of attorney: TOML, JSON, EMCHD_1, or a folder of those."),
    ] = None,
    algorithm: Algorithm = None,
    schemas: Schemas = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="WORDS",
            help=f"What customs does: one of {', '.join(OUTCOMES)}; add with + any of {', '.join(MANNERS)}.",
        ),
    ] = None,
    delay: Annotated[
        float, seconds_option(86_400, "How long late or shuffled answers wait.")
    ] = DELAY_SECONDS,
) -> None:
    """Run stand-ins on loopback: a CA, OCSP, time stamps, a power-of-attorney authority and customs."""
    context.obj = folder or _default_folder()
    if context.invoked_subcommand:
        if port is not None or powers or algorithm or schemas or scenario or delay != DELAY_SECONDS:
            raise UsageError("of the options for running the sandbox, only --dir applies to a subcommand")
        return
    from gateway.sandbox.customs import mount_customs
    from gateway.sandbox.stand_ins import STAND_INS
    from gateway.schema.catalogue import Catalogue  # these are slow to import, and `issue` needs none

    played = Scenario().changed(scenario) if scenario else Scenario()
    catalogue = Catalogue([*(schemas or _schemas_beside(context.obj)), STAND_INS])
    ca = SandboxCa.create(context.obj, algorithm=algorithm or "gost256", exist_ok=True)
    if algorithm not in (None, ca.algorithm):
        raise UsageError(
            f"the sandbox in {ca.folder} uses {ca.algorithm}; name another --dir for {algorithm}"
        )
    former, stop = ca.url, stop_signal()
    if port is None:
        port = urlsplit(former or "").port or PORT
    with SandboxServer(ca, port=port, powers=powers or ()) as server:
        server.authority.add(examples.furnish(ca))
        with closing(mount_customs(server, catalogue, scenario=played, delay=delay)):
            if former not in (None, server.url):
                print(f"Certificates issued earlier name {one_line(former)}; verify them with --ocsp-url.")
                print("A configuration that names that address needs the new one.\n")
            print(printable(_welcome(server, played)), flush=True)
            stop.wait()
            server.close()  # first, so that nothing reaches a closed customs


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


def _default_folder() -> Path:
    own = Path(examples.PKI)
    return own if DEFAULT_CONFIG.exists() and Register(own).exists and not _FOLDER.exists() else _FOLDER


def _schemas_beside(folder: Path) -> tuple[Path, ...]:
    """Those of the gateway that `eais init` or `eais demo` wrote around the folder."""
    config = folder.parent / DEFAULT_CONFIG
    return tuple(settings_of(config).schemas) if folder.name == examples.PKI and config.exists() else ()


def _welcome(server: SandboxServer, scenario: Scenario) -> str:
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
  Customs       {server.url}/customs (scenario: {scenario})
  Its answers   {server.ca.folder / "answers"}

Try in another terminal:

  cd {shlex.quote(str(server.ca.folder.absolute()))}
  eais sign note.xml --key representative.key --cert representative.pem -o signed.xml \\
    --tsa {server.tsa_url} --mcd-id {examples.MCD_ID} --inn-principal {examples.COMPANY_INN}
  {verify}
  eais sandbox revoke representative.pem --dir . --at {server.clock():%Y-%m-%d}
  {verify}

Press Ctrl-C to stop."""
