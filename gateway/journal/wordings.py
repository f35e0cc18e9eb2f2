"""The columns `wording`, by which a stored sentence can be shown in another language than English.

They are outside the seals: a wording counts only if it says the sealed English.
"""

import json
from contextlib import suppress
from typing import Any

from zlib_ng import zlib_ng as zlib

from gateway.locale import Text
from gateway.locale.storing import all_reworded, reworded, wording_of, wordings_in


def of_note(note: str | None) -> str | None:
    return json.dumps(wording_of(note)) if isinstance(note, Text) else None


def note_in(row: Any) -> str | None:
    note: str | None = row.note
    if note and row.wording:
        with suppress(ValueError, TypeError):
            return reworded(note, json.loads(row.wording))
    return note


def of_report(report: dict[str, Any]) -> bytes | None:
    return (
        zlib.compress(json.dumps(found, check_circular=False).encode(), 2)
        if (found := wordings_in(report))
        else None
    )


def read_report(data: bytes, wording: bytes | None) -> dict[str, Any]:
    report: dict[str, Any] = json.loads(data)
    if wording:
        with suppress(zlib.error, ValueError, TypeError):  # type: ignore[arg-type]
            report = all_reworded(report, json.loads(zlib.decompress(wording)))
    return report
