"""Whether an EMCHD_1 document was signed by those who grant the power."""

from collections.abc import Iterable, Sequence

from gateway.authority.checking import identity_of
from gateway.authority.emchd import Emchd, Party
from gateway.authority.model import Identity
from gateway.locale import say
from gateway.reasons.authority import AuthorityReason as Reason
from gateway.report import Check, Report, SignatureReport

NAME = "grantor"


def judge_signed(
    document: Emchd, content: bytes, reports: Iterable[Report], *, follows_parent: bool = False
) -> Report:
    """Join the reports of the CMS signatures over `content`, and add a check for each grantor.

    `follows_parent` says that the caller itself checks the power on which a sub-delegation rests.
    """
    reports = list(reports)
    signatures = tuple(signature for report in reports for signature in report.signatures)
    checks = [check for report in reports for check in report.checks]
    covering = [each for each in signatures if _is_about(each, content)]
    if len(covering) < len(signatures):
        message = say("a signature carries a document of its own, which is not this power of attorney")
        checks.append(Check.failed(NAME, Reason.POWER_NOT_COVERED, message))
    if any(each.intact is None for each in covering):
        message = say("who signed is unknown, because a signature could not be checked")
        checks.append(Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message))
    else:
        signers = [identity_of(each.signer) for each in covering if each.intact and each.signer]
        checks += check_grantors(document, signers, follows_parent=follows_parent)
    return Report(signatures=signatures, checks=tuple(checks))


def check_grantors(
    document: Emchd, signers: Sequence[Identity], *, follows_parent: bool = False
) -> list[Check]:
    checks = [_check(grantor, signers, document.notarized) for grantor in document.grantors]
    if document.delegators and not follows_parent:
        message = (
            say(
                "the right to hand these powers on rests on "
                "the power of attorney {mcd_id}, which was not checked",
                mcd_id=document.parent_id,
            )
            if document.parent_id
            else say(
                "the right to hand these powers on rests on "
                "the power of attorney that has no registered number, which was not checked"
            )
        )
        checks.append(Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message))
    return checks


def _is_about(signature: SignatureReport, content: bytes) -> bool:
    """An intact signature that carries other content says nothing of ours. A broken one fails by itself."""
    if not signature.intact or signature.packaging == "detached":
        return True
    return any(each.content == content for each in signature.covered)


def _check(grantor: Party, signers: Sequence[Identity], notarized: bool) -> Check:
    """Anyone can write a document that calls them a company's head; only a certificate shows it."""
    own = [signer for signer in signers if grantor.identity.describes(signer)]
    if grantor.identity.innle and _agents_signed(grantor, own):
        return Check.passed(
            NAME, say("signed for {name} by its head, with the company's certificate", name=grantor.name)
        )
    if own and not grantor.identity.innle:
        return Check.passed(NAME, say("signed by {name} in person", name=grantor.name))
    if _agents_signed(grantor, signers) or (own and not grantor.agents):
        message = say(
            "no certificate shows that the signer acts for {name}; only the document says so",
            name=grantor.name,
        )
        return Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message)
    if notarized:
        message = say(
            "{name} did not sign, and whether the signer is a notary cannot be checked here",
            name=grantor.name,
        )
        return Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message)
    if grantor.jointly:
        message = say("not signed by {name}, nor by all who must act for it together", name=grantor.name)
    else:
        message = say("not signed by {name}, nor by anyone named as acting for them", name=grantor.name)
    return Check.failed(NAME, Reason.NOT_SIGNED_BY_GRANTOR, message)


def _agents_signed(party: Party, signers: Sequence[Identity]) -> bool:
    signed = [
        _agents_signed(agent, signers) if agent.agents else any(map(agent.identity.describes, signers))
        for agent in party.agents
    ]
    return any(signed) and (all(signed) or not party.jointly)
