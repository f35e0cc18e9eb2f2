"""join-URI-References of Canonical XML 1.1, 2.4: RFC 3986, 5.2, for a base that may itself be relative."""

import re

_PARTS = re.compile(r"([^:/?#]+:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?")


def join(base: str, reference: str) -> str:
    scheme, authority, path, query = _split(reference)
    base_scheme, base_authority, base_path, base_query = _split(base)
    if scheme or authority:
        return (scheme or base_scheme) + authority + remove_dot_segments(path) + query
    if not path:
        return base_scheme + base_authority + base_path + (query or base_query)
    if not path.startswith("/"):
        if base_path.rpartition("/")[2] == ".." or (base_authority and not base_path):
            base_path += "/"
        path = base_path[: base_path.rfind("/") + 1] + path
    return base_scheme + base_authority + remove_dot_segments(path) + query


def remove_dot_segments(path: str) -> str:
    """Unlike RFC 3986, this keeps the leading ../ of a relative path and merges repeated slashes."""
    absolute = path.startswith("/")
    segments = path.split("/")
    kept: list[str] = []
    for segment in segments:
        if segment == ".." and kept and kept[-1] != "..":
            kept.pop()
        elif segment not in ("", ".") and not (segment == ".." and absolute):
            kept.append(segment)
    is_folder = bool(kept) and segments[-1] in ("", ".", "..")
    return "/" * absolute + "/".join(kept) + "/" * is_folder


def _split(uri: str) -> tuple[str, ...]:
    """Scheme, authority, path and query, each with its delimiter. The fragment is dropped."""
    parts = _PARTS.match(uri)
    assert parts  # every part is optional
    return parts.groups("")
