"""The powers of attorney that the stand-in authority knows, and the files that hold them."""

import re
import tomllib
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

from gateway import limits
from gateway.authority import emchd
from gateway.authority.model import Identity
from gateway.authority.rules import plain_snils, require_well_formed
from gateway.customs.fields import MOSCOW
from gateway.documents.files import PathLike, read_file
from gateway.documents.reader import looks_like_xml
from gateway.documents.text import decode_text, read_json
from gateway.errors import InputError, UsageError
from gateway.locale import joined, say
from gateway.pki.objects.names import plain_inn

_DIGITS = {"inn": 12, "snils": 11, "innle": 10}
_TIMES = {"valid_from": time.min, "valid_until": time.max, "revoked_at": time.min}
_KEYS = ("mcd_id", "inn_principal", *_DIGITS, "powers", *_TIMES)
_STARTS_AS_JSON = re.compile(r"\s*(\{|\[\s*[{\]])")


@dataclass(frozen=True, slots=True, kw_only=True)
class Power:
    """One principal's grant to one representative. A document with several gives one for each pair."""

    mcd_id: str
    inn_principal: str
    representative: Identity
    powers: tuple[str, ...] = ()
    valid_from: datetime | None = None
    valid_until: datetime | None = None
    revoked_at: datetime | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "inn_principal", plain_inn(self.inn_principal))


def load_powers(path: PathLike) -> list[Power]:
    """From TOML, JSON or an EMCHD_1 document, told apart by content."""
    data = read_file(path, limits.POWER_BYTES)
    try:
        if looks_like_xml(data):
            return powers_in(emchd.read_emchd(data))
        return [_power(entry, number) for number, entry in enumerate(_entries(data), 1)]
    except InputError as error:
        raise type(error)(joined(": ", [path, error])) from error


def powers_in(document: emchd.Emchd) -> list[Power]:
    if document.jointly and len(document.representatives) > 1:
        raise InputError(
            say("its representatives act only together, which a query about one signer cannot confirm")
        )
    inns = [inn for each in document.principals if (inn := each.identity.innle or each.identity.inn)]
    if not inns:
        raise InputError(say("it gives no principal's INN, so no signature could name it"))
    if len(inns) * len(document.representatives) > 10_000:
        raise InputError(say("it has more than 10000 pairs of a principal and a representative"))
    codes, (start, end) = tuple(each.code for each in document.powers), document.term
    return [
        Power(
            mcd_id=document.mcd_id,
            inn_principal=inn,
            representative=each.identity,
            powers=codes,
            valid_from=start,
            valid_until=end,
        )
        for inn in inns
        for each in document.representatives
    ]


def _entries(data: bytes) -> list[Any]:
    text = decode_text(data, say("the file"))
    if not text.strip():
        raise InputError(say("the file is empty"))
    try:
        plain = read_json(data, say("the file")) if _STARTS_AS_JSON.match(text) else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            say("the file is neither XML, JSON nor well-formed TOML: {error}", error=error)
        ) from error
    if isinstance(plain, dict) and plain.keys() <= {"power"}:
        plain = plain.get("power", [])
    return plain if isinstance(plain, list) else [plain]


def _power(entry: Any, number: int) -> Power:
    try:
        if not isinstance(entry, dict):
            raise UsageError(say("it must be a table of keys and values"))
        if strange := sorted(entry.keys() - set(_KEYS)):
            raise UsageError(
                say(
                    "the key {strange} is not one of {keys}",
                    strange=repr(strange[0][:40]),
                    keys=", ".join(_KEYS),
                )
            )
        mcd_id, inn_principal = _string(entry, "mcd_id"), _string(entry, "inn_principal")
        if not mcd_id or not inn_principal:
            raise UsageError(say("mcd_id and inn_principal are both needed"))
        require_well_formed(mcd_id, inn_principal)
        codes = entry.get("powers", [])
        if not isinstance(codes, list) or not all(isinstance(each, str) for each in codes):
            raise UsageError(say("powers must be a list of strings"))
        return Power(
            mcd_id=mcd_id,
            inn_principal=inn_principal,
            representative=_representative(entry),
            powers=tuple(each.strip() for each in codes),
            **{key: _moment(entry.get(key), key) for key in _TIMES},
        )
    except UsageError as error:
        raise InputError(say("power {number}: {error}", number=number, error=error)) from error


def _representative(entry: dict[str, Any]) -> Identity:
    numbers = {key: plain_snils(_string(entry, key)) or None for key in _DIGITS}
    for key, digits in numbers.items():
        if digits and not re.fullmatch(
            f"[0-9]{{{_DIGITS[key]}}}", plain_inn(digits) if key == "innle" else digits
        ):
            raise UsageError(say("{key} must have {digits} digits", key=key, digits=_DIGITS[key]))
    if not any(numbers.values()):
        raise UsageError(say("the representative needs an inn, a snils or an innle"))
    return Identity(**numbers)


def _string(entry: dict[str, Any], key: str) -> str:
    value = entry.get(key)
    if value is not None and not isinstance(value, str):
        raise UsageError(say("{key} needs quotation marks, which keep leading zeros", key=key))
    return (value or "").strip()


def _moment(value: Any, key: str) -> datetime | None:
    """A date is a whole day in Moscow; a time without a zone is in UTC."""
    try:
        if isinstance(value, str):
            text = value.strip()
            value = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
        if isinstance(value, datetime):
            return value if value.tzinfo else value.replace(tzinfo=UTC)
        return None if value is None else datetime.combine(value, _TIMES[key], MOSCOW)
    except (ValueError, TypeError) as error:
        raise UsageError(
            say("{key} must be written like 2025-03-01 or 2025-03-01T12:00:00Z", key=key)
        ) from error
