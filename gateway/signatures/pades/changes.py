"""What was appended to a PDF after a signature, and whether the signature still speaks for the pages."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.reader import RawPdfPath
from pyhanko.sign import diff_analysis as diff
from pyhanko.sign.diff_analysis.rules_api import Context
from pyhanko.sign.fields import MDPPerm

from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.reasons.pdf import PdfReason
from gateway.report import Check
from gateway.signatures.cades.attributes.notes import listed
from gateway.signatures.pades.document import BLANK, Pdf, reading
from gateway.signatures.pades.fields import SignedField, may_show, signature_fields
from gateway.signatures.pades.pages import (
    first_changed_page,
    has_other_settings,
    has_restacked_annotations,
    redrawn_fields,
)

COVERAGE, CLAUSE = "coverage", "ISO 32000-1, 12.8"
_STORE_DEPTH = 4  # DSS, VRI, one entry, its list, a stream


class Changes(NamedTuple):
    checks: tuple[Check, ...]
    uncovered: tuple[str, ...] = ()
    """What a viewer may show that the signature does not cover."""


class _ValidationDataRule(diff.WhitelistRule):
    """Any change within the DSS, which nothing shows. pyHanko's own rule refuses an updated VRI entry."""

    def apply(self, old: Any, new: Any) -> Iterator[diff.ReferenceUpdate]:
        for path, reference in _store_references(old):  # one that a page uses too stays unexplained there
            yield diff.ReferenceUpdate(reference, context_checked=Context.from_absolute(old, path))
        for _, reference in _store_references(new):
            if old.is_ref_unassignable(reference):
                yield diff.ReferenceUpdate(reference)


class _FormRule(diff.FormUpdatingRule):
    """pyHanko's also reports what it would allow, so every field with an appearance would seem changed."""

    def apply(self, old: Any, new: Any) -> Iterator[tuple[diff.ModificationLevel, diff.FormUpdate]]:
        written = new.explicit_refs_in_revision()
        return (each for each in super().apply(old, new) if each[1].updated_ref in written)


_UNSEEN = diff.ModificationLevel.LTA_UPDATES
_POLICY = diff.StandardDiffPolicy(
    global_rules=[
        diff.CatalogModificationRule(),
        diff.DocInfoRule().as_qualified(_UNSEEN),
        diff.XrefStreamRule().as_qualified(_UNSEEN),
        diff.ObjectStreamRule().as_qualified(_UNSEEN),
        diff.MetadataUpdateRule().as_qualified(_UNSEEN),
        _ValidationDataRule().as_qualified(_UNSEEN),
    ],
    form_rule=_FormRule(
        [diff.SigFieldCreationRule(), diff.SigFieldModificationRule(), diff.GenericFieldModificationRule()]
    ),
)


def changes_after(pdf: Pdf, signed: SignedField, is_last: bool) -> Changes:
    """`is_last` tells that no other signer answers for what came later."""
    if signed.revision is None:
        return _unexplained(
            say("the signed octets are not a whole revision of the PDF with this signature in it")
        )
    if not pdf.data[signed.end :].strip(BLANK):
        return Changes(
            (Check.passed(COVERAGE, say("nothing was added to the PDF after the signature"), CLAUSE),)
        )
    try:
        with reading():
            return _analysed(pdf, signed, signed.revision, is_last)
    except LimitError:
        raise
    except InputError as error:
        return _unexplained(
            say("the PDF was changed after signing, and the change cannot be analysed: {error}", error=error)
        )


def ambiguity_of(pdf: Pdf, signed: SignedField) -> Iterator[Check]:
    """Whoever prepared the file may have shown the signer one text, and meant another for its readers."""
    if signed.revision is not None and (cause := pdf.ambiguity(signed.revision)):
        message = say("viewers may show the signed PDF differently: {cause}", cause=cause)
        yield Check.indeterminate(COVERAGE, PdfReason.PDF_AMBIGUOUS, message, CLAUSE)


