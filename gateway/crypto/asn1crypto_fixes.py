"""Corrections to asn1crypto 1.5. They are made to its classes, since pyhanko-certvalidator uses them too."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from asn1crypto import core, keys


@cache
def fix_asn1crypto() -> None:
    keys.PublicKeyInfo._spec_callbacks["public_key"] = _public_key_spec
    for kind in (core.Asn1Value, core.Choice, core.Primitive, core.Sequence, core.SequenceOf):
        kind.dump = _keeping_octets(kind.dump)


def _public_key_spec(info: keys.PublicKeyInfo) -> object:
    """asn1crypto raises KeyError on any key algorithm that it does not know, GOST and bign among them."""
    try:
        return keys.PublicKeyInfo._public_key_spec(info)
    except KeyError:
        return core.OctetBitString, None


def _keeping_octets(dump: Callable[[Any, bool], bytes]) -> Callable[[Any, bool], bytes]:
    """asn1crypto takes any length that ends in 0x80 for an indefinite one, and encodes the value afresh.

    That changes signed octets, or raises on a member that nobody needs. A value that has no header gets a
    new one around the contents that it has. Only an indefinite length comes with a trailer.
    """

    @wraps(dump)
    def keeping(self: Any, force: bool = False) -> bytes:
        if self._header and self._header[-1] == 0x80 and not self._trailer:
            self._header = None
        return dump(self, force)

    return keeping
