"""`eais poa`"""

import json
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
from gateway.cli.options.groups import with_groups
from gateway.cli.options.trust import TrustOptions
from gateway.cli.output.report_text import report_lines
from gateway.cli.streams import read_input, source_of
from gateway.documents.files import read_file
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError, UsageError
from gateway.report import Report, to_plain
from gateway.verifier import Verifier

app = new_app(no_args_is_help=True)


@app.callback()  # without one, Typer would make the only subcommand the command itself
def poa() -> None:
    """Machine-readable powers of attorney (EMCHD_1)."""


@app.command()
@with_groups
def show(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An EMCHD_1 document.")],
    signature: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Its detached CMS signature. May be repeated.")
    ] = None,
    *,
    trusting: TrustOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show who gives which powers to whom. With --signature, also verify that the grantor signed it."""
    if trusting != TrustOptions(at=trusting.at) and not signature:
        raise UsageError("there is nothing to verify; name the detached signature with --signature")
    content, moment = read_file(source_of(file), limits.POWER_BYTES), trusting.moment
    try:
        document = read_emchd(content)
    except InputError as error:
        raise type(error)(f"{file}: {error}") from error
    report = None
    if signature:
        verifier = trusting.verifier()
        report = judge_signed(document, content, (_verify(verifier, each, content) for each in signature))
    term = _term(document, moment or datetime.now(UTC))
    if as_json:
        plain = {"file": str(file), **to_plain(document), "term": term, "verification": to_plain(report)}
        print(json.dumps(plain, default=date.isoformat))
    else:
        for label, text in _facts(document, term):
            print(f"{label:<15}{one_line(text)}")
        unchecked = ["Signature: not checked; name it with --signature"]
        typer.echo(
            "\n".join(["", *(report_lines("Signature", report, verbose=True) if report else unchecked)])
        )
    raise typer.Exit(Exit.of_verdict(report.verdict) if report else Exit.DONE)


def _verify(verifier: Verifier, path: Path, content: bytes) -> Report:
    data = read_input(path)
    try:
        if looks_like_xml(data):  # its references may point anywhere but at the document
            raise InputError("this is XML, and the signature of a power of attorney is a CMS")
        return verifier.verify(data, content=content)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error


def _term(document: Emchd, now: datetime) -> str:
    start, end = document.term
    return "not_started" if now < start else "ended" if now > end else "running"


def _facts(document: Emchd, term: str) -> Iterator[tuple[str, str]]:
    yield "number", document.mcd_id
    yield "term", f"{document.issued} to {document.expires} ({term.replace('_', ' ')})"
    yield "revocation", "not checked; only the register knows"
    for party in document.principals:
        yield from _party("principal", party)
    for party in document.delegators:
        yield from _party("handed on by", party)
    if document.parent_id:
        yield "based on", document.parent_id
    for party in document.representatives:
        yield from _party("representative", party)
    for grant in document.powers:
        yield "power", f"{grant.code}: {grant.title}"
        yield from (("  limited to", each) for each in grant.restrictions)
    if document.powers_text:
        yield "powers as text", " ".join(document.powers_text.split())
    traits = {
        "the representatives act only together": document.jointly,
        "may be handed on": document.may_delegate,
        "says that a notary certified it": document.notarized,
    }
    yield from (("note", text) for text, applies in traits.items() if applies)


def _party(label: str, party: Party) -> Iterator[tuple[str, str]]:
    yield label, f"{party.name} ({str(party.identity) or 'no INN'})"
    for agent in party.agents:
        yield from _party("  jointly by" if party.jointly else "  acting by", agent)
