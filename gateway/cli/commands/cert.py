"""`eais cert`"""

from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.cert_lint import lint
from gateway.cli.exits import Exit, complain, one_line
from gateway.cli.language import json_text, padded
from gateway.cli.options.groups import with_groups
from gateway.cli.options.trust import TrustOptions
from gateway.cli.output.cert_text import description_lines
from gateway.cli.output.report_text import check_lines, verdict_text
from gateway.cli.streams import is_standard, read_input
from gateway.crypto import ber
from gateway.errors import InputError, UsageError
from gateway.locale import say, say_as
from gateway.pki.loading import Kind, holds, load_certificates, read_all
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.pki.objects.crl import read_crl
from gateway.pki.objects.description import CrlDescription, Description, describe, describe_crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import PolicyInputs, Purpose, Question
from gateway.pki.trust import Trust
from gateway.report import to_plain, verdict_of

app = new_app(say("Show, verify and lint certificates."), no_args_is_help=True)

_Json = Annotated[bool, typer.Option("--json", help=say("Print JSON, one object to a line."))]


class Use(StrEnum):
    ANY = "any"
    SIGNING = "signing"
    TIMESTAMPING = "timestamping"


@app.command()
def show(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help=say("Certificates, CRLs or bundles."))
    ],
    as_json: _Json = False,
) -> None:
    """Print the fields of certificates and CRLs. Nothing is verified."""
    status = Exit.DONE
    for file in files:
        try:
            descriptions = _describe(file)
        except InputError as error:
            status = _unreadable(file, error, as_json)
            continue
        for found in descriptions:
            if as_json:
                print(json_text({"file": str(file), **to_plain(found)}))
            else:
                print("\n".join(description_lines(found)))
    raise typer.Exit(status)


@app.command()
@with_groups
def verify(
    file: Annotated[
        Path, typer.Argument(metavar="CERT", help=say("A certificate, alone or with its chain."))
    ],
    *,
    trusting: TrustOptions,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="OID", help=say("An acceptable policy. See --explicit-policy.")),
    ] = None,
    explicit_policy: Annotated[
        bool, typer.Option("--explicit-policy", help=say("The path must be valid for an acceptable policy."))
    ] = False,
    inhibit_policy_mapping: Annotated[
        bool, typer.Option("--inhibit-policy-mapping", help=say("Let no CA map one policy to another."))
    ] = False,
    inhibit_any_policy: Annotated[
        bool, typer.Option("--inhibit-any-policy", help=say("Let anyPolicy in a certificate match nothing."))
    ] = False,
    purpose: Annotated[Use, typer.Option(help=say("What the key must be fit for."))] = Use.ANY,
    eku: Annotated[
        list[str] | None, typer.Option(metavar="OID", help=say("An extended key usage that it must have."))
    ] = None,
    as_json: _Json = False,
) -> None:
    """Check a certificate's dates, its path to a trust anchor, and revocation."""
    inputs = PolicyInputs(
        policies=_oids(policy),
        explicit_policy=explicit_policy,
        inhibit_policy_mapping=inhibit_policy_mapping,
        inhibit_any_policy=inhibit_any_policy,
    )
    settings = trusting.settings
    try:
        bundle = _read(file)
    except InputError as error:
        raise typer.Exit(_unreadable(file, error, as_json)) from error
    now = datetime.now(UTC)
    moment = trusting.moment or now
    question = Question(
        certificate=_leaf(file, bundle),
        at=moment,
        proven=True,  # the user names the time, so no signer can have backdated it
        now=max(now, moment),
        purpose=Purpose[purpose.name],
        evidence=Evidence(tuple(bundle)),
        extended_key_usages=_oids(eku),
        policy_inputs=None if inputs == PolicyInputs() else inputs,
    )
    raise typer.Exit(_report(file, question, Trust(settings), as_json))


app.command(
    "lint",
    help=say("Check certificates and CRLs against the MUST rules of STB 34.101.19, sections 6, 7 and 9."),
)(lint)


def _report(file: Path, question: Question, trust: Trust, as_json: bool) -> Exit:
    decision, summary = trust.judge(question), question.certificate.summary
    checks = decision.checks + trust.warnings
    verdict = verdict_of(checks)
    if as_json:
        fields = {
            "file": str(file),
            "verdict": verdict,
            "at": question.at,
            "certificate": summary,
            "chain": [each.summary for each in decision.chain],
            "checks": checks,
        }
        print(json_text({name: to_plain(value) for name, value in fields.items()}))
    else:
        named = say("{name} (serial {serial})", name=summary.name, serial=summary.serial)
        typer.echo(f"{one_line(file)}: {verdict_text(verdict, 'stamp_verdict')}")
        typer.echo("  " + padded(say_as("fact", "certificate"), 14) + one_line(named))
        typer.echo("  " + padded(say_as("fact", "judged at"), 14) + time_text(question.at))
        typer.echo("\n".join(check_lines(checks, "  ", verbose=True)))
    return Exit.of_verdict(verdict)


def _read(file: Path) -> list[Certificate]:
    return load_certificates(read_input(file) if is_standard(file) else file)


def _describe(file: Path) -> list[Description | CrlDescription]:
    if file.is_dir():
        return [describe(each) for each in load_certificates(file)]
    data = read_input(file)
    has_crls = holds(data, Kind.CRL)
    certificates = read_all(data, Kind.CERTIFICATE, read_certificate, str(file), needed=not has_crls)
    crls = read_all(data, Kind.CRL, lambda der: describe_crl(read_crl(der)), str(file), needed=False)
    return [*map(describe, certificates), *crls]


def _unreadable(file: Path, error: InputError, as_json: bool) -> Exit:
    if as_json:
        print(json_text({"file": str(file), "error": str(error)}))
    return complain(error)


def _leaf(file: Path, bundle: list[Certificate]) -> Certificate:
    """The one certificate that issued none of the others, wherever it stands."""
    leaves = [
        each
        for each in bundle
        if not any(other.issuer.key == each.subject.key for other in bundle if other != each)
    ]
    if len(leaves) != 1:
        raise UsageError(
            say(
                "{file} holds {count} certificates that are not one chain; verify one at a time",
                file=file,
                count=len(bundle),
            )
        )
    return leaves[0]


def _oids(given: list[str] | None) -> frozenset[str]:
    for text in given or ():
        if not ber.DOTTED.fullmatch(text.strip()):
            raise UsageError(say("{text} is not an OID; write it like 1.2.643.100.113.1", text=repr(text)))
    return frozenset(text.strip() for text in given or ())
