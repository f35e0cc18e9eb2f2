"""When a signature needs a power of attorney, and what its two fields look like."""

import re
from datetime import datetime

from gateway.customs.fields import MOSCOW
from gateway.customs.identifiers import INN, UUID, checked_inn
from gateway.errors import UsageError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.names import INNLE, plain_inn

_SINCE = datetime(2023, 9, 1, tzinfo=MOSCOW)


def needs_power_of_attorney(certificate: Certificate) -> bool:
    """The certificate's part of section 9, step 1.22. The application decides the rest."""
    return certificate.not_before >= _SINCE and not (certificate.subject.get(INNLE) or "").strip()


def is_valid_inn(inn: str) -> bool:
    return _has_form_of_inn(inn) and checked_inn(plain := plain_inn(inn)) == plain


def require_well_formed(mcd_id: str | None, inn_principal: str | None) -> None:
    """Refuse, before anything is signed, fields that no authority would confirm. Both may be None."""
    if mcd_id is None and inn_principal is None:
        return
    if mcd_id is None or inn_principal is None:
        raise UsageError(say("a power of attorney needs both --mcd-id and --inn-principal"))
    if fault := describe_malformed(mcd_id, inn_principal):
        raise UsageError(fault)
    if not is_valid_inn(inn_principal):
        raise UsageError(
            say(
                "the principal's INN {inn_principal} has wrong check digits; look for a typing error",
                inn_principal=inn_principal,
            )
        )


def describe_malformed(mcd_id: str, inn_principal: str) -> str | None:
    if not UUID.fullmatch(mcd_id):
        return say(
            "the power of attorney's number {mcd_id} is not a UUID of 8-4-4-4-12 hexadecimal digits",
            mcd_id=repr(mcd_id[:60]),
        )
    if not _has_form_of_inn(inn_principal):
        return say(
            "the principal's INN {inn_principal} is not 10 or 12 digits that start with a region code",
            inn_principal=repr(inn_principal[:60]),
        )
    return None


def plain_snils(snils: str) -> str:
    """Certificates have 11 digits; documents and people write 123-456-789 00."""
    return re.sub(r"[-\s]", "", snils)


def _has_form_of_inn(text: str) -> bool:
    """No region has the code 00."""
    return bool(INN.fullmatch(text)) and not plain_inn(text).startswith("00")
