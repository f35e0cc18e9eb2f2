"""The options that choose the rules, and the check before signing."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.exits import warn
from gateway.documents.reader import read_xml
from gateway.errors import RejectedError
from gateway.locale import joined, say
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate

if TYPE_CHECKING:
    from gateway.pki.objects.certificate import Certificate

Strict = Annotated[bool, typer.Option("--strict", help=say("Count a warning as an error."))]
Rules = Annotated[
    list[Path] | None,
    typer.Option("--rules", metavar="FILE", help=say("Your own rules, in ISO Schematron. May be repeated.")),
]
SkipRule = Annotated[
    list[str] | None,
    typer.Option("--skip-rule", metavar="CODE", help=say("Turn a rule off. May be repeated.")),
]


@dataclass(frozen=True, kw_only=True)
class SigningChecks:
    """Any of them asks for the check."""

    schemas: Annotated[
        list[Path] | None,
        typer.Option(
            "--schemas", metavar="DIR", help=say("Sign only if the document is valid against this album.")
        ),
    ] = None
    strict: Strict = False
    rules: Rules = None
    skip: SkipRule = None

    def __bool__(self) -> bool:
        return bool(self.schemas or self.strict or self.rules or self.skip)

    def require_passed(
        self,
        document: bytes,
        certificate: Callable[[], "Certificate"],
        mcd_id: str | None,
        principal: str | None,
    ) -> None:
        """The certificate is asked for last, as opening a key may take a password."""
        from gateway.validator import Validator, signatory_of

        validator = Validator(Catalogue(self.schemas or ()), self.rules or (), self.skip or ())
        root = read_xml(document)
        if problems := validate(root, validator.catalogue).problems:
            lines = (
                say("line {line}, {path}: {message}", line=each.line, path=each.path, message=each.message)
                for each in problems
            )
            heading = say("the document fails its schema, so it was not signed:")
            raise RejectedError(joined("\n  ", [heading, *lines]))
        warnings = validator.warnings(root, signatory_of(certificate(), mcd_id, principal))
        for each in warnings:
            warn(say("warning: {warning}", warning=each))
        if warnings and self.strict:
            raise RejectedError(say("the document has warnings and --strict is set, so it was not signed"))
