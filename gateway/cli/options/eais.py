"""The options that shape an EAIS signature."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from gateway.errors import UsageError
from gateway.locale import say
from gateway.signatures.advanced import Packaging

Tsa = Annotated[str | None, typer.Option("--tsa", metavar="URL", help=say("An RFC 3161 time-stamp service."))]
Force = Annotated[
    bool, typer.Option("--force", help=say("Sign with an expired certificate, or one not meant for signing."))
]


@dataclass(frozen=True, kw_only=True)
class Form:
    """What `sign` and `prepare` cover, and on whose behalf."""

    packaging: Annotated[Packaging, typer.Option("--packaging", help=say("Where the signature goes."))] = (
        Packaging.ENVELOPING
    )
    xpath: Annotated[
        str | None,
        typer.Option("--xpath", metavar="EXPR", help=say("Sign only the first element that matches.")),
    ] = None
    ns: Annotated[
        list[str] | None,
        typer.Option("--ns", metavar="PREFIX=URI", help=say("A prefix of the XPath. May be repeated.")),
    ] = None
    text: Annotated[bool, typer.Option("--text", help=say("Sign the file as text, not as XML."))] = False
    mcd_id: Annotated[
        str | None, typer.Option("--mcd-id", metavar="UUID", help=say("The power of attorney's number."))
    ] = None
    inn_principal: Annotated[
        str | None,
        typer.Option("--inn-principal", metavar="INN", help=say("Who gave the power of attorney.")),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As the library takes them."""
        given: dict[str, Any] = asdict(self) | {"namespaces": {}}
        for pair in given.pop("ns") or ():
            prefix, separator, uri = pair.partition("=")
            if not separator or given["namespaces"].setdefault(prefix, uri) != uri:
                raise UsageError(
                    say("--ns takes PREFIX=URI, each prefix once; {pair} is not that", pair=repr(pair))
                )
        return given
