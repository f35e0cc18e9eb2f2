"""An explanation as files and as text."""

import itertools
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gateway.conformance.explain.model import Cause, Comparison, Explanation
from gateway.conformance.octets import first_difference
from gateway.errors import system_cause
from gateway.locale import ENGLISH, say, say_as, translated

_SHOWN_OCTETS, _CONTEXT = 2000, 40
_OUTCOMES = {True: say_as("digest", "matches"), False: say("DOES NOT MATCH"), None: say("not compared")}


def save(explanation: Explanation, name: str, parent: Path | None) -> Explanation:
    """Write the octets into a new folder, under `parent` or else the temporary one. A failure is a note."""
    if not explanation.signatures:
        return explanation
    try:
        folder = _new_folder(re.sub(r"[^\w.-]|^[.-]", "_", name)[:50], parent)
        signatures = tuple(
            replace(each, comparisons=tuple(_saved(one, folder, each.number) for one in each.comparisons))
            for each in explanation.signatures
        )
    except OSError as error:
        note = say(
            "the octets could not be saved: {filename}: {cause}",
            filename=error.filename or parent,
            cause=system_cause(error),
        )
        return replace(explanation, notes=(*explanation.notes, note))
    return replace(explanation, signatures=signatures)


def explanation_lines(explanation: Explanation, language: str = ENGLISH) -> Iterator[str]:
    """They hold the document's own text, so the caller makes them safe for a terminal."""
    for signature in explanation.signatures:
        heading = say(
            "Explanation of signature {number} at {location}",
            number=signature.number,
            location=signature.location,
        )
        yield "  " + translated(heading, language)
        for comparison in signature.comparisons:
            algorithm = f" ({comparison.algorithm})" if comparison.algorithm else ""
            subject, outcome = translated([comparison.subject, _OUTCOMES[comparison.matches]], language)
            yield f"    {comparison.name}, {subject}: {outcome}{algorithm}"
            facts = translated(list(_facts(comparison)), language)
            yield from (f"      {label:<13} {text}" for label, text in facts if text)
    for note in explanation.notes:
        yield "  " + translated(say("Explanation: {note}", note=note), language)


def _facts(comparison: Comparison) -> Iterator[tuple[str, str | None]]:
    yield say_as("explain", "stated"), comparison.stated
    yield say_as("explain", "computed"), comparison.computed
    for at, cause in enumerate(comparison.causes):
        yield say_as("explain", "and") if at else say_as("explain", "likely cause"), _coded(cause)
    yield from ((say_as("explain", "or else"), _coded(cause)) for cause in comparison.alternatives)
    yield say_as("explain", "note"), comparison.note
    if (octets := comparison.octets) is None:
        return
    if (signed := comparison.signed_octets) is not None:
        at = first_difference(octets, signed)
        yield say_as("explain", "differs at"), say("octet {at}", at=at)
        yield "  " + say_as("explain", "the rules"), _around(octets, at)
        yield "  " + say_as("explain", "the signer"), _around(signed, at)
    elif comparison.matches is not True:
        text = octets[:_SHOWN_OCTETS].decode(errors="ignore") + "…" * (len(octets) > _SHOWN_OCTETS)
        yield say_as("explain", "text"), text
    yield say_as("explain", "octets"), _size(octets, comparison.file)
    if comparison.signed_file:
        yield say_as("explain", "the signer's"), _size(signed or b"", comparison.signed_file)


def _coded(cause: Cause) -> str:
    return cause.message + f" [{cause.code}]"


def _size(octets: bytes, file: str | None) -> str:
    return say("{count}, in {file}", count=len(octets), file=file) if file else str(len(octets))


def _around(octets: bytes, at: int) -> str:
    start = max(at - _CONTEXT, 0)
    while start and 0x80 <= octets[start] < 0xC0:  # not from the middle of a character
        start -= 1
    end = at + _CONTEXT
    while end < min(len(octets), at + _CONTEXT + 3) and 0x80 <= octets[end] < 0xC0:
        end += 1
    return octets[start:end].decode(errors="backslashreplace")


def _new_folder(name: str, parent: Path | None) -> Path:
    if parent is None:
        return Path(tempfile.mkdtemp(prefix=f"eais-explain-{name}-"))
    parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        folder = parent / (f"{name}.explain-{number}" if number > 1 else f"{name}.explain")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _saved(comparison: Comparison, folder: Path, number: int) -> Comparison:
    stem = f"signature-{number}-{comparison.name}"
    return replace(
        comparison,
        file=_written(folder / f"{stem}.bin", comparison.octets),
        signed_file=_written(folder / f"{stem}-as-signed.bin", comparison.signed_octets),
    )


def _written(path: Path, octets: bytes | None) -> str | None:
    if octets is None:
        return None
    path.write_bytes(octets)
    return str(path)
