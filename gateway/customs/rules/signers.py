"""Whether a document and its signatures name the same people. Of co-signers, one that agrees is enough."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from gateway.customs.facts import declarant_of
from gateway.customs.rules.faults import Fault, fault
from gateway.documents.elements import field_text
from gateway.documents.reader import Element
from gateway.locale import say_later
from gateway.reasons.rules import RuleReason as Reason

_REPRESENTATIVES = ("{*}CUESADCustomsRepresentative", "{*}CustomsRepresentative", "{*}Broker")


@dataclass(frozen=True, slots=True)
class Signatory:
    """What a signature says, or will say. `inns` are those in its certificate."""

    inns: tuple[str, ...] = ()
    mcd_id: str | None = None
    principal: str | None = None

    @classmethod
    def of(cls, signature: Element, inns: tuple[str, ...]) -> Self:
        names = ("MCDId", "INNPrincipal")
        return cls(inns, *(field_text(signature.find(f"{{*}}KeyInfo/{{*}}{name}")) for name in names))


def _is_among(field: Element, inns: list[str]) -> bool:
    """A company's INN may be padded with two zeros, as in older certificates."""
    return (field_text(field) or "").zfill(12) in (inn.zfill(12) for inn in inns)


def _same_inn(document: Element, signatories: Sequence[Signatory]) -> Iterator[Fault]:
    inns = [inn for each in signatories for inn in each.inns]
    for element in document.iterchildren("{*}INNSign"):
        if inns and not _is_among(element, inns):
            sentence = say_later("INNSign is {value}, but the INN in the signer's certificate is {expected}")
            yield fault(element, sentence, inns[0])


def _same_power(document: Element, signatories: Sequence[Signatory]) -> Iterator[Fault]:
    numbers = [each.mcd_id for each in signatories if each.mcd_id]
    for element in document.iterchildren("{*}MCD_ID"):
        if not numbers:
            yield fault(
                element,
                say_later("the document names the power of attorney {value}, but its signature names none"),
            )
        elif (field_text(element) or "").lower() not in map(str.lower, numbers):
            sentence = say_later(
                "the document names the power of attorney {value}, but its signature names {expected}"
            )
            yield fault(element, sentence, numbers[0])


def _named_principal(document: Element, signatories: Sequence[Signatory]) -> Iterator[Fault]:
    """A representative that is named without an INN may be the principal, so then nothing is said."""
    principals = [each.principal for each in signatories if each.principal]
    if not principals or (declarant := declarant_of(document)) is None:
        return
    parties = [list(each.iter("{*}INN")) for each in (declarant, *document.iter(*_REPRESENTATIVES))]
    if all(parties) and not any(_is_among(inn, principals) for party in parties for inn in party):
        sentence = say_later(
            "the signer acts for INN {expected}, which is neither the declarant, {value}, nor a "
            "customs representative that the document names"
        )
        yield fault(parties[0][0], sentence, principals[0])


RULES: dict[Reason, Callable[[Element, Sequence[Signatory]], Iterator[Fault]]] = {
    Reason.SIGNER_INN_MISMATCH: _same_inn,
    Reason.MCD_ID_MISMATCH: _same_power,
    Reason.PRINCIPAL_NOT_NAMED: _named_principal,
}
