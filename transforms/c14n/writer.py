"""The canonical form of any node-set, node by node, as the three recommendations describe it."""

import functools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from transforms import limits, markup
from transforms.c14n import xml_base
from transforms.c14n.methods import Method
from transforms.errors import TransformError
from transforms.markup import XML, escape_text, escape_value
from transforms.nodeset import NodeSet, View
from transforms.tree import Kind, Node

ABSOLUTE_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")


@dataclass(frozen=True)
class _Context:
    """What an element needs to know of its ancestors."""

    parent_written: bool = True
    # The namespace nodes, in the set, of the nearest ancestor that was written.
    declared: Mapping[str, str] = field(default_factory=dict)
    # For each prefix, its node at the nearest written ancestor that visibly utilises it.
    utilised: Mapping[str, str] = field(default_factory=dict)
    xml_attributes: Mapping[str, str] = field(default_factory=dict)  # the nearest of each name
    omitted_bases: tuple[str, ...] = ()  # xml:base of the ancestors omitted since one was written


def write(nodes: NodeSet, method: Method, inclusive_prefixes: frozenset[str]) -> bytes:
    return "".join(_Writer(View(nodes), method, inclusive_prefixes).pieces()).encode()


def leaf(node: Node) -> str:
    """A text node, comment or processing instruction."""
    if node.kind is Kind.TEXT:
        return escape_text(node.value)
    if node.kind is Kind.COMMENT:
        return f"<!--{node.value}-->"
    return f"<?{node.local} {node.value}?>" if node.value else f"<?{node.local}?>"


def around_root(node: Node, root: Node) -> str:
    """Outside the root element, a line feed separates the nodes."""
    return leaf(node) + "\n" if node.index < root.index else "\n" + leaf(node)


