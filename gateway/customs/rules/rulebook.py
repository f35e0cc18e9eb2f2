"""Running the rules on every document in a message."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from gateway import limits
from gateway.customs.container import NAME as CONTAINER
from gateway.customs.container import is_container, members
from gateway.customs.envelope import payload_of, unwrap
from gateway.customs.rules import signers
from gateway.customs.rules.faults import DECLARATION, Fault
from gateway.customs.rules.findings import Finding
from gateway.customs.rules.signers import Signatory
from gateway.documents.elements import local_name
from gateway.documents.reader import Element
from gateway.errors import InputError, UsageError
from gateway.locale import say
from gateway.reasons.rules import RuleReason
from gateway.schema.namespaces import ENVELOPE
from gateway.schema.problems import Locator
from gateway.schema.xmldsig import carried
from transforms.markup import SIGNATURE

if TYPE_CHECKING:
    from gateway.customs.rules.schematron import Schematron

Signatures = tuple[Element | Signatory, ...]
ReadInns = Callable[[Element], tuple[str, ...]]


class Rulebook:
    """The built-in rules and those of Schematron `files`, less the codes in `skip`. Threads may share it."""

    def __init__(self, files: Iterable[Path] = (), skip: Iterable[str] = ()) -> None:
        self._own = [_compiled(path) for path in dict.fromkeys(files)]
        self._skip = frozenset(skip)
        self.require_known(self._skip)

    def require_known(self, codes: Iterable[str]) -> None:
        if unknown := set(codes).difference(RuleReason, *(each.ids for each in self._own)):
            raise UsageError(
                say(
                    "no rule has the code {unknown}; the manual's page on checks lists them",
                    unknown=min(unknown),
                )
            )

    def check(
        self, root: Element, read_inns: ReadInns, signing: Signatory | None, locator: Locator
    ) -> tuple[Finding, ...]:
        """By line. `read_inns` gives those of a signature's certificate; `signing` is about to be added."""
        payload, locator = _opened(root, locator) if root.tag == ENVELOPE else (root, locator)
        found: dict[Finding, None] = {}  # a company's rule meets a member both alone and in its container
        counts: dict[str, int] = {}
        for document, signatures in _documents(payload, (signing,) if signing else (), ()):
            for reason, fault in self._faults(document, _signatories(document, signatures, read_inns)):
                code = fault.rule or reason
                counts[code] = counts.get(code, 0) + 1
                if counts[code] <= limits.WARNINGS_OF_A_RULE:
                    found[fault.located(reason, locator)] = None
        if not counts:
            return ()
        cut = (_cut_short(code) for code, count in counts.items() if count > limits.WARNINGS_OF_A_RULE)
        return (*sorted(found, key=lambda each: each.line or 0), *cut)

    def _faults(self, document: Element, signatories: list[Signatory]) -> Iterator[tuple[RuleReason, Fault]]:
        if (name := local_name(document.tag)) in (DECLARATION, CONTAINER):
            yield from _filling_faults()(document, name == DECLARATION, self._skip)
        for reason, compare in signers.RULES.items() if signatories else ():
            for fault in () if reason in self._skip else compare(document, signatories):
                yield reason, fault
        for own in () if RuleReason.COMPANY_RULE in self._skip else self._own:
            faults = (each for each in own.faults(document) if each.rule not in self._skip)
            yield from ((RuleReason.COMPANY_RULE, each) for each in faults)


@cache
def _filling_faults() -> Callable[[Element, bool, frozenset[str]], Iterator[tuple[RuleReason, Fault]]]:
    """Loaded by the first document that has such rules."""
    from gateway.customs.rules.table import faults

    return faults


def _opened(envelope: Element, locator: Locator) -> tuple[Element, Locator]:
    try:
        opened = unwrap(envelope)
        return opened.payload, Locator(locator.path(payload_of(envelope))) if opened.unpacked else locator
    except InputError:  # validation says why it cannot be opened
        return envelope, locator


def _documents(
    element: Element, around: Signatures, inherited: Signatures
) -> Iterator[tuple[Element, Signatures]]:
    """Each with its signatures. Those of a container stand for a member that has none of its own."""
    if element.tag == SIGNATURE:
        for each in carried(element):
            yield from _documents(each, (*around, element), inherited)
        return
    signatures = (*around, *element.iterchildren(SIGNATURE)) or inherited
    yield element, signatures
    for member in members(element) if is_container(element) else ():
        yield from _documents(member, (), signatures)


def _signatories(document: Element, signatures: Signatures, read_inns: ReadInns) -> list[Signatory]:
    """A certificate is read only if there is an INNSign to compare it with."""
    compared = bool(signatures) and document.find("{*}INNSign") is not None
    return [
        each if isinstance(each, Signatory) else Signatory.of(each, read_inns(each) if compared else ())
        for each in signatures
    ]


def _compiled(path: Path) -> "Schematron":
    from gateway.customs.rules.schematron import Schematron

    return Schematron(path)


def _cut_short(code: str) -> Finding:
    limit = limits.WARNINGS_OF_A_RULE
    message = say("the rule {code} has more warnings; its list stops at {limit}", code=code, limit=limit)
    return Finding(RuleReason.MORE_WARNINGS, None, "/", message)
