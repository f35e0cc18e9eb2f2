"""Running the rules over a file."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import islice
from typing import TypeVar

from gateway import limits
from gateway.crypto import ber
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.lint import certificates, crls
from gateway.pki.lint.extensions import MalformedExtensionError
from gateway.pki.lint.fields import CertificateFields, CrlFields, Fields
from gateway.pki.lint.rules import Rule
from gateway.pki.loading import Kind, items_of
from gateway.pki.objects.names import Name
from gateway.reasons.lint import LintReason

_F = TypeVar("_F", bound=Fields)


@dataclass(frozen=True, slots=True)
class Finding:
    clause: str
    reason: LintReason
    message: str
    breach: bool = True
    """False for a caution: the clause has an exception that one file cannot show."""


@dataclass(frozen=True, slots=True)
class Linted:
    kind: str
    name: str
    findings: tuple[Finding, ...]

    @property
    def conforms(self) -> bool:
        return not any(finding.breach for finding in self.findings)

    def to_dict(self) -> dict[str, object]:
        return {**asdict(self), "conforms": self.conforms}


def lint_all(data: bytes) -> list[Linted]:
    """Every certificate and then every CRL in the content of a file. Raises InputError if there is none."""
    found = [
        *map(lint_certificate, items_of(data, Kind.CERTIFICATE)),
        *map(lint_crl, items_of(data, Kind.CRL)),
    ]
    if not found:
        raise InputError(say("it holds no certificate and no CRL"))
    return found


def lint_certificate(der: bytes) -> Linted:
    if len(der) > limits.CERTIFICATE_BYTES:
        raise LimitError(
            say("a certificate is larger than the limit of {limit} bytes", limit=limits.CERTIFICATE_BYTES)
        )
    fields = CertificateFields(der)
    return Linted("certificate", Name(fields.subject).short, _findings(certificates.RULES, fields))


def lint_crl(der: bytes) -> Linted:
    if len(der) > limits.CRL_BYTES:
        raise LimitError(say("a CRL is larger than the limit of {limit} bytes", limit=limits.CRL_BYTES))
    fields = CrlFields(der)
    return Linted("crl", Name(fields.issuer).short, _findings(crls.RULES, fields))


def _findings(rules: Iterable[Rule[_F]], fields: _F) -> tuple[Finding, ...]:
    # Every rule that reads a malformed extension reports it in the same words, and one report is kept.
    return tuple(dict.fromkeys(finding for rule in rules for finding in _apply(rule, fields)))


def _apply(rule: Rule[_F], fields: _F) -> Iterator[Finding]:
    try:
        for count, message in enumerate(islice(rule.check(fields), limits.LINT_FINDINGS + 1)):
            text = (
                message if count < limits.LINT_FINDINGS else say("further findings of this rule are left out")
            )
            yield Finding(rule.clause, rule.reason, text, rule.certain)
    except MalformedExtensionError as error:
        extension = error.extension
        clause = extension.crl_clause if isinstance(fields, CrlFields) else extension.certificate_clause
        yield Finding(clause or rule.clause, LintReason.MALFORMED, str(error))
    except ber.BerError as error:
        yield Finding(rule.clause, LintReason.MALFORMED, str(error))
