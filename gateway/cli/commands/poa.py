"""`eais poa`"""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated

import typer

from gateway import limits
from gateway.authority.emchd import Emchd, Party, read_emchd
from gateway.authority.grantors import judge_signed
from gateway.cli.app import new_app
from gateway.cli.exits import Exit, one_line
from gateway.cli.language import json_text, padded, shown
from gateway.cli.options.groups import with_groups
from gateway.cli.options.trust import TrustOptions
from gateway.cli.output.report_text import report_lines
from gateway.cli.streams import read_input, source_of
from gateway.documents.files import read_file
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError, UsageError
from gateway.locale import joined, say, say_as
from gateway.report import Report, to_plain
from gateway.verifier import Verifier

app = new_app(no_args_is_help=True)
_TERMS = {
    "not_started": say_as("term", "not started"),
    "ended": say_as("term", "ended"),
    "running": say_as("term", "running"),
}


@app.callback()  # without one, Typer would make the only subcommand the command itself
def poa() -> None:
    """Machine-readable powers of attorney (EMCHD_1)."""


@app.command()
@with_groups
def show(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("An EMCHD_1 document."))],
    signature: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help=say("Its detached CMS signature. May be repeated.")),
    ] = None,
    *,
    trusting: TrustOptions,
    as_json: Annotated[bool, typer.Option("--json", help=say("Print one JSON object."))] = False,
) -> None:
    """Show who gives which powers to whom. With --signature, also verify that the grantor signed it."""
    if trusting != TrustOptions(at=trusting.at) and not signature:
        raise UsageError(say("there is nothing to verify; name the detached signature with --signature"))
    content, moment = read_file(source_of(file), limits.POWER_BYTES), trusting.moment
    try:
        document = read_emchd(content)
    except InputError as error:
        raise type(error)(joined(": ", (file, error))) from error
    report = None
    if signature:
        verifier = trusting.verifier()
        report = judge_signed(document, content, (_verify(verifier, each, content) for each in signature))
    term = _term(document, moment or datetime.now(UTC))
    if as_json:
        plain = {"file": str(file), **to_plain(document), "term": term, "verification": to_plain(report)}
        print(json_text(plain, default=date.isoformat))
    else:
        for label, text in _facts(document, term):
            print(f"{padded(label, 15)}{one_line(text)}")
        unchecked = [shown(say("Signature: not checked; name it with --signature"))]
        typer.echo(
            "\n".join(["", *(report_lines(say("Signature"), report, verbose=True) if report else unchecked)])
        )
    raise typer.Exit(Exit.of_verdict(report.verdict) if report else Exit.DONE)


def _verify(verifier: Verifier, path: Path, content: bytes) -> Report:
    data = read_input(path)
    try:
        if looks_like_xml(data):  # its references may point anywhere but at the document
            raise InputError(say("this is XML, and the signature of a power of attorney is a CMS"))
        return verifier.verify(data, content=content)
    except InputError as error:
        raise type(error)(joined(": ", (path, error))) from error


def _term(document: Emchd, now: datetime) -> str:
    start, end = document.term
    return "not_started" if now < start else "ended" if now > end else "running"


def _facts(document: Emchd, term: str) -> Iterator[tuple[str, str]]:
    yield say_as("power", "number"), document.mcd_id
    period = say_as("period", "{start} to {end}", start=document.issued, end=document.expires)
    yield say_as("power", "term"), f"{shown(period)} ({shown(_TERMS[term])})"
    yield say_as("power", "revocation"), say("not checked; only the register knows")
    for party in document.principals:
        yield from _party(say_as("power", "principal"), party)
    for party in document.delegators:
        yield from _party(say("handed on by"), party)
    if document.parent_id:
        yield say("based on"), document.parent_id
    for party in document.representatives:
        yield from _party(say_as("power", "representative"), party)
    for grant in document.powers:
        yield say_as("power", "power"), f"{grant.code}: {grant.title}"
        yield from ((say("  limited to"), each) for each in grant.restrictions)
    if document.powers_text:
        yield say("powers as text"), " ".join(document.powers_text.split())
    traits = {
        say("the representatives act only together"): document.jointly,
        say("may be handed on"): document.may_delegate,
        say("says that a notary certified it"): document.notarized,
    }
    yield from ((say_as("power", "note"), text) for text, applies in traits.items() if applies)


def _party(label: str, party: Party) -> Iterator[tuple[str, str]]:
    yield label, f"{party.name} ({shown(str(party.identity) or say('no INN'))})"
    for agent in party.agents:
        yield from _party(say("  jointly by") if party.jointly else say("  acting by"), agent)
