"""Whether an EMCHD_1 document was signed by those who grant the power."""

from collections.abc import Iterable, Sequence

from gateway.authority.checking import identity_of
from gateway.authority.emchd import Emchd, Party
from gateway.authority.model import Identity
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
        message = "a signature carries a document of its own, which is not this power of attorney"
        checks.append(Check.failed(NAME, Reason.POWER_NOT_COVERED, message))
    if any(each.intact is None for each in covering):
        message = "who signed is unknown, because a signature could not be checked"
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
        parent = f"the power of attorney {document.parent_id or 'that has no registered number'}"
        message = f"the right to hand these powers on rests on {parent}, which was not checked"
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
        return Check.passed(NAME, f"signed for {grantor.name} by its head, with the company's certificate")
    if own and not grantor.identity.innle:
        return Check.passed(NAME, f"signed by {grantor.name} in person")
    if _agents_signed(grantor, signers) or (own and not grantor.agents):
        message = f"no certificate shows that the signer acts for {grantor.name}; only the document says so"
        return Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message)
    if notarized:
        message = f"{grantor.name} did not sign, and whether the signer is a notary cannot be checked here"
        return Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message)
    agents = "all who must act for it together" if grantor.jointly else "anyone named as acting for them"
    return Check.failed(NAME, Reason.NOT_SIGNED_BY_GRANTOR, f"not signed by {grantor.name}, nor by {agents}")


def _agents_signed(party: Party, signers: Sequence[Identity]) -> bool:
    signed = [
        _agents_signed(agent, signers) if agent.agents else any(map(agent.identity.describes, signers))
        for agent in party.agents
    ]
    return any(signed) and (all(signed) or not party.jointly)