def _analysed(pdf: Pdf, signed: SignedField, revision: int, is_last: bool) -> Changes:
    if page := first_changed_page(pdf.at(revision), pdf.at(pdf.last_revision)):
        message = say("page {page} was changed, added or removed after signing", page=page)
        check = Check.failed(COVERAGE, PdfReason.PDF_PAGES_CHANGED, message, CLAUSE)
        return Changes((check,), (say("the later changes to the pages"),))
    if pdf.has_strays_after(signed.end, revision):
        return _unexplained(say("data that is no readable part of the PDF was appended after signing"))
    if has_other_settings(pdf.at(revision), pdf.at(pdf.last_revision)):
        return _unexplained(say("the PDF's encryption, or how its form is drawn, was changed after signing"))
    result = _POLICY.review_file(pdf.reader, revision, signed.locked_fields, signed.permission)
    if isinstance(result, diff.SuspiciousModification):
        cause = ascii(str(result).partition("\n")[0][:200])
        return _unexplained(
            say(
                "the PDF was changed after signing, perhaps by a comment, and may show something else: "
                "{cause}",
                cause=cause,
            )
        )
    if has_restacked_annotations(pdf.at(revision), pdf.at(pdf.last_revision)):
        return _unexplained(say("comments or fields were put in another order after signing"))
    if pdf.at(revision).is_completed_after(signed.end):
        return _unexplained(say("an object that the signed PDF only named was supplied after signing"))
    if signed.permission is MDPPerm.NO_CHANGES and result.modification_level > _UNSEEN:
        message = say("the signer forbade any change to the PDF, and it was filled in or signed afterwards")
        check = Check.failed(COVERAGE, PdfReason.PDF_CHANGE_FORBIDDEN, message, CLAUSE)
        return Changes((check,), (say("the later changes"),))
    changes = _form_changes(pdf, revision, result.changed_form_fields, is_last)
    if pdf.reader.is_ambiguous_after(signed.end, revision):
        return _unexplained(say("what was added after signing can be read in more than one way"))
    return changes


def _form_changes(pdf: Pdf, revision: int, changed: set[str], is_last: bool) -> Changes:
    """A later signer's stamp can lie over anything, so it is no less a change than a filled field."""
    known = {each.idnum for _, each in signature_fields(pdf.at(revision))}
    present = list(signature_fields(pdf.reader))
    filled = changed - {name for name, _ in present}
    stamps = {
        name
        for name, each in present
        if (name in changed or each.idnum not in known) and may_show(each.get_object())
    }
    for name, is_signature in redrawn_fields(pdf.at(revision), pdf.at(pdf.last_revision)):
        (stamps if is_signature else filled).add(name)
    note = Check.indeterminate if is_last else Check.warning
    checks, uncovered = [], []
    if fields := listed(sorted(filled)):
        message = say("these form fields were changed after signing: {fields}", fields=fields)
        checks.append(note(COVERAGE, PdfReason.PDF_FORM_CHANGED, message, CLAUSE))
        uncovered.append(say("the later values of the form fields {fields}", fields=fields))
    if fields := listed(sorted(stamps)):
        message = say(
            "visible stamps were put on the pages after signing, in these fields: {fields}", fields=fields
        )
        checks.append(note(COVERAGE, PdfReason.PDF_STAMP_ADDED, message, CLAUSE))
        uncovered.append(say("the later stamps in the fields {fields}", fields=fields))
    message = say("what was added later does not show: signatures, time stamps, validation data or metadata")
    return Changes(tuple(checks) or (Check.passed(COVERAGE, message, CLAUSE),), tuple(uncovered))


def _unexplained(message: str) -> Changes:
    check = Check.indeterminate(COVERAGE, PdfReason.PDF_CHANGE_UNEXPLAINED, message, CLAUSE)
    return Changes((check,), (say("the later changes"),))


def _store_references(document: Any) -> Iterator[tuple[RawPdfPath, generic.Reference]]:
    root, seen = document.root, set()
    waiting: list[tuple[tuple[str | int, ...], Any]] = [((), root.raw_get("/DSS"))] if "/DSS" in root else []
    while waiting:
        path, value = waiting.pop()
        if isinstance(value, generic.IndirectObject):
            yield RawPdfPath("/Root", "/DSS", *path), value.reference
            if value.idnum in seen:
                continue
            seen.add(value.idnum)
            value = value.get_object()
        if len(path) <= _STORE_DEPTH and isinstance(value, dict | list):
            members = dict.items(value) if isinstance(value, dict) else enumerate(list.__iter__(value))
            waiting += (((*path, key), each) for key, each in members)
