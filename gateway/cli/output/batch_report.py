"""A batch's summary as text, JSON or CSV. The files are streamed, so a batch of any size fits."""

import csv
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from gateway.cli.exits import Exit, one_line
from gateway.cli.language import as_data, chosen, json_text, shown, untranslated
from gateway.cli.output.history_text import cause, unsigned_line
from gateway.customs.rules.findings import Finding
from gateway.journal.records import Item
from gateway.locale import ENGLISH, joined, say, say_as, say_count
from gateway.pipeline.summary import Summary, outcome_of
from gateway.reasons.pipeline import PipelineReason

_FIELDS = ("id", "reason", "note", "direction", "document_type", "document_id", "envelope_id", "route")
_COLUMNS = ("file", "outcome", "known", *_FIELDS, "destination", "integrity_only", "warnings")
_LISTED = 50
_TROUBLES = {
    "rejected": say_as("outcome", "rejected"),
    "held": say_as("outcome", "held"),
    "pending": say_as("outcome", "pending"),
}
_UNANCHORED = say(
    "No trust anchor is configured, so our own signatures were checked for integrity and "
    "certificate dates only."
)


def exit_of(summary: Summary) -> Exit:
    if summary.rejected:
        return Exit.REJECTED
    return Exit.PENDING if summary.held or summary.pending else Exit.DONE


def print_text(summary: Summary, items: Iterable[Item], dry_run: bool) -> None:
    troubles = summary.rejected + summary.held + summary.pending
    _list_files(items, min(troubles, _LISTED), min(summary.warned, _LISTED))
    if troubles > _LISTED:
        print(shown(say("... and {count} more; --csv or --json lists them all", count=troubles - _LISTED)))
    print(*map(shown, _totals(summary, dry_run)), sep="\n")


def _totals(summary: Summary, dry_run: bool) -> Iterator[str]:
    sent = summary.delivered
    first = say("{count} would be delivered", count=sent) if dry_run else say("{count} delivered", count=sent)
    others = (
        (summary.duplicate, say("{count} duplicate", count=summary.duplicate)),
        (summary.rejected, say("{count} rejected", count=summary.rejected)),
        (summary.held, say("{count} held", count=summary.held)),
        (summary.pending, say("{count} pending", count=summary.pending)),
    )
    yield say_count(
        "{count} file in {seconds} s: {outcomes}",
        "{count} files in {seconds} s: {outcomes}",
        summary.total,
        seconds=f"{summary.seconds:.1f}",
        outcomes=joined(", ", [first, *(text for count, text in others if count)]),
    )
    if summary.awaiting_signature:
        yield unsigned_line(summary.awaiting_signature)
    if summary.awaiting_permit:
        yield say_count(
            "{count} declaration leaves when customs has opened its procedure.",
            "{count} declarations leave when customs has opened their procedures.",
            summary.awaiting_permit,
        )
        yield say(
            "Keep `eais watch --inbox DIR` running to take the answers; `eais declarations` shows them."
        )
    if summary.warned:
        yield say("Files with warnings: {count}. --json lists every warning.", count=summary.warned)
    if summary.known:
        yield say("{count} had been submitted before, and none is delivered twice.", count=summary.known)
    if summary.integrity_only:
        yield _UNANCHORED
    if dry_run:
        yield say("This was a dry run: nothing was delivered or recorded.")
    elif summary.held or summary.pending > summary.awaiting_signature + summary.awaiting_permit:
        yield say(
            "The rest are safe in the journal. Run this again, or `eais retry`, once the cause is gone."
        )


def _list_files(items: Iterable[Item], troubles: int, warned: int) -> None:
    """Each kind has its own allowance, so that warnings cannot crowd out a rejection."""
    told: set[Finding] = set()  # a gap in the configuration gives every file the same warning
    for item in items:
        if not (troubles or warned):
            return
        if troubles and outcome_of(item) in _TROUBLES:
            troubles -= 1
            print(one_line(f"{item.name}: {shown(_TROUBLES[outcome_of(item)])}{cause(item.carrier)}"))
        is_quoted = item.message.reason == PipelineReason.BROKEN_RULE
        warnings = item.warnings if warned and not is_quoted else ()
        if warnings and (first := Finding(**warnings[0])) not in told:
            warned -= 1
            text = say("warning 1 of {count}: {warning}", count=len(warnings), warning=first)
            print(one_line(f"{item.name}: {shown(text)}"))
            if first.line is None:
                told.add(first)


def print_json(summary: Summary, items: Iterable[Item], dry_run: bool) -> None:
    head = {**asdict(summary), "dry_run": dry_run, "warning": _UNANCHORED if summary.integrity_only else None}
    sys.stdout.write(json_text(head)[:-1] + ', "files": [')
    for number, item in enumerate(items):
        sys.stdout.write(", " * bool(number) + json_text(_row(item)))
    print("]}")


def print_csv(summary: Summary, items: Iterable[Item], dry_run: bool) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    # Excel needs the mark to recognise UTF-8, but to a plain reader it is part of the first column's name.
    if chosen.of_data != ENGLISH:
        sys.stdout.write("\ufeff")
    writer = csv.writer(sys.stdout)
    writer.writerow(_COLUMNS)
    for row in map(_row, items):
        if dry_run and row["outcome"] == "delivered":  # a CSV has no other place to say that it was one
            row["outcome"] = "would_be_sent"
        row["warnings"] = " ".join(dict.fromkeys(Finding(**each).code for each in row["warnings"]))
        writer.writerow(map(_cell, as_data(row).values()))
    if summary.integrity_only:
        print(shown(_UNANCHORED), file=sys.stderr)


def _row(item: Item) -> dict[str, Any]:
    own = {"file": item.name, "outcome": outcome_of(item), "known": item.known, "warnings": item.warnings}
    return {name: own[name] if name in own else getattr(item.carrier, name) for name in _COLUMNS}


def _cell(value: object) -> str:
    """A spreadsheet runs a cell that starts like a formula."""
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else untranslated(value)
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t") else text
