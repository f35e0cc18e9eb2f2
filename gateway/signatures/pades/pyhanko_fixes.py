"""What pyHanko has to do differently for the files that people have."""

import logging
import re
import warnings
from typing import IO, Any

from pyhanko.pdf_utils import generic

_PLAIN = re.compile(rb"[!\"$-~]*")
_ESCAPE = re.compile(rb"#([0-9A-Fa-f]{2})")


class _SpelledName(generic.NameObject):
    """Written back as it was read, so that a page which we update still finds its fonts."""

    spelling: bytes

    def write_to_stream(self, stream: IO[bytes], handler: Any = None, container_ref: Any = None) -> None:
        stream.write(b"/" + self.spelling)


def _decode_name(spelling: bytes) -> generic.NameObject:
    """Russian software leaves Cyrillic unescaped in names, often in Windows-1251. Viewers take that."""
    if _PLAIN.fullmatch(spelling):
        return generic.NameObject("/" + spelling.decode())
    octets = _ESCAPE.sub(lambda found: bytes.fromhex(found[1].decode()), spelling)
    name = _SpelledName("/" + octets.decode(errors="surrogateescape"))
    name.spelling = spelling
    return name


generic._decode_name = _decode_name  # type: ignore[assignment]
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")  # as it imports cryptography
for _logger in map(logging.getLogger, ("pyhanko", "fontTools")):
    if _logger.level == logging.NOTSET:  # they log tracebacks for what the report says in words
        _logger.setLevel(logging.CRITICAL)