class _Writer:
    def __init__(self, view: View, method: Method, inclusive_prefixes: frozenset[str]) -> None:
        self._view = view
        self._tree = view.tree
        self._method = method
        self._inclusive_prefixes = inclusive_prefixes
        self._allowance = limits.DECLARED_BYTES
        self._checked: Mapping[str, str] = {}

    def pieces(self) -> Iterator[str]:
        if self._view.is_removed:
            return
        context = _Context()
        for ancestor in reversed(self._view.top.lineage()[1:-1]):
            context = self._omit(ancestor, context)
        top_level = self._tree.children(self._tree.document)
        root = next(node for node in top_level if node.kind is Kind.ELEMENT)
        stack: list[tuple[Node, _Context] | str] = [(self._view.top, context)]
        while stack:
            item = stack.pop()
            if isinstance(item, str):
                yield item
                continue
            node, context = item
            if node.kind is Kind.ELEMENT:
                start, end, context = self._element(node, context)
                yield start
                stack.append(end)
            elif node.kind is not Kind.DOCUMENT:
                if self._view.has(node) and (self._method.comments or node.kind is not Kind.COMMENT):
                    yield around_root(node, root) if node.parent is root.parent else leaf(node)
                continue
            stack += [(child, context) for child in reversed(self._view.children(node))]

    def _element(self, node: Node, context: _Context) -> tuple[str, str, _Context]:
        """The start tag, the end tag, and the context of the children."""
        self._allowance += limits.DECLARED_BYTES_PER_ELEMENT
        self._refuse_relative(self._tree.scope(node))
        written = self._view.has(node)
        namespaces = self._view.namespaces(node)
        present = [attribute for attribute in self._tree.attributes(node) if self._view.has(attribute)]
        attributes = {(item.uri, item.local): (self._tree.name(item), item.value) for item in present}
        declarations = self._inclusive_declarations(namespaces, context, written)
        if not written:  # its attributes and namespaces may be in the set all the same
            return self._axes(declarations, attributes), "", self._omit(node, context)

        utilised = context.utilised
        if self._method.exclusive:
            changed = self._exclusive_declarations(node, present, namespaces, context)
            utilised = {**utilised, **changed} if changed else utilised
            declarations |= {prefix: uri for prefix, uri in changed.items() if uri or not prefix}
        else:
            self._inherit(node, context, attributes)
        name = self._tree.name(node)
        inner = _Context(True, namespaces, utilised, self._xml_attributes(node, context))
        return f"<{name}{self._axes(declarations, attributes)}>", f"</{name}>", inner

    def _inclusive_declarations(
        self, namespaces: Mapping[str, str], context: _Context, written: bool
    ) -> dict[str, str]:
        """Canonical XML 1.0, 2.3. The exclusive method treats the prefixes of its PrefixList so."""
        if namespaces is context.declared:
            return {}
        new = {prefix: uri for prefix, uri in namespaces.items() if context.declared.get(prefix) != uri}
        if written and "" not in namespaces and "" in context.declared:
            new[""] = ""
        if self._method.exclusive:
            return {prefix: uri for prefix, uri in new.items() if prefix in self._inclusive_prefixes}
        return new

    def _exclusive_declarations(
        self, node: Node, attributes: list[Node], namespaces: Mapping[str, str], context: _Context
    ) -> dict[str, str]:
        """Exclusive C14N, section 3: the visibly utilised prefixes whose node differs from the last one."""
        prefixes = {self._tree.prefix(node), *(self._tree.prefix(item) for item in attributes if item.uri)}
        return {
            prefix: namespaces.get(prefix, "")
            for prefix in prefixes - self._inclusive_prefixes
            if namespaces.get(prefix, "") != context.utilised.get(prefix, "")
        }

    def _inherit(
        self, node: Node, context: _Context, attributes: dict[tuple[str, str], tuple[str, str]]
    ) -> None:
        """Section 2.4 of both versions: an element whose parent is omitted takes over xml: attributes."""
        own = self._own_xml_attributes(node)
        if self._method.version_11 and own.get("base"):
            # Written even if its node is not in the set, as the W3C's vector c14n11spec3-103 demands.
            attributes[XML, "base"] = ("xml:base", own["base"])
        if context.parent_written:
            return
        inherited = {
            name: value
            for name, value in context.xml_attributes.items()
            if name not in own and (name in ("lang", "space") or not self._method.version_11)
        }
        self._spend(sum(len(name) + len(value) for name, value in context.xml_attributes.items()))
        if self._method.version_11 and context.omitted_bases:
            bases = [*context.omitted_bases, *([own["base"]] if "base" in own else [])]
            self._spend(sum(len(base) + 1 for base in bases))
            attributes.pop((XML, "base"), None)
            if joined := functools.reduce(lambda inner, outer: xml_base.join(outer, inner), reversed(bases)):
                inherited["base"] = joined
        attributes.update({(XML, name): (f"xml:{name}", value) for name, value in inherited.items()})

    def _omit(self, node: Node, context: _Context) -> _Context:
        base = self._own_xml_attributes(node).get("base")
        return replace(
            context,
            parent_written=False,
            xml_attributes=self._xml_attributes(node, context),
            omitted_bases=context.omitted_bases if base is None else (*context.omitted_bases, base),
        )

    def _own_xml_attributes(self, node: Node) -> dict[str, str]:
        return {item.local: item.value for item in self._tree.attributes(node) if item.uri == XML}

    def _xml_attributes(self, node: Node, context: _Context) -> Mapping[str, str]:
        if not (own := self._own_xml_attributes(node)):
            return context.xml_attributes
        self._spend(len(context.xml_attributes))
        return {**context.xml_attributes, **own}

    def _axes(self, declarations: dict[str, str], attributes: dict[tuple[str, str], tuple[str, str]]) -> str:
        self._spend(sum(len(prefix) + len(uri) for prefix, uri in declarations.items()))
        pairs = [
            (f"xmlns:{prefix}" if prefix else "xmlns", uri) for prefix, uri in sorted(declarations.items())
        ]
        pairs += (attributes[key] for key in sorted(attributes))
        return "".join(f' {name}="{escape_value(value)}"' for name, value in pairs)

    def _refuse_relative(self, scope: Mapping[str, str]) -> None:
        """Canonical XML 1.0, section 2, demands a failure."""
        if scope is self._checked:
            return
        for uri in scope.values():
            if len(uri) > limits.NAMESPACE_BYTES:
                raise markup.namespace_too_long()
            if not ABSOLUTE_URI.match(uri):
                raise TransformError(
                    "the namespace name {uri} is a relative URI, which C14N forbids", uri=repr(uri[:80])
                )
        self._checked = scope

    def _spend(self, characters: int) -> None:
        self._allowance -= characters
        if self._allowance < 0:
            raise markup.too_many_declarations()
