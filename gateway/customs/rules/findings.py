"""Warnings, and the validation report that carries them."""

from dataclasses import dataclass, field
from typing import Self

from gateway.locale import say
from gateway.report.plain import PRIVATE
from gateway.schema.problems import Problem, ValidationReport


@dataclass(frozen=True)
class Finding(Problem):
    """One warning. `box` is that of the declaration's form, and `rule` is the id of a Schematron rule."""

    reason: str  # type: ignore[assignment]
    box: str | None = None
    rule: str | None = None

    @property
    def code(self) -> str:
        """The name by which it is turned off, or made a refusal."""
        return self.rule or self.reason

    @property
    def label(self) -> str:
        return say("{code}, box {box}", code=self.code, box=self.box) if self.box else self.code

    def __str__(self) -> str:
        return super().__str__() + " [" + self.label + "]"


@dataclass(frozen=True)
class Review(ValidationReport):
    """What the schemas and the rules say of a file. Warnings bear on `valid` only if it is strict."""

    warnings: tuple[Finding, ...] = ()
    strict: bool = field(default=False, metadata=PRIVATE)

    @classmethod
    def of(cls, report: ValidationReport, warnings: tuple[Finding, ...], *, strict: bool = False) -> Self:
        return cls(report.problems, report.documents, warnings, strict)

    @property
    def valid(self) -> bool:
        return not (self.problems or (self.strict and self.warnings))
