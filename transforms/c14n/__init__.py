"""Canonical XML 1.0 and 1.1, and Exclusive XML Canonicalization 1.0, of any node-set."""

from collections.abc import Iterable

from transforms.c14n.methods import C14N_METHODS
from transforms.c14n.shortcut import by_libxml2
from transforms.c14n.writer import write
from transforms.errors import TransformError
from transforms.nodeset import NodeSet


def canonicalize(nodes: NodeSet, algorithm: str, *, inclusive_prefixes: Iterable[str] = ()) -> bytes:
    """The canonical form by `algorithm`, a key of C14N_METHODS.

    `inclusive_prefixes` are the words of an InclusiveNamespaces PrefixList, "#default" among them.
    Only the exclusive methods use them.
    """
    if algorithm not in C14N_METHODS:
        raise TransformError(
            "{algorithm} is not a known canonicalization method", algorithm=repr(algorithm[:200])
        )
    method = C14N_METHODS[algorithm]
    prefixes = frozenset("" if word == "#default" else word for word in inclusive_prefixes if word)
    octets = by_libxml2(nodes, method, prefixes)
    return write(nodes, method, prefixes) if octets is None else octets
