"""The forms of the numbers by which parties, powers of attorney and customs offices are known."""

import re

INN = re.compile("[0-9]{10}|[0-9]{12}")
UUID = re.compile("[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
CUSTOMS_CODE = re.compile("[0-9]{8}")
_INN_WEIGHTS = (3, 7, 2, 4, 10, 3, 5, 9, 4, 6, 8)


def checked_inn(inn: str) -> str:
    """With the right check digits: one ends a company's 10 digits, and two a person's 12.

    Nearly every run meets an INN, and importing stdnum for it would add a tenth to a cold start.
    """
    digits = inn[: 9 if len(inn) == 10 else 10]
    while len(digits) < len(inn):
        weighted = zip(digits, _INN_WEIGHTS[-len(digits) :], strict=True)
        digits += str(sum(int(digit) * weight for digit, weight in weighted) % 11 % 10)
    return digits
