"""`eais sandbox`"""

import shlex
from contextlib import closing
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from gateway.authority.rules import plain_snils
from gateway.cli.app import new_app
from gateway.cli.exits import one_line, printable, tell
from gateway.cli.language import padded, shown
from gateway.cli.options.configuration import DEFAULT_CONFIG, seconds_option, settings_of
from gateway.cli.options.schemas import Schemas
from gateway.cli.options.trust import parse_time
from gateway.cli.process import stop_signal
from gateway.errors import UsageError
from gateway.locale import joined, say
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
        help=say(
            "The sandbox's folder. By default ./{pki} of `eais init`, or else ./{folder}.",
            pki=examples.PKI,
            folder=_FOLDER,
        ),
        show_default=False,
    ),
]
Algorithm = Annotated[
    str | None,
    typer.Option(
        metavar="A",
        help=say("One of {algorithms}. By default the CA's, or gost256.", algorithms=", ".join(ALGORITHMS)),
    ),
]


@app.callback(invoke_without_command=True)
def sandbox(
    context: typer.Context,
    folder: Folder = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help=say("By default the last one, or {port}; 0 for any.", port=PORT),
        ),
    ] = None,
    powers: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help=say("Powers of attorney: TOML, JSON, EMCHD_1, or a folder of those.")
        ),
    ] = None,
    algorithm: Algorithm = None,
    schemas: Schemas = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="WORDS",
            help=say(
                "What customs does: one of {outcomes}; add with + any of {manners}.",
                outcomes=", ".join(OUTCOMES),
                manners=", ".join(MANNERS),
            ),
        ),
    ] = None,
    delay: Annotated[
        float, seconds_option(86_400, say("How long late or shuffled answers wait."))
    ] = DELAY_SECONDS,
) -> None:
    """Run stand-ins on loopback: a CA, OCSP, time stamps, a power-of-attorney authority and customs."""
    context.obj = folder or _default_folder()
    if context.invoked_subcommand:
        if port is not None or powers or algorithm or schemas or scenario or delay != DELAY_SECONDS:
            raise UsageError(
                say("of the options for running the sandbox, only --dir applies to a subcommand")
            )
        return
    from gateway.sandbox.customs import mount_customs
    from gateway.sandbox.stand_ins import STAND_INS
    from gateway.schema.catalogue import Catalogue  # these are slow to import, and `issue` needs none

    played = Scenario().changed(scenario) if scenario else Scenario()
    catalogue = Catalogue([*(schemas or _schemas_beside(context.obj)), STAND_INS])
    ca = SandboxCa.create(context.obj, algorithm=algorithm or "gost256", exist_ok=True)
    if algorithm not in (None, ca.algorithm):
        raise UsageError(
            say(
                "the sandbox in {folder} uses {algorithm}; name another --dir for {wanted}",
                folder=ca.folder,
                algorithm=ca.algorithm,
                wanted=algorithm,
            )
        )
    former, stop = ca.url, stop_signal()
    if port is None:
        port = urlsplit(former or "").port or PORT
    with SandboxServer(ca, port=port, powers=powers or ()) as server:
        server.authority.add(examples.furnish(ca))
        with closing(mount_customs(server, catalogue, scenario=played, delay=delay)):
            if former not in (None, server.url):
                tell(
                    say(
                        "Certificates issued earlier name {former}; verify them with --ocsp-url.",
                        former=one_line(former),
                    )
                )
                tell(say("A configuration that names that address needs the new one.\n"))
            print(printable(_welcome(server, played)), flush=True)
            stop.wait()
            server.close()  # first, so that nothing reaches a closed customs


@app.command()
def issue(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help=say("The holder's common name."))],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STEM", help=say("Write STEM.key and STEM.pem."))
    ] = Path("signer"),
    inn: Annotated[str | None, typer.Option(metavar="DIGITS", help=say("The person's INN."))] = None,
    innle: Annotated[str | None, typer.Option(metavar="DIGITS", help=say("The company's INN."))] = None,
    snils: Annotated[str | None, typer.Option(metavar="DIGITS", help=say("The person's SNILS."))] = None,
    not_before: Annotated[str | None, typer.Option(metavar="TIME", help=say("By default yesterday."))] = None,
    not_after: Annotated[
        str | None, typer.Option(metavar="TIME", help=say("By default in five years."))
    ] = None,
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
            raise UsageError(say("{path} exists; choose another name with --output", path=path))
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
        one_line(
            say(
                "Wrote {key} and {certificate} (serial {serial}) under {root}",
                key=key,
                certificate=certificate,
                serial=f"{signer.certificate.serial:X}",
                root=ca.root_path,
            )
        )
    )


@app.command()
def revoke(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="CERT", help=say("A certificate that the sandbox issued."))],
    reason: Annotated[
        str, typer.Option(metavar="R", help=say("One of {reasons}.", reasons=", ".join(REASONS)))
    ] = "unspecified",
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help=say("Revoked since then. By default now."))
    ] = None,
    folder: Folder = None,
) -> None:
    """Revoke a certificate. The CRL files and a running sandbox show it at once."""
    if file.is_dir():
        raise UsageError(say("{file} is a folder; name one certificate", file=file))
    certificate = load_certificates(file)[0]
    entry = SandboxCa.open(folder or context.obj).revoke(certificate, when=parse_time(at), reason=reason)
    tell(
        say(
            "{name} is revoked since {when}",
            name=one_line(certificate.subject.short),
            when=time_text(entry.when),
        )
    )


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
    customs = say("{url} (scenario: {scenario})", url=f"{server.url}/customs", scenario=scenario)
    places = (
        (say("Trust anchor"), server.ca.root_path),
        (say("CRLs"), " ".join(server.crl_urls)),
        ("OCSP", server.ocsp_url),
        (say("Time stamps"), server.tsa_url),
        (say("Authority"), server.authority_url),
        (say("Customs"), customs),
        (say("Its answers"), server.ca.folder / "answers"),
    )
    commands = (
        f"cd {shlex.quote(str(server.ca.folder.absolute()))}",
        "eais sign note.xml --key representative.key --cert representative.pem -o signed.xml \\",
        f"  --tsa {server.tsa_url} --mcd-id {examples.MCD_ID} --inn-principal {examples.COMPANY_INN}",
        verify,
        f"eais sandbox revoke representative.pem --dir . --at {server.clock():%Y-%m-%d}",
        verify,
    )
    paragraphs = (
        say(
            "The sandbox runs at {url}. These are stand-ins: nothing they issue has legal force.",
            url=server.url,
        ),
        "\n".join(f"  {padded(label, 14)}{shown(place)}" for label, place in places),
        say("Try in another terminal:"),
        "\n".join(f"  {each}" for each in commands),
        say("Press Ctrl-C to stop."),
    )
    return joined("\n\n", paragraphs)
