"""Signatures in PDF files (ISO 32000-1, 12.8; ETSI EN 319 142-1; Recommendation 37, annex B.5).

pyHanko reads and writes the PDF. The CMS in it is made and examined as a detached CAdES signature.
"""

from gateway.signatures.pades import pyhanko_fixes  # noqa: F401  # before anything else uses pyHanko
from gateway.signatures.pades.examining import examine
from gateway.signatures.pades.extending import extend
from gateway.signatures.pades.signing import cosign, countersign, sign

__all__ = ["cosign", "countersign", "examine", "extend", "sign"]
