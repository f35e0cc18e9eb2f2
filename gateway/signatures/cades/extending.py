"""Taking signatures to the levels T, LT and LTA."""

from collections.abc import Iterator, Sequence
from functools import partial

from gateway.crypto.identifiers import read_digest
from gateway.signatures.advanced import Extension, Level, Position
from gateway.signatures.cades import editing
from gateway.signatures.cades.archive import add_archive_stamp
from gateway.signatures.cades.container import Container, open_container
from gateway.signatures.cades.examining import examine_container
from gateway.signatures.content import Contents
from gateway.signatures.examination import Examination, Findings
from gateway.signatures.facts import Attr
from gateway.signatures.long_term import gather
from gateway.signatures.strength import lasting_digest


def extend(data: bytes, contents: Contents, extension: Extension) -> bytes:
    container, findings = open_for_adding(data, contents, extension)
    everyone = [(index,) for index in range(len(findings.signatures))]
    return raised(container, everyone, extension).signed.encode()


def open_for_adding(data: bytes, contents: Contents, extension: Extension) -> tuple[Container, Findings]:
    container = open_container(data, contents, extension.pool)
    findings = examine_container(container)
    editing.require_open(container, findings)
    return container, findings


def raised(container: Container, positions: Sequence[Position], extension: Extension) -> Container:
    """These signatures, with their countersignatures, at the level. Only a first-rank one can be archived."""
    if extension.level.reaches(Level.T):
        findings = examine_container(container)
        for position in [each for at in positions for each in _unstamped(found_at(findings, at), at)]:
            container = editing.changed_at(container, position, extension.require_stamper().stamp_signature)
    if extension.level.reaches(Level.LT):
        container = _with_validation_data(container, positions, extension)
    if extension.level.reaches(Level.LTA):
        for position in positions:
            container = _archived(container, position, extension)
        # The new stamps must be trusted too, and their authority may be another than the signature's.
        container = _with_validation_data(container, positions, extension)
    return container


def found_at(findings: Findings, position: Position) -> Examination:
    found = findings.signatures[position[0]]
    for index in position[1:]:
        found = found.countersignatures[index]
    return found


def _unstamped(found: Examination, position: Position) -> Iterator[Position]:
    """A countersignature under an archive stamp can no longer change, and that stamp dates it."""
    if found.protected_by:
        return
    if found.facts and not found.facts.has(Attr.SIGNATURE_TIME_STAMP):
        yield position
    for index, counter in enumerate(found.countersignatures):
        yield from _unstamped(counter, (*position, index))


def _with_validation_data(
    container: Container, positions: Sequence[Position], extension: Extension
) -> Container:
    findings = examine_container(container)
    for position in positions:
        container = editing.with_evidence(container, gather(found_at(findings, position), extension))
    return container


def _archived(container: Container, position: Position, extension: Extension) -> Container:
    digest = lasting_digest(read_digest(editing.signer_at(container, position).digest_algorithm))
    container = editing.with_digest(container, digest)
    stamp = partial(add_archive_stamp, container, digest=digest, stamper=extension.require_stamper())
    return editing.changed_at(container, position, stamp)
