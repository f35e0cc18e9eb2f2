"""The names that the EAIS rules fix."""

from lxml import etree

from gateway.crypto.algorithms import (
    GOST_256,
    GOST_512,
    GOST_2001,
    GOST_DIGESTS,
    GOST_SCHEMES,
    Digest,
    Scheme,
)
from gateway.documents.reader import Element
from transforms.markup import DSIG

FORMAT = "eais"
TRANSFORM = "urn:xml-dsig:transformation:v1.1"
WITHOUT_SIGNATURES = "not(ancestor-or-self::dsig:Signature)"

NS = f"{{{DSIG}}}"

DIGESTS: dict[str | None, Digest] = {uri: digest for digest in GOST_DIGESTS for uri in digest.uris}
SCHEMES: dict[str | None, tuple[Scheme, ...]] = {
    **{uri: (scheme,) for scheme in GOST_SCHEMES for uri in scheme.uris},
    # Named in 8.4.2 alone: read, never written.
    "http://www.w3.org/2001/04/xmldsig-more#gostr34102012-gostr34112012": (GOST_256, GOST_512),
    "http://www.w3.org/2001/04/xmldisig-more#gostr34102001-gostr3411": (GOST_2001,),
}


def is_eais(signature: Element) -> bool:
    """Whether a Signature element means to follow these rules, well or badly."""
    for signed_info in signature.iterchildren(NS + "SignedInfo"):
        for each in signed_info.iterdescendants(etree.Element):
            if each.get("Algorithm") == TRANSFORM:
                return True
    return False
