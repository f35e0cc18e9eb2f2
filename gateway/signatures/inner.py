"""Signed content that is itself signed, and that the outer format takes as mere octets.

Whoever is told "valid" goes on to unpack the content, so a broken signature in it must not pass. Trust in
the inner signer is another matter: the outer signer answers for the content.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gateway import limits
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import joined, say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.content import ContentReason
from gateway.reasons.pdf import PdfReason
from gateway.report import Check, Extent, Status, Verdict
from gateway.signatures.content import Content, Contents
from gateway.signatures.examination import Examination, Findings, everyone
from gateway.signatures.formats import examine
from gateway.signatures.sniffing import signed_file
from gateway.signatures.trust_checks import TrustChecker

_NAME = "inner_signature"
_CONTENT = say("the signed content")


def warn_if_empty(found: Examination) -> Examination:
    """Signing nothing is sound, and is more likely a fault in the signer's program than its intent."""
    for each in found.report.covered:
        if each.extent in (Extent.TEXT, Extent.DATA) and each.octets is not None and not each.octets.strip():
            message = (
                say("the signed {path} is empty", path=each.path)
                if each.path
                else say("the signed content is empty")
            )
            checks = (*found.report.checks, Check.warning("content", ContentReason.EMPTY_CONTENT, message))
            found = replace(found, report=replace(found.report, checks=checks))
    return found


@dataclass(slots=True)
class InnerSignatures:
    """Serves one file. `judge` should make none of the demands that are meant for the outer signers."""

    judge: TrustChecker
    pool: Sequence[Certificate]
    _files: int = 0
    _signatures: int = 0

    def checks(self, findings: Findings, depth: int = 1) -> Iterator[Check]:
        where = say("the signed content at depth {depth}", depth=depth) if depth > 1 else _CONTENT
        for content in _opaque(findings.signatures):
            try:
                inner = self._open(content, depth)
            except (InputError, UnsupportedError) as error:
                message = say(
                    "{where} looks signed itself, and cannot be checked: {error}", where=where, error=error
                )
                yield Check.indeterminate(_NAME, ContentReason.INNER_SIGNATURE_UNCHECKED, message)
                if self._is_spent:
                    return
                continue
            for number, found in enumerate(inner.signatures, 1):
                yield self._check(found, say("signature {number} within {where}", number=number, where=where))
                yield from _later_changes(found, number)
            for each in inner.checks if inner.signatures else ():
                if each.is_problem:  # such as parts that only the outer signature covers
                    yield Check(
                        _NAME,
                        Status.WARNING,
                        each.reason,
                        say("within {where}, {message}", where=where, message=each.message),
                    )
            yield from self.checks(inner, depth + 1)

    @property
    def _is_spent(self) -> bool:
        return self._files > limits.INNER_FILES or self._signatures > limits.SIGNATURES

    def _open(self, content: Content, depth: int) -> Findings:
        if (data := signed_file(content)) is None:
            return Findings()
        if depth >= limits.SIGNATURE_NESTING:
            raise LimitError(
                say("signatures nest deeper than the limit of {limit}", limit=limits.SIGNATURE_NESTING)
            )
        self._files += 1
        findings = Findings() if self._is_spent else examine(data, Contents(), self.pool)
        self._signatures += sum(1 for _ in everyone(findings.signatures))
        if self._is_spent:
            raise LimitError(
                say(
                    "the file holds more than the limit of {files} signed files or {signatures} signatures",
                    files=limits.INNER_FILES,
                    signatures=limits.SIGNATURES,
                )
            )
        return findings

    def _check(self, found: Examination, what: str) -> Check:
        if found.certificate:
            what += say(", by {name},", name=found.certificate.subject.short)
        if fault := next(_faults(found), None):
            return Check.failed(
                _NAME,
                ContentReason.INNER_SIGNATURE_BROKEN,
                say("{what} is broken: {fault}", what=what, fault=fault),
            )
        if not found.report.intact:
            cause: str = joined("; ", (each.message for each in found.report.problems()))
            message = say(
                "{what} cannot be checked unless it is verified by itself: {cause}", what=what, cause=cause
            )
            return Check.warning(_NAME, ContentReason.INNER_SIGNATURE_UNCHECKED, message)
        report = self.judge.signature(found)
        if report.verdict is Verdict.VALID:
            return Check.passed(_NAME, say("{what} is intact, and its signer is trusted", what=what))
        cause = next((each.message for each in report.problems()), say("no trust anchor is reached"))
        return Check.warning(
            _NAME,
            ContentReason.INNER_SIGNER_NOT_TRUSTED,
            say("{what} is intact, but {cause}", what=what, cause=cause),
        )


def _later_changes(found: Examination, number: int) -> Iterator[Check]:
    """The outer signature covers them, and a reader of the PDF may take them for the inner signer's."""
    for each in found.report.checks:
        if isinstance(each.reason, PdfReason) and each.status is Status.WARNING:
            message = say(
                "signature {number} of the signed PDF does not cover all that it shows: {message}",
                number=number,
                message=each.message,
            )
            yield Check.warning(_NAME, each.reason, message)


def _opaque(signatures: Sequence[Examination]) -> list[Content]:
    """What intact signatures cover as octets or as text. Co-signers' content is listed once."""
    contents: list[Content] = []
    for found in (each for each in everyone(signatures) if each.report.intact):
        texts = (each.content for each in found.report.covered if each.extent is Extent.TEXT)
        contents += (*found.opaque, *(Content(each) for each in texts if each))
    return list({each.source: each for each in contents}.values())


def _faults(signature: Examination) -> Iterator[str]:
    """What is wrong whoever is trusted, in a signature, its countersignatures and their time stamps."""
    for found in everyone([signature]):
        checks = [
            check for each in found.stamps if each.report.intact is False for check in each.report.checks
        ]
        yield from (each.message for each in (*found.report.checks, *checks) if each.status is Status.FAILED)
