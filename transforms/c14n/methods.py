"""The canonicalization methods, by their identifiers."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

C14N_10 = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
C14N_11 = "http://www.w3.org/2006/12/xml-c14n11"
C14N_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"


@dataclass(frozen=True)
class Method:
    exclusive: bool = False
    version_11: bool = False
    comments: bool = False


C14N_METHODS: Mapping[str, Method] = MappingProxyType(
    {
        C14N_10: Method(),
        C14N_10 + "#WithComments": Method(comments=True),
        C14N_11: Method(version_11=True),
        C14N_11 + "#WithComments": Method(version_11=True, comments=True),
        C14N_EXCLUSIVE: Method(exclusive=True),
        C14N_EXCLUSIVE + "WithComments": Method(exclusive=True, comments=True),
    }
)
