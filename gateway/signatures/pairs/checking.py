"""Verifying pairs, and everything in a folder or an archive. No file is passed over."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from gateway.documents.archive import is_litter, limit_nesting, looks_like_zip, open_archive
from gateway.documents.pairs import File, base_name, is_signature_name, limit_signature_files
from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError, UnsupportedError, UsageError, system_cause
from gateway.locale import joined, say
from gateway.reasons.signature import Reason
from gateway.report import Check, Report, SignatureReport
from gateway.signatures.content import Content
from gateway.signatures.pairs.finding import Group, Member, groups
from gateway.signatures.sniffing import signed_file
from gateway.signatures.unsupported import refusal_of

Fault = InputError | UnsupportedError | UsageError
FAULTS = (InputError, UnsupportedError, UsageError)
UNSIGNED = say("the file has no signature in it, and no signature file beside it")


class Verify(Protocol):
    def __call__(self, data: bytes, *, content: bytes | Path | None = None) -> Report: ...


@dataclass(frozen=True, slots=True)
class Checked:
    """The outcome for a lone file or a pair. Its files can be read only until the next one is asked for."""

    group: Group
    outcome: Report | Fault

    @property
    def file(self) -> Member:
        """The one that has the signature, or the first of them."""
        return (*self.group.signatures, self.group.file)[0]

    @property
    def content(self) -> Member | None:
        return self.group.file if self.group.signatures else None

    def data(self) -> bytes | None:
        """Of `file`, or None if that cannot be read."""
        with suppress(InputError):
            return None if self.file.is_pipe else self.file.read()
        return None

    def others(self) -> dict[str, Content]:
        """A pair's content and its further signature files, by name."""
        found = {}
        for each in (self.group.file, *self.group.signatures[1:]) if self.content else ():
            with suppress(InputError):
                found[base_name(each.name)] = Content(each.source())
        return found


def verify_pair(verify: Verify, content: bytes | Path, signatures: Sequence[File]) -> Report:
    """One report, in which the signers of all the files are co-signers."""
    limit_signature_files(len(signatures))
    found, checks, seen = list[SignatureReport](), list[Check](), set[bytes]()
    for each in signatures:
        name = base_name(each.name)
        if each.data in seen:
            message = say("{name} is a copy of another signature file, and adds no signer", name=name)
            checks.append(Check.warning("placement", Reason.DUPLICATE_SIGNATURE, message))
            continue
        seen.add(each.data)
        if looks_like_xml(each.data) or looks_like_pdf(each.data):  # it could be valid without the content
            raise InputError(say("{name} is not a CMS signature", name=name))
        try:
            report = verify(each.data, content=content)
        except InputError as error:
            if len(signatures) == 1:
                raise
            raise InputError(joined(": ", (name, error))) from error
        origin = (say("from file"), name)
        found += (replace(one, attributes=(origin, *one.attributes)) for one in report.signatures)
        checks += (check for check in report.checks if check not in checks)
    return Report(signatures=tuple(found), checks=tuple(checks))


def verify_groups(verify: Verify, found: Iterable[Group], depth: int = 0) -> Iterator[Checked]:
    """A plain ZIP archive that nobody signed as a whole stands for its files."""
    for group in found:
        try:
            if group.signatures:
                limit_signature_files(len(group.signatures))
                signatures = [File(each.name, each.read()) for each in group.signatures]
                yield Checked(group, verify_pair(verify, group.file.source(), signatures))
            elif is_plain_archive(data := group.file.read()):
                yield from verify_archive(verify, group.file, data, depth)
            else:
                yield Checked(group, _verify_lone(verify, group.file.name, data))
        except FAULTS as error:
            if group.file.entry:
                group.file.entry.budget.spend()  # raises if the whole archive is past its limits
            yield Checked(group, error)


def is_plain_archive(data: bytes) -> bool:
    return looks_like_zip(data) and not refusal_of(data)


def verify_archive(verify: Verify, file: Member, data: bytes, depth: int = 0) -> Iterator[Checked]:
    """Raises InputError if the archive as a whole cannot be read."""
    limit_nesting(depth + 1)
    with open_archive(data, inside=file.entry) as entries:
        if not entries:
            raise InputError(say("the archive is empty"))
        members = [Member.of_entry(each, file.name) for each in entries]
        yield from verify_groups(verify, groups(members), depth + 1)


def verify_folder(verify: Verify, folder: Path) -> Iterator[Checked]:
    """With its subfolders and hidden files. Raises InputError if it has no files."""
    if not (members := list(_members(folder, {folder.resolve()}))):
        raise InputError(say("the folder has no files"))
    return verify_groups(verify, groups(members))


def _members(folder: Path, seen: set[Path]) -> Iterator[Member]:
    try:
        paths = sorted(folder.iterdir())
        kinds = [(path, path.is_dir(), path.is_file()) for path in paths if not is_litter(path.name)]
    except OSError as error:
        yield Member.unreadable(str(folder), system_cause(error))
        return
    for path, is_folder, is_file in kinds:
        if is_file:
            yield Member.of_path(path)
        elif not is_folder:  # a pipe would block
            yield Member.unreadable(str(path), say("this is not a regular file"))
        elif not is_litter(f"{path.name}/") and (real := path.resolve()) not in seen:
            seen.add(real)
            yield from _members(path, seen)


def _verify_lone(verify: Verify, name: str, data: bytes) -> Report:
    try:
        return verify(data)
    except (InputError, UnsupportedError):
        if is_signature_name(name) or refusal_of(data) or looks_signed(data):
            raise
    return Report(checks=(Check.failed("signature", Reason.NO_SIGNATURE, UNSIGNED),))


def looks_signed(data: bytes) -> bool:
    """Whether it is a CMS, or XML or a PDF with a signature in it."""
    with suppress(InputError):
        return signed_file(Content(data)) is not None
    return False
