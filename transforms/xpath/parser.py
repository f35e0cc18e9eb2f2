"""The grammar of XPath 1.0, sections 2 and 3."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from transforms import limits
from transforms.errors import TransformError, TransformLimitError
from transforms.markup import BLANK, XML
from transforms.tree import Kind
from transforms.xpath.axes import AXES
from transforms.xpath.functions import FUNCTIONS
from transforms.xpath.syntax import Call, Chain, Expression, Filter, Path, Step

# XML 1.0, productions 4 and 4a, less the colon. Python's idea of a letter is both wider and narrower.
_NAME_START = (
    r"A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    r"\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME = rf"[{_NAME_START}][{_NAME_START}\-.0-9\xb7\u0300-\u036f\u203f\u2040]*"
_TOKEN = re.compile(
    rf"""(?P<number>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)
       | (?P<literal>"[^"]*"|'[^']*')
       | (?P<name>{_NAME}(?::(?:{_NAME}|\*))?)
       | (?P<symbol>//|::|\.\.|!=|<=|>=|[-+*/=<>|.@,()\[\]])
       | (?P<blank>[{BLANK}]+)
       | (?P<stray>.)""",
    re.VERBOSE | re.DOTALL,
)
_PRECEDENCE = (
    ("or",),
    ("and",),
    ("=", "!="),
    ("<", "<=", ">", ">="),
    ("+", "-"),
    ("*", "div", "mod"),
    ("|",),
)
_UNION = len(_PRECEDENCE) - 1
_NODE_TYPES = {
    "node": None,
    "text": Kind.TEXT,
    "comment": Kind.COMMENT,
    "processing-instruction": Kind.INSTRUCTION,
}
_PRINCIPAL = {"attribute": Kind.ATTRIBUTE, "namespace": Kind.NAMESPACE}


class _Token(NamedTuple):
    kind: str | None
    text: str
    offset: int


def parse(expression: str, namespaces: Mapping[str, str]) -> Expression:
    if len(expression) > limits.XPATH_CHARACTERS:
        raise TransformLimitError(
            "the XPath is longer than the limit of {limit} characters", limit=limits.XPATH_CHARACTERS
        )
    return _Parser(expression, namespaces).whole()


def prefixes_in(expression: str) -> set[str]:
    """Those of its names. It need not be a valid expression."""
    names = (found["name"] or "" for found in _TOKEN.finditer(expression))
    return {name.partition(":")[0] for name in names if ":" in name}


class _Parser:
    def __init__(self, expression: str, namespaces: Mapping[str, str]) -> None:
        tokens = [_Token(found.lastgroup, found[0], found.start()) for found in _TOKEN.finditer(expression)]
        end = _Token("end", "", len(expression))
        self._ahead = [end, end, *(token for token in reversed(tokens) if token.kind != "blank")]
        self._namespaces = namespaces
        self._depth = 0

    def whole(self) -> Expression:
        result = self._chain(0)
        if self._next.kind != "end":
            raise self._unexpected()
        return result

    @property
    def _next(self) -> _Token:
        return self._ahead[-1]

    def _take(self, *texts: str) -> str:
        return self._ahead.pop().text if self._next.text in texts else ""

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise self._unexpected()

    def _unexpected(self) -> TransformError:
        kind, text, offset = self._next
        if kind == "end":
            return TransformError("the XPath is not valid: it ends too early")
        return TransformError(
            "the XPath is not valid: unexpected {text} at character {position}",
            text=repr(text[:40]),
            position=offset + 1,
        )

    def _nested(self) -> Expression:
        self._depth += 1
        if self._depth > limits.XPATH_NESTING:
            raise TransformLimitError(
                "the XPath nests deeper than the limit of {limit}", limit=limits.XPATH_NESTING
            )
        result = self._chain(0)
        self._depth -= 1
        return result

    def _chain(self, level: int) -> Expression:
        signs = 0
        while level == _UNION and self._take("-"):
            signs += 1
        operands: list[Expression] = []
        operators: list[str] = []
        while True:
            operands.append(self._path() if level == _UNION else self._chain(level + 1))
            if not (operator := self._take(*_PRECEDENCE[level])):
                break
            operators.append(operator)
        result = Chain(tuple(operands), tuple(operators)) if operators else operands[0]
        return Chain((result, (-1.0) ** signs), ("*",)) if signs else result

    def _path(self) -> Expression:
        start = self._primary()
        if start is not None:
            predicates, steps = self._predicates(), self._steps()
            return Filter(start, predicates, steps) if predicates or steps else start
        if self._next.text not in ("/", "//"):
            return Path(False, (self._step(), *self._steps()))
        after = self._ahead[-2]
        if self._next.text == "/" and after.kind != "name" and after.text not in ("*", "@", ".", ".."):
            self._expect("/")
            return Path(True, ())
        return Path(True, self._steps())

    def _primary(self) -> Expression | None:
        kind, text, _ = self._next
        if kind == "number":
            return float(self._ahead.pop().text)
        if kind == "literal":
            return self._ahead.pop().text[1:-1]
        if kind == "name" and self._ahead[-2].text == "(" and text not in _NODE_TYPES:
            return self._call()
        if not self._take("("):
            return None
        inner = self._nested()
        self._expect(")")
        return inner

    def _call(self) -> Call:
        name = self._ahead.pop().text
        if name not in FUNCTIONS:
            raise TransformError("the XPath calls {name}(), which is not a function of XPath 1.0", name=name)
        self._expect("(")
        arguments: list[Expression] = []
        while not self._take(")"):
            if arguments:
                self._expect(",")
            arguments.append(self._nested())
        function = FUNCTIONS[name]
        if not arguments and function.defaults_to_context:
            arguments.append(Path(False, (Step("self"),)))
        if not function.accepts(len(arguments)):
            raise TransformError("the XPath gives {name}() the wrong number of arguments", name=name)
        return Call(name, tuple(arguments))

    def _steps(self) -> tuple[Step, ...]:
        steps: list[Step] = []
        while separator := self._take("/", "//"):
            step = self._step()
            if separator == "/":
                steps.append(step)
            elif step.axis == "child" and not step.predicates:
                steps.append(replace(step, axis="descendant"))
            else:
                steps += (Step("descendant-or-self"), step)
        return tuple(steps)

    def _step(self) -> Step:
        if dots := self._take(".", ".."):
            return Step("self" if dots == "." else "parent")
        axis = "child"
        if self._take("@"):
            axis = "attribute"
        elif self._next.text in AXES and self._ahead[-2].text == "::":
            axis = self._ahead.pop().text
            self._expect("::")
        return replace(self._node_test(axis), predicates=self._predicates())

    def _node_test(self, axis: str) -> Step:
        principal = _PRINCIPAL.get(axis, Kind.ELEMENT)
        if self._take("*"):
            return Step(axis, principal)
        if self._next.kind != "name":
            raise self._unexpected()
        name = self._ahead.pop().text
        if name in _NODE_TYPES and self._take("("):
            kind = _NODE_TYPES[name]
            named = kind is Kind.INSTRUCTION and self._next.kind == "literal"
            target = self._ahead.pop().text[1:-1] if named else None
            self._expect(")")
            return Step(axis, kind, local=target)
        prefix, _, local = name.rpartition(":")
        return Step(axis, principal, self._resolve(prefix) if prefix else "", None if local == "*" else local)

    def _resolve(self, prefix: str) -> str:
        uri = XML if prefix == "xml" else self._namespaces.get(prefix)
        if not uri:
            raise TransformError(
                "the XPath uses the prefix {prefix}, which is not declared", prefix=repr(prefix)
            )
        return uri

    def _predicates(self) -> tuple[Expression, ...]:
        predicates: list[Expression] = []
        while self._take("["):
            predicates.append(self._nested())
            self._expect("]")
        return tuple(predicates)
