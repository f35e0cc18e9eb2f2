"""A verification report on a terminal."""

from collections.abc import Iterable, Iterator

import typer

from gateway.cli.exits import one_line
from gateway.pki.moments import time_text
from gateway.report import CertificateSummary, Check, Report, SignatureReport, Status, TimeSource, Verdict

_VERDICT_COLOURS = {Verdict.VALID: "green", Verdict.INVALID: "red", Verdict.INDETERMINATE: "yellow"}
_STATUS_COLOURS = {Status.PASSED: "green", Status.FAILED: "red"}
_TIME_SOURCES = {
    TimeSource.TIMESTAMP: "proven by a time stamp",
    TimeSource.CLAIMED: "the signer's own claim",
    TimeSource.VERIFICATION: "the time of verification",
}
_INTACT = {True: "intact", False: "not intact", None: "integrity unknown"}


def verdict_text(verdict: Verdict) -> str:
    return typer.style(verdict.upper(), fg=_VERDICT_COLOURS[verdict], bold=True)


def report_lines(name: str, report: Report, *, verbose: bool = False) -> Iterator[str]:
    """Lines with colour codes, which `typer.echo` drops unless it writes to a terminal."""
    caveat = ", for a part only" if report.partial and report.verdict is Verdict.VALID else ""
    yield f"{one_line(name)}: {verdict_text(report.verdict)}{caveat}"
    yield from check_lines(report.checks, "  ", verbose)
    for number, signature in enumerate(report.signatures, 1):
        yield from _signature_lines(f"Signature {number}", signature, "  ", verbose)


def check_lines(checks: Iterable[Check], indent: str, verbose: bool) -> Iterator[str]:
    """Those that passed are shown only if `verbose`."""
    for check in checks:
        if verbose or check.status is not Status.PASSED:
            status = typer.style(f"{check.status:<14}", fg=_STATUS_COLOURS.get(check.status, "yellow"))
            cited = ", ".join(filter(None, (check.reason, check.clause)))
            yield f"{indent}{status}{one_line(check.message)}" + (f" [{cited}]" if cited else "")


def _signature_lines(title: str, signature: SignatureReport, indent: str, verbose: bool) -> Iterator[str]:
    traits = (
        signature.format,
        signature.packaging,
        signature.level,
        signature.algorithm,
        _INTACT[signature.intact],
    )
    yield f"{indent}{title}: {verdict_text(signature.verdict)} ({', '.join(filter(None, traits))})"
    indent += "  "
    for label, text in _facts(signature):
        yield f"{indent}{one_line(label):<13} {one_line(text)}"
    yield from check_lines(signature.checks, indent, verbose)
    for stamp in signature.timestamps:
        source = f" from {one_line(stamp.authority.name)}" if stamp.authority else ""
        when = f" of {time_text(stamp.time)}" if stamp.time else ""
        yield f"{indent}Time stamp{when}{source}: {verdict_text(stamp.verdict)} ({one_line(stamp.kind)})"
        yield from check_lines(stamp.checks, indent + "  ", verbose)
    for number, counter in enumerate(signature.countersignatures, 1):
        yield from _signature_lines(f"Countersignature {number}", counter, indent, verbose)


def _facts(signature: SignatureReport) -> Iterator[tuple[str, str]]:
    if signature.signer:
        yield "signer", _who(signature.signer)
        yield "issuer", " < ".join(each.name for each in signature.chain[1:]) or signature.signer.issuer
    if signature.claimed_time and signature.time_source is not TimeSource.CLAIMED:
        yield "claimed time", time_text(signature.claimed_time)
    if signature.judged_at and signature.time_source:
        label = "judged at" if signature.time_source is TimeSource.VERIFICATION else "signed at"
        yield label, f"{time_text(signature.judged_at)} ({_TIME_SOURCES[signature.time_source]})"
    for covered in signature.covered:
        place = f" at {covered.path}" if covered.path else ""
        yield "covers" if signature.intact else "should cover", covered.description + place
    if power := signature.power_of_attorney:
        yield "on behalf of", f"INN {power.inn_principal or '?'}, power of attorney {power.mcd_id or '?'}"
    yield from signature.attributes


def _who(signer: CertificateSummary) -> str:
    numbers = {"INNLE": signer.innle, "INN": signer.inn, "SNILS": signer.snils, "serial": signer.serial}
    return f"{signer.name} ({', '.join(f'{label} {value}' for label, value in numbers.items() if value)})"
