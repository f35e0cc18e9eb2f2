"""XAdES (STB 34.101.80, section 10), and plain XMLDSig as the case without properties."""

from gateway.signatures.xades.examining import examine
from gateway.signatures.xades.writing.operations import cosign, countersign, extend, sign

__all__ = ["cosign", "countersign", "examine", "extend", "sign"]
