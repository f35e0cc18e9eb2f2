"""CAdES (STB 34.101.80, section 9; ETSI EN 319 122-1), and the plain CMS signatures under it."""

from gateway.signatures.cades.examining import examine
from gateway.signatures.cades.extending import extend
from gateway.signatures.cades.signing import cosign, countersign, sign

__all__ = ["cosign", "countersign", "examine", "extend", "sign"]
