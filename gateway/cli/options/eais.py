"""The options that shape an EAIS signature."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from gateway.errors import UsageError
from gateway.signatures.advanced import Packaging

Tsa = Annotated[str | None, typer.Option("--tsa", metavar="URL", help="An RFC 3161 time-stamp service.")]
Force = Annotated[
    bool, typer.Option("--force", help="Sign with an expired certificate, or one not meant for signing.")
]


@dataclass(frozen=True, kw_only=True)
class Form:
    """What `sign` and `prepare` cover, and on whose behalf."""

    packaging: Annotated[Packaging, typer.Option("--packaging", help="Where the signature goes.")] = (
        Packaging.ENVELOPING
    )
    xpath: Annotated[
        str | None, typer.Option("--xpath", metavar="EXPR", help="Sign only the first element that matches.")
    ] = None
    ns: Annotated[
        list[str] | None,
        typer.Option("--ns", metavar="PREFIX=URI", help="A prefix of the XPath. May be repeated."),
    ] = None
    text: Annotated[bool, typer.Option("--text", help="Sign the file as text, not as XML.")] = False
    mcd_id: Annotated[
        str | None, typer.Option("--mcd-id", metavar="UUID", help="The power of attorney's number.")
    ] = None
    inn_principal: Annotated[
        str | None, typer.Option("--inn-principal", metavar="INN", help="Who gave the power of attorney.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As the library takes them."""
        given: dict[str, Any] = asdict(self) | {"namespaces": {}}
        for pair in given.pop("ns") or ():
            prefix, separator, uri = pair.partition("=")
            if not separator or given["namespaces"].setdefault(prefix, uri) != uri:
                raise UsageError(f"--ns takes PREFIX=URI, each prefix once; {pair!r} is not that")
        return given
