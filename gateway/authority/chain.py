"""Judging a power of attorney with those that it rests on. It gives no more than every one of them does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import pairwise, zip_longest
from typing import NamedTuple

from gateway import limits
from gateway.authority.checking import NAME
from gateway.authority.emchd import Emchd, Party
from gateway.authority.model import Identity, Outcome, Query, UnconfirmedError
from gateway.locale import say
from gateway.reasons.authority import AuthorityReason as Reason
from gateway.report import Check


@dataclass(frozen=True, slots=True)
class Link:
    """A document that its grantors have validly signed. `signers` are as their certificates name them."""

    document: Emchd
    signers: tuple[Identity, ...]
    signed_at: datetime | None

    @property
    def start(self) -> datetime:
        """When it took effect."""
        first = self.document.term[0]
        return max(first, self.signed_at or first)


class Refusal(NamedTuple):
    outcome: Outcome
    message: str | None = None


def lineage(document: Emchd, documents: Mapping[str, Emchd]) -> list[Emchd]:
    """It and those from which it was handed on, as far as `documents` has them. None is judged."""
    line = [document]
    while (parent := documents.get(line[-1].parent_number)) and parent not in line:
        line.append(parent)
    return line


def may_be_from(document: Emchd, inn: str) -> bool:
    """A sub-delegation need not repeat who the principal is."""
    return not document.principals or any(_has_inn(each.identity, inn) for each in document.principals)


def is_for(document: Emchd, person: Identity) -> bool:
    return any(each.identity.describes(person) for each in document.representatives)


def require_linked(links: Sequence[Link]) -> None:
    for above, (parent, child) in enumerate(pairwise(links)):
        if message := _break_between(parent, child, len(links) - 1 - above):
            raise UnconfirmedError(Check.failed(NAME, Reason.DELEGATION_NOT_ALLOWED, message))


def refusal(links: Sequence[Link], query: Query) -> Refusal | None:
    inn = query.inn_principal
    # A document may pair its signer's SNILS with anybody's INN, so a certificate must have the INN itself.
    is_proven = any(_has_inn(each, inn) for each in links[0].signers)
    if not (is_proven and all(may_be_from(each.document, inn) for each in links)):
        return Refusal(Outcome.OTHER_PRINCIPAL)
    if not is_for(links[-1].document, query.representative):
        return Refusal(Outcome.OTHER_REPRESENTATIVE)
    for link in links:
        if found := _outside_term(link, query.signed_at) or _not_granted(link.document, query):
            return found
    if len(links) > 1 and all(each.document.powers for each in links) and not _common_codes(links):
        return Refusal(Outcome.NOT_GRANTED, say("it hands on only powers that its grantor does not have"))
    return None


def given_up(
    links: Sequence[Link], query: Query, signed: Callable[[Callable[[Emchd], bool]], Iterable[Link]]
) -> Refusal | None:
    """Whoever loses powers by handing them on can neither use them, nor hand them on a second time.

    `signed` gives the validly signed documents that meet a condition.
    """
    wanted = set(query.powers) or _codes(links[-1].document)
    for link, below in zip_longest(links, links[1:]):
        holders = [
            each
            for each in link.document.representatives
            if (_has_signed(each, below) if below else each.identity.describes(query.representative))
        ]
        for child in signed(partial(_takes_away, link.document, holders, wanted, query.signed_at)):
            number = child.document.mcd_id
            if not any(_has_signed(each, child) for each in holders):
                continue
            if not below:
                message = say("the signer gave the powers up by handing them on in {number}", number=number)
                return Refusal(Outcome.NOT_GRANTED, message)
            if child.start < below.start:
                message = say(
                    "the grantor of {later} had given the powers up by handing them on in {number}",
                    later=below.document.mcd_id,
                    number=number,
                )
                return Refusal(Outcome.NOT_GRANTED, message)
    return None


def require_decidable(links: Sequence[Link], query: Query) -> None:
    """Conditions in words are for a person to judge."""
    documents = [each.document for each in links]
    message = None
    if documents[-1].jointly and len(documents[-1].representatives) > 1:
        message = say(
            "the representatives in {number} act only together, which one signature cannot show",
            number=query.mcd_id,
        )
    elif not _common_codes(links) and len({each.powers_text for each in documents}) > 1:
        message = say(
            "the powers handed on in {number} cannot be compared with the grantor's, as some are free text",
            number=query.mcd_id,
        )
    for document in documents:
        for grant in document.powers:
            if grant.code in query.powers and grant.restrictions:
                message = say(
                    "the power {code} in {number} has a restriction for a person to judge: {restriction}",
                    code=grant.code,
                    number=document.mcd_id,
                    restriction=grant.restrictions[0][:300],
                )
    if message:
        raise UnconfirmedError(Check.indeterminate(NAME, Reason.POWER_UNDECIDED, message))


def _break_between(parent: Link, child: Link, steps: int) -> str | None:
    """`steps` is how often the parent's powers are handed on in this chain."""
    given, upper, lower = parent.document, parent.document.mcd_id, child.document.mcd_id
    if not given.may_delegate:
        return say("the power of attorney {number} does not allow sub-delegation", number=upper)
    if steps > 1 and not given.may_delegate_again:
        return say("the power of attorney {number} allows only one step of sub-delegation", number=upper)
    signed = [_has_signed(each, child) for each in given.representatives]
    if not any(signed):
        return say("{number} is not signed by a representative in {parent}", number=lower, parent=upper)
    if given.jointly and not all(signed):
        return say(
            "{number} is not signed by all the representatives in {parent}, who act only together",
            number=lower,
            parent=upper,
        )
    if not given.issued <= child.document.issued <= given.expires:
        return say("{number} was issued outside the term of {parent}", number=lower, parent=upper)
    return None


