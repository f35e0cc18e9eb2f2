"""libxml2's C14N, for the node-sets on which it is known to be right and quick.

Given an inner element, lxml writes a false xmlns="" and omits inherited xml: attributes. So the subtree
is first made into a document of its own, where the three methods have no such cases.
"""

from lxml import etree

from transforms import limits
from transforms.c14n.methods import Method
from transforms.c14n.writer import ABSOLUTE_URI, around_root
from transforms.markup import XML, Element, attributes_of, escape_value
from transforms.nodeset import NodeSet
from transforms.tree import Kind, Tree

# libxml2 takes quadratic time in the number of an element's attributes, and of the declarations above it.
_FEW = 64
_REMOVED = "{urn:eais-gateway:removed}removed"


def by_libxml2(nodes: NodeSet, method: Method, inclusive_prefixes: frozenset[str]) -> bytes | None:
    """The canonical form, or None if the general writer must make it."""
    if not _is_simple(nodes, method, inclusive_prefixes):
        return None
    parser = etree.XMLParser(resolve_entities=False, no_network=True, collect_ids=False, huge_tree=True)
    try:
        # tostring() declares on the element whatever its ancestors declare.
        twin = etree.fromstring(etree.tostring(nodes.top, encoding="utf-8", with_tail=False), parser)
        if not _is_tame(twin) or not _remove(nodes, twin):
            return None
        octets = etree.tostring(
            twin,
            method="c14n",
            exclusive=method.exclusive,
            with_comments=method.comments and nodes.comments,
            inclusive_ns_prefixes=sorted(inclusive_prefixes) if method.exclusive else None,
        )
    except etree.LxmlError:
        return None  # the general writer names the cause
    return _with_neighbours(nodes, method, octets) if nodes.whole_document else octets


def _is_simple(nodes: NodeSet, method: Method, inclusive_prefixes: frozenset[str]) -> bool:
    ancestors = list(nodes.top.iterancestors())
    if nodes.selection is not None or not nodes.removed.isdisjoint([nodes.top, *ancestors]):
        return False
    if len(nodes.top.nsmap) > _FEW:
        return False
    if method.exclusive:
        return "" not in inclusive_prefixes and len(inclusive_prefixes) <= _FEW  # lxml drops #default
    return not any(name.startswith(f"{{{XML}}}") for item in ancestors for name, _ in attributes_of(item))


def _is_tame(root: Element) -> bool:
    in_scope = 0
    for _, binding in etree.iterwalk(root, events=("start-ns", "end-ns")):
        if not isinstance(binding, tuple):
            in_scope -= 1
            continue
        in_scope += 1
        prefix, uri = binding
        if in_scope > _FEW or len(prefix) + len(uri) > limits.DECLARED_BYTES_PER_ELEMENT:
            return False
        if uri and (escape_value(uri) != uri or not ABSOLUTE_URI.match(uri)):  # libxml2 does not escape these
            return False
    return not root.xpath(f"boolean(descendant-or-self::*/@*[{_FEW}])")


def _remove(nodes: NodeSet, twin: Element) -> bool:
    """Take the counterparts of the removed elements out of `twin`, leaving their tails."""
    if not nodes.removed:
        return True
    if next(twin.iter(_REMOVED), None) is not None:
        return False
    names = {f"{{*}}{etree.QName(element).localname}" for element in nodes.removed}
    if len(names) > _FEW:
        return False
    for original, counterpart in list(zip(nodes.top.iter(*names), twin.iter(*names), strict=True)):
        if original in nodes.removed:
            counterpart.tag = _REMOVED
    etree.strip_elements(twin, _REMOVED, with_tail=False)
    return True


def _with_neighbours(nodes: NodeSet, method: Method, root_octets: bytes) -> bytes:
    tree = Tree(nodes.top)
    root = tree.find(nodes.top)
    return b"".join(
        root_octets if node is root else around_root(node, root).encode()
        for node in tree.children(tree.document)
        if node.kind is not Kind.COMMENT or (method.comments and nodes.comments)
    )
