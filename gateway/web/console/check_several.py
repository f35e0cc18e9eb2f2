"""Checking several dropped files, or an archive: a verdict for each file or pair, and one for them all."""

from collections.abc import Iterator, Sequence
from typing import Any

from gateway import limits
from gateway.errors import LimitError
from gateway.locale import say
from gateway.report import Report, Verdict
from gateway.signatures.pairs.checking import Checked, verify_groups
from gateway.signatures.pairs.finding import Group, Member, groups
from gateway.verifier import Verifier
from gateway.viewing.protocol import Protocol, protocol_of
from gateway.web.http.bodies import Upload


def check_several(
    verifier: Verifier, documents: Sequence[Upload], content: Upload | None
) -> tuple[dict[str, Any], list[Protocol]]:
    """Where the content was named, all the documents are its signatures."""
    members = tuple(map(_member, documents))
    found = [Group(_member(content), members)] if content else groups(members)
    files, protocols, verdicts, is_partial = [], [], [], False
    for each in _bounded(verify_groups(verifier.verify, found)):
        report = each.outcome if isinstance(each.outcome, Report) else None
        verdicts.append(report.verdict if report else Verdict.INVALID)
        is_partial |= bool(report and report.partial)
        names = [member.name for member in each.group.members]
        error = None if report else str(each.outcome)
        files.append({"names": names, "report": report and report.to_dict(), "error": error})
        protocols.append(protocol_of(each.file.name, each.data(), each.outcome, each.others()))
    verdict = Verdict.worst(verdicts)
    return {
        "files": files,
        "verdict": "partial" if is_partial and verdict is Verdict.VALID else verdict,
    }, protocols


def _member(upload: Upload) -> Member:
    return Member.of_bytes(upload.file_name or upload.key, upload.data)


def _bounded(outcomes: Iterator[Checked]) -> Iterator[Checked]:
    for number, each in enumerate(outcomes):
        if number == limits.CHECKED_FILES:
            most = limits.CHECKED_FILES
            raise LimitError(
                say("there are more files than the limit of {limit}; use eais verify", limit=most)
            )
        yield each
