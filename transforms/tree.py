"""The XPath 1.0 data model (section 5) as a read-only view of an lxml tree, built as far as it is walked.

lxml has no objects for text, attribute and namespace nodes, and a node-set must tell them apart.
"""

from collections.abc import Iterator, Sequence
from enum import Enum

from lxml import etree

from transforms import limits, markup
from transforms.errors import TransformError, TransformLimitError
from transforms.markup import SIGNATURE, XML, Element, split_name

_WSU = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
XML_ID = f"{{{XML}}}id"
ID_NAMES = ("Id", "ID", "id", XML_ID, f"{{{_WSU}}}Id")
"""With no DTD to say so, these attributes count as identifiers, for id() and for a URI alike."""

_BEFORE_ATTRIBUTES = -(1 << 40)


class Kind(Enum):
    DOCUMENT = "the document node"
    ELEMENT = "an element"
    NAMESPACE = "a namespace"
    ATTRIBUTE = "an attribute"
    TEXT = "text"
    COMMENT = "a comment"
    INSTRUCTION = "a processing instruction"


class Node:
    """`index` orders the nodes of one parent: namespaces, then attributes, then children from 0."""

    __slots__ = ("children", "index", "kind", "local", "parent", "source", "uri", "value")

    def __init__(
        self, kind: Kind, parent: "Node | None", index: int, value: str = "", uri: str = "", local: str = ""
    ) -> None:
        self.kind = kind
        self.parent = parent
        self.index = index
        self.value = value
        self.uri = uri
        self.local = local
        self.source: Element | None = None
        self.children: Sequence[Node] | None = ()  # None for an element whose content is yet to be read

    @property
    def element(self) -> Element:
        assert self.source is not None
        return self.source

    def lineage(self) -> list["Node"]:
        """This node and its ancestors, nearest first."""
        nodes = [self]
        while (parent := nodes[-1].parent) is not None:
            nodes.append(parent)
        return nodes


