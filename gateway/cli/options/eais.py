"""The options that shape an EAIS signature."""

from typing import Annotated

import typer

from gateway.errors import UsageError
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
