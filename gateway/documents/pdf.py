"""Knowing a PDF when one sees it. Reading one takes the extra `pdf`."""

import re

# Viewers look for the header in the first kilobyte, as after a web server's warning or an editor's BOM.
_LATE_HEADER = re.compile(rb".{1,1024}?%PDF-\d\.\d[\s%]", re.DOTALL)
# A CMS or an archive (ZIP, RAR, 7z, gzip, tar) with a PDF inside has that header a few octets in.
_CONTAINER = re.compile(
    rb"\x30.{1,9}\x06.\x2a\x86\x48\x86\xf7\x0d|PK\x03\x04|Rar!|7z\xbc\xaf|\x1f\x8b|.{257}ustar", re.DOTALL
)


def looks_like_pdf(data: bytes) -> bool:
    return data.startswith(b"%PDF-") or bool(_LATE_HEADER.match(data) and not _CONTAINER.match(data))
