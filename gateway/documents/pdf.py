"""Knowing a PDF when one sees it. Reading one takes the extra `pdf`."""

import re

_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,1024}%PDF-")


def looks_like_pdf(data: bytes) -> bool:
    """By its beginning alone, since a CMS with a PDF inside has the same header a few octets in."""
    return bool(_HEADER.match(data))
