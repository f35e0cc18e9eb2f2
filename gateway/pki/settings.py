"""What the user trusts, and where revocation data may come from."""

from dataclasses import dataclass
from pathlib import Path

from gateway.documents.files import PathLike

Source = PathLike | bytes
"""A file, a folder of files, or the content of a file. DER, PEM, base64 and PKCS#7 bundles alike."""


@dataclass(frozen=True, slots=True, kw_only=True)
class TrustSettings:
    anchors: tuple[Source, ...] = ()
    """The only roots of trust. Those of the system are never used."""
    certs: tuple[Source, ...] = ()
    """Certificates that may complete a path. They are not trusted."""
    crls: tuple[Source, ...] = ()
    ocsp_responses: tuple[Source, ...] = ()
    revocation: bool = True
    fetch: bool = False
    """Follow the addresses in certificates that already chain to an anchor."""
    ocsp_urls: tuple[str, ...] = ()
    """Responders to ask in order, with or without `fetch`."""
    crl_urls: tuple[str, ...] = ()
    """CRLs to download, with or without `fetch`."""
    cache_dir: Path | None = None
    """Keeps downloads from one run to the next."""