def _has_signed(representative: Party, link: Link) -> bool:
    """Both the document and a certificate must name them, and the certificate that same grantor."""
    is_them = representative.identity.describes
    return any(
        is_them(grantor.identity) and is_them(signer) and grantor.identity.describes(signer)
        for grantor in link.document.delegators
        for signer in link.signers
    )


def _takes_away(parent: Emchd, holders: list[Party], wanted: set[str], at: datetime, child: Emchd) -> bool:
    """Either document can say that the powers are lost."""
    return (
        (parent.lost_on_delegation or child.lost_on_delegation)
        and child.parent_number == parent.number
        and child.term[0] <= at
        and any(holder.identity.describes(each.identity) for holder in holders for each in child.delegators)
        and (not wanted or not child.powers or bool(wanted & _codes(child)))
    )


def _outside_term(link: Link, moment: datetime) -> Refusal | None:
    document = link.document
    start, end = document.term
    if not start <= moment <= end:
        message = say(
            "{number} runs from {first} to {last}",
            number=document.mcd_id,
            first=document.issued,
            last=document.expires,
        )
        return Refusal(Outcome.EXPIRED if moment > end else Outcome.NOT_YET_IN_FORCE, message)
    if link.signed_at and link.signed_at - limits.CLOCK_SKEW > moment:
        message = say("{number} was signed by its grantor only after it was used", number=document.mcd_id)
        return Refusal(Outcome.NOT_YET_IN_FORCE, message)
    return None


def _not_granted(document: Emchd, query: Query) -> Refusal | None:
    if not (document.powers or document.powers_text):
        return Refusal(Outcome.NOT_GRANTED, say("{number} grants no power at all", number=document.mcd_id))
    if lacking := sorted(set(query.powers) - _codes(document)):
        message = say("{number} does not grant {codes}", number=document.mcd_id, codes=", ".join(lacking))
        return Refusal(Outcome.NOT_GRANTED, message)
    return None


def _codes(document: Emchd) -> set[str]:
    return {each.code for each in document.powers}


def _common_codes(links: Sequence[Link]) -> set[str]:
    return set.intersection(*(_codes(each.document) for each in links))


def _has_inn(party: Identity, inn: str) -> bool:
    return inn == (party.innle if len(inn) == 10 else party.inn)
