"""The options that shape an EAIS signature, and the schema check before signing."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.documents.reader import read_xml
from gateway.errors import RejectedError, UsageError
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate
from gateway.signatures.advanced import Packaging

PackagingOption = Annotated[Packaging, typer.Option("--packaging", help="Where the signature goes.")]
XPath = Annotated[
    str | None, typer.Option("--xpath", metavar="EXPR", help="Sign only the first element that matches.")
]
Namespaces = Annotated[
    list[str] | None,
    typer.Option("--ns", metavar="PREFIX=URI", help="A prefix of the XPath. May be repeated."),
]
Text = Annotated[bool, typer.Option("--text", help="Sign the file as text, not as XML.")]
McdId = Annotated[
    str | None, typer.Option("--mcd-id", metavar="UUID", help="The power of attorney's number.")
]
InnPrincipal = Annotated[
    str | None, typer.Option("--inn-principal", metavar="INN", help="Who gave the power of attorney.")
]
Tsa = Annotated[str | None, typer.Option("--tsa", metavar="URL", help="An RFC 3161 time-stamp service.")]
Schemas = Annotated[
    list[Path] | None,
    typer.Option("--schemas", metavar="DIR", help="Sign only if the document is valid against this album."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Sign with an expired certificate, or one not meant for signing.")
]


def parse_namespaces(pairs: list[str] | None) -> dict[str, str]:
    namespaces: dict[str, str] = {}
    for pair in pairs or ():
        prefix, separator, uri = pair.partition("=")
        if not separator or namespaces.setdefault(prefix, uri) != uri:
            raise UsageError(f"--ns takes PREFIX=URI, each prefix once; {pair!r} is not that")
    return namespaces


def require_valid(document: bytes, schemas: list[Path]) -> None:
    report = validate(read_xml(document), Catalogue(schemas))
    if not report.valid:
        lines = (f"\n  line {each.line}, {each.path}: {each.message}" for each in report.problems)
        raise RejectedError("the document fails its schema, so it was not signed:" + "".join(lines))
