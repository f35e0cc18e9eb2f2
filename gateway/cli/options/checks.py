"""The options that choose the rules, and the check before signing."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.exits import one_line
from gateway.documents.reader import read_xml
from gateway.errors import RejectedError
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate

if TYPE_CHECKING:
    from gateway.pki.objects.certificate import Certificate

Strict = Annotated[bool, typer.Option("--strict", help="Count a warning as an error.")]
Rules = Annotated[
    list[Path] | None,
    typer.Option("--rules", metavar="FILE", help="Your own rules, in ISO Schematron. May be repeated."),
]
SkipRule = Annotated[
    list[str] | None, typer.Option("--skip-rule", metavar="CODE", help="Turn a rule off. May be repeated.")
]


@dataclass(frozen=True, kw_only=True)
class SigningChecks:
    """Any of them asks for the check."""

    schemas: Annotated[
        list[Path] | None,
        typer.Option(
            "--schemas", metavar="DIR", help="Sign only if the document is valid against this album."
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
            lines = (f"\n  line {each.line}, {each.path}: {each.message}" for each in problems)
            raise RejectedError("the document fails its schema, so it was not signed:" + "".join(lines))
        warnings = validator.warnings(root, signatory_of(certificate(), mcd_id, principal))
        for each in warnings:
            print(one_line(f"eais: warning: {each}"), file=sys.stderr)
        if warnings and self.strict:
            raise RejectedError("the document has warnings and --strict is set, so it was not signed")
