"""Explaining why libxml2 refused a document."""

from collections.abc import Iterator

from gateway.documents.problems import Locator, Problem
from gateway.documents.reader import Element
from gateway.documents.schema import DocumentType


def diagnose(root: Element, kind: DocumentType, locator: Locator) -> Iterator[Problem]:
    yield from ()
