"""An explanation as files and as text."""

import itertools
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gateway.conformance.explain.model import Comparison, Explanation
from gateway.conformance.octets import first_difference

_SHOWN_OCTETS, _CONTEXT = 2000, 40
_OUTCOMES = {True: "matches", False: "DOES NOT MATCH", None: "not compared"}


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
        note = f"the octets could not be saved: {error.filename or parent}: {error.strerror}"
        return replace(explanation, notes=(*explanation.notes, note))
    return replace(explanation, signatures=signatures)


def explanation_lines(explanation: Explanation) -> Iterator[str]:
    """They hold the document's own text, so the caller makes them safe for a terminal."""
    for signature in explanation.signatures:
        yield f"  Explanation of signature {signature.number} at {signature.location}"
        for comparison in signature.comparisons:
            algorithm = f" ({comparison.algorithm})" if comparison.algorithm else ""
            yield f"    {comparison.name}, {comparison.subject}: {_OUTCOMES[comparison.matches]}{algorithm}"
            yield from (f"      {label:<13} {text}" for label, text in _facts(comparison) if text)
    yield from (f"  Explanation: {note}" for note in explanation.notes)


def _facts(comparison: Comparison) -> Iterator[tuple[str, str | None]]:
    yield "stated", comparison.stated
    yield "computed", comparison.computed
    for at, cause in enumerate(comparison.causes):
        yield "and" if at else "likely cause", f"{cause.message} [{cause.code}]"
    yield from (("or else", f"{cause.message} [{cause.code}]") for cause in comparison.alternatives)
    yield "note", comparison.note
    if (octets := comparison.octets) is None:
        return
    if (signed := comparison.signed_octets) is not None:
        at = first_difference(octets, signed)
        yield "differs at", f"octet {at}"
        yield "  the rules", _around(octets, at)
        yield "  the signer", _around(signed, at)
    elif comparison.matches is not True:
        yield "text", octets[:_SHOWN_OCTETS].decode(errors="ignore") + "…" * (len(octets) > _SHOWN_OCTETS)
    yield "octets", f"{len(octets)}" + (f", in {comparison.file}" if comparison.file else "")
    yield "the signer's", comparison.signed_file and f"{len(signed or b'')}, in {comparison.signed_file}"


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