class Tree:
    """The document that holds `root`.

    With `eais_view`, `root` is the only child of the document and no Signature lies below it.
    """

    def __init__(self, root: Element, *, eais_view: bool = False) -> None:
        # What has been read of the document. Namespace nodes are not counted: one declaration makes many.
        self.nodes = 0
        self.characters = 0
        self._held = 0
        self._hidden = SIGNATURE if eais_view else None
        self._attributes: dict[Node, list[Node]] = {}
        self._namespaces: dict[Node, list[Node]] = {}
        self._scopes: dict[Node, dict[str, str]] = {}
        self._prefixes: dict[Node, str] = {}
        self._names: dict[str, tuple[str, str]] = {}
        self.document = Node(Kind.DOCUMENT, None, 0)
        top = [root] if eais_view else markup.top_level(root)
        self.document.children = [self._wrap(item, self.document, index) for index, item in enumerate(top)]

    def find(self, element: Element) -> Node:
        node = self.document
        for step in reversed([element, *element.iterancestors()]):
            found = next((child for child in self.children(node) if child.source is step), None)
            if found is None:
                raise TransformError("the element belongs to another document")
            node = found
        return node

    def children(self, node: Node) -> Sequence[Node]:
        if node.children is None:
            node.children = self._read_children(node)
        return node.children

    def walk(self, top: Node) -> Iterator[Node]:
        """`top` and its descendants, in document order."""
        stack = [top]
        while stack:
            node = stack.pop()
            yield node
            if children := self.children(node) if node.children is None else node.children:
                stack += reversed(children)

    def attributes(self, node: Node) -> Sequence[Node]:
        if node.source is None or not node.source.attrib:
            return ()
        if node not in self._attributes:
            pairs = markup.attributes_of(node.source)
            self._count(len(pairs), sum(len(value) for _, value in pairs))
            self._attributes[node] = [
                Node(Kind.ATTRIBUTE, node, index, value, *self._split(name))
                for index, (name, value) in enumerate(pairs, -len(pairs))
            ]
        return self._attributes[node]

    def namespaces(self, node: Node) -> Sequence[Node]:
        if node.source is None:
            return ()
        if node not in self._namespaces:
            bindings = sorted({**self.scope(node), "xml": XML}.items())
            self._hold(len(bindings))
            self._namespaces[node] = [
                Node(Kind.NAMESPACE, node, index, uri, local=prefix)
                for index, (prefix, uri) in enumerate(bindings, _BEFORE_ATTRIBUTES)
            ]
        return self._namespaces[node]

    def scope(self, node: Node) -> dict[str, str]:
        """The declarations in force at an element. The default namespace has the empty prefix."""
        if node not in self._scopes:
            unknown = [node]
            while (parent := unknown[-1].parent) and parent.source is not None and parent not in self._scopes:
                unknown.append(parent)
            for item in reversed(unknown):
                self._scopes[item] = self._read_scope(item)
        return self._scopes[node]

    def prefix(self, node: Node) -> str:
        if node.source is not None:
            return node.source.prefix or ""
        if not node.uri or node.parent is None:
            return ""
        if node not in self._prefixes:
            names = markup.attribute_names(node.parent.element)
            for attribute, name in zip(self.attributes(node.parent), names, strict=True):
                self._prefixes[attribute] = name.rpartition(":")[0]
        return self._prefixes[node]

    def name(self, node: Node) -> str:
        """The name as the document spells it."""
        prefix = self.prefix(node)
        return f"{prefix}:{node.local}" if prefix else node.local

    def _read_scope(self, node: Node) -> dict[str, str]:
        if node.parent not in self._scopes:
            scope = {prefix or "": uri for prefix, uri in node.element.nsmap.items()}
        elif declared := markup.declarations_of(node.element):
            scope = self._scopes[node.parent] | declared
            self._hold(len(scope) // 4)  # a copy takes as much memory as that many nodes
        else:
            return self._scopes[node.parent]
        if len(scope) > limits.NAMESPACES_IN_SCOPE:
            raise TransformLimitError(
                "an element has more namespaces in scope than the limit of {limit}",
                limit=limits.NAMESPACES_IN_SCOPE,
            )
        return {prefix: uri for prefix, uri in scope.items() if uri}

    def _read_children(self, node: Node) -> list[Node]:
        self._count(len(node.element), 0)
        children: list[Node] = []
        pieces = [node.element.text or ""]
        for child in node.element:
            if self._hidden is None or child.tag != self._hidden:
                self._add_text(node, children, pieces)
                children.append(self._wrap(child, node, len(children)))
            pieces.append(child.tail or "")
        self._add_text(node, children, pieces)
        return children

    def _add_text(self, parent: Node, children: list[Node], pieces: list[str]) -> None:
        if text := "".join(pieces):
            self._count(1, len(text))
            children.append(Node(Kind.TEXT, parent, len(children), text))
        pieces.clear()

    def _wrap(self, item: Element, parent: Node, index: int) -> Node:
        tag: object = item.tag
        if isinstance(tag, str):
            node = Node(Kind.ELEMENT, parent, index, "", *self._split(tag))
            node.source, node.children = item, None
            return node
        if isinstance(item, etree._ProcessingInstruction):
            return Node(Kind.INSTRUCTION, parent, index, item.text or "", local=item.target)
        if tag is etree.Comment:
            return Node(Kind.COMMENT, parent, index, item.text or "")
        raise markup.entity_reference()

    def _split(self, name: str) -> tuple[str, str]:
        """Equal names share their strings."""
        if name not in self._names:
            self._names[name] = split_name(name)
            if len(self._names[name][0]) > limits.NAMESPACE_BYTES:
                raise markup.namespace_too_long()
        return self._names[name]

    def _count(self, nodes: int, characters: int) -> None:
        self.nodes += nodes
        self.characters += characters
        self._hold(nodes)

    def _hold(self, nodes: int) -> None:
        self._held += nodes
        if self._held > limits.TREE_NODES:
            raise TransformLimitError(
                "the transform looks at more nodes than the limit of {limit}", limit=f"{limits.TREE_NODES:,}"
            )
