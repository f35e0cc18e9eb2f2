"""Seeded changes to signed octets."""

import random
from contextlib import suppress

from gateway.errors import InputError


def flipped(data, part, count, seed=1):
    """Copies of `data`, each with one bit of `part` changed."""
    dice, start = random.Random(seed), data.index(part)
    for _ in range(count):
        at = start + dice.randrange(len(part))
        yield data[:at] + bytes([data[at] ^ 1 << dice.randrange(8)]) + data[at + 1 :]


def assert_no_change_holds(verifier, data, *parts, count=25, **options):
    """`data` is valid, and no change to any of these parts of it is."""
    assert verifier.verify(data, **options).verdict == "valid"
    for part in parts:
        for changed in flipped(data, part, count):
            with suppress(InputError):
                assert verifier.verify(changed, **options).verdict != "valid", changed
