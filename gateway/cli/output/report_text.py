"""A verification report on a terminal."""

from collections.abc import Iterable, Iterator

import typer

from gateway.cli.exits import one_line
from gateway.cli.language import padded, shown, word
from gateway.locale import joined, say, say_as, standard_name
from gateway.pki.moments import time_text
from gateway.report import CertificateSummary, Check, Report, SignatureReport, Status, TimeSource, Verdict

_VERDICT_COLOURS = {Verdict.VALID: "green", Verdict.INVALID: "red", Verdict.INDETERMINATE: "yellow"}
_STATUS_COLOURS = {Status.PASSED: "green", Status.FAILED: "red"}
_TIME_SOURCES = {
    TimeSource.TIMESTAMP: say("proven by a time stamp"),
    TimeSource.CLAIMED: say("the signer's own claim"),
    TimeSource.VERIFICATION: say("the time of verification"),
}
_INTACT = {True: say("intact"), False: say("not intact"), None: say("integrity unknown")}
_OF_FILE = {
    Verdict.VALID: say_as("file", "valid"),
    Verdict.INVALID: say_as("file", "invalid"),
    Verdict.INDETERMINATE: say_as("file", "indeterminate"),
}


def verdict_text(verdict: Verdict, table: str | None = None) -> str:
    """Of a whole file, or else by a table of titles, since the Russian agrees with what is judged."""
    text = word(table, verdict) if table else shown(_OF_FILE[verdict])
    return typer.style(text.upper(), fg=_VERDICT_COLOURS[verdict], bold=True)


def report_lines(name: str, report: Report, *, verbose: bool = False) -> Iterator[str]:
    """Lines with colour codes, which `typer.echo` drops unless it writes to a terminal."""
    caveat = (
        ", " + shown(say("for a part only")) if report.partial and report.verdict is Verdict.VALID else ""
    )
    yield f"{one_line(name)}: {verdict_text(report.verdict)}{caveat}"
    yield from check_lines(report.checks, "  ", verbose)
    for number, signature in enumerate(report.signatures, 1):
        yield from _signature_lines(shown(say("Signature {number}", number=number)), signature, "  ", verbose)


def check_lines(checks: Iterable[Check], indent: str, verbose: bool) -> Iterator[str]:
    """Those that passed are shown only if `verbose`."""
    for check in checks:
        if verbose or check.status is not Status.PASSED:
            status = typer.style(
                padded(word("status", check.status), 14), fg=_STATUS_COLOURS.get(check.status, "yellow")
            )
            cited = ", ".join(map(shown, filter(None, (check.reason, standard_name(check.clause)))))
            yield f"{indent}{status}{one_line(check.message)}" + (f" [{cited}]" if cited else "")


def _signature_lines(title: str, signature: SignatureReport, indent: str, verbose: bool) -> Iterator[str]:
    traits = (
        signature.format,
        signature.packaging and word("packaging", signature.packaging),
        signature.level,
        standard_name(signature.algorithm),
        _INTACT[signature.intact],
    )
    verdict = verdict_text(signature.verdict, "verdict")
    yield f"{indent}{title}: {verdict} ({', '.join(map(shown, filter(None, traits)))})"
    indent += "  "
    for label, text in _facts(signature):
        yield f"{indent}{padded(one_line(label), 13)} {one_line(text)}"
    yield from check_lines(signature.checks, indent, verbose)
    for stamp in signature.timestamps:
        heading = (
            say("Time stamp of {time}", time=time_text(stamp.time)) if stamp.time else say("Time stamp"),
            *([say_as("stamp", "from {name}", name=stamp.authority.name)] if stamp.authority else []),
        )
        verdict = verdict_text(stamp.verdict, "stamp_verdict")
        yield f"{indent}{one_line(joined(' ', heading))}: {verdict} ({one_line(stamp.kind)})"
        yield from check_lines(stamp.checks, indent + "  ", verbose)
    for number, counter in enumerate(signature.countersignatures, 1):
        title = shown(say("Countersignature {number}", number=number))
        yield from _signature_lines(title, counter, indent, verbose)


def _facts(signature: SignatureReport) -> Iterator[tuple[str, str]]:
    if signature.signer:
        yield say_as("fact", "signer"), _who(signature.signer)
        yield (
            say_as("fact", "issuer"),
            " < ".join(each.name for each in signature.chain[1:]) or signature.signer.issuer,
        )
    if signature.claimed_time and signature.time_source is not TimeSource.CLAIMED:
        yield say_as("fact", "claimed time"), time_text(signature.claimed_time)
    if signature.judged_at and signature.time_source:
        label = (
            say_as("fact", "judged at")
            if signature.time_source is TimeSource.VERIFICATION
            else say_as("fact", "signed at")
        )
        yield label, f"{time_text(signature.judged_at)} ({shown(_TIME_SOURCES[signature.time_source])})"
    for covered in signature.covered:
        what = covered.description
        if covered.path:
            what = say_as("coverage", "{what} at {path}", what=what, path=covered.path)
        yield say_as("fact", "covers") if signature.intact else say_as("fact", "should cover"), what
    if power := signature.power_of_attorney:
        yield (
            say_as("fact", "on behalf of"),
            say(
                "INN {inn}, power of attorney {number}",
                inn=power.inn_principal or "?",
                number=power.mcd_id or "?",
            ),
        )
    yield from signature.attributes


def _who(signer: CertificateSummary) -> str:
    numbers = {
        say_as("fact", "INNLE"): signer.innle,
        say_as("fact", "INN"): signer.inn,
        say_as("fact", "SNILS"): signer.snils,
        say_as("fact", "serial"): signer.serial,
    }
    known = (f"{shown(label)} {value}" for label, value in numbers.items() if value)
    return f"{signer.name} ({', '.join(known)})"
