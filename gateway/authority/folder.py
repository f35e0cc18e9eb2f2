"""An authority that answers from a folder of signed EMCHD_1 documents, and asks no register."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from gateway import limits
from gateway.authority import chain
from gateway.authority.checking import NAME, identity_of
from gateway.authority.emchd import Emchd
from gateway.authority.folder_files import Filed, PowerFiles
from gateway.authority.grantors import judge_signed
from gateway.authority.model import Answer, Identity, Outcome, Query, UnconfirmedError
from gateway.authority.revoked import Revoked
from gateway.documents.files import read_file
from gateway.errors import InputError, UsageError
from gateway.locale import say
from gateway.reasons.authority import AuthorityReason as Reason
from gateway.reasons.trust import UNANSWERED
from gateway.report import Check, Report, Status, Verdict

Verify = Callable[[bytes, bytes], Report]
"""Given a signature and the content that it should sign."""
_Index = dict[str, list[Filed]]


class FolderAuthority:
    """Looks at the folder and verifies the grantors anew for each query, so that a change counts at once."""

    def __init__(
        self, folder: Path, verify: Verify, revoked: Iterable[str] = (), revoked_file: Path | None = None
    ) -> None:
        self._files, self._verify = PowerFiles(folder), verify
        self._revoked = Revoked(revoked, revoked_file)
        self._files.by_number()  # a fault in either stops the start, and not the first message
        self._revoked.read()

    def documents(self) -> dict[str, Emchd]:
        """By the number in lower case. None is judged."""
        return _documents(self._files.by_number())

    def numbers(self, principal: str, representative: Identity) -> list[str]:
        """Those that may be from this principal to this person, the longest-lasting first. None is judged."""
        index = self._files.by_number()
        documents = _documents(index)
        likely = [
            each
            for each in (copy.document for copies in index.values() for copy in copies)
            if chain.is_for(each, representative)
            and all(chain.may_be_from(link, principal) for link in chain.lineage(each, documents))
        ]
        likely.sort(key=lambda each: (each.expires, each.issued, each.mcd_id), reverse=True)
        return list(dict.fromkeys(each.mcd_id for each in likely))

    def ask(self, query: Query) -> Answer:
        index = self._files.by_number()
        if query.mcd_id.lower() not in index:
            return Answer(
                query, Outcome.UNKNOWN, message=say("no readable file in the folder has this number")
            )
        links = self._chain(query.mcd_id, index)
        signed = partial(self._signed, index)
        if refusal := chain.refusal(links, query) or chain.given_up(links, query, signed):
            return Answer(query, refusal.outcome, message=refusal.message)
        revoked = self._revoked.read()
        listed = {number: revoked[number] for each in links if (number := each.document.number) in revoked}
        for number, since in listed.items():
            if since is None:
                message = say("the number {number} is on the list of revoked ones", number=number)
                return Answer(query, Outcome.REVOKED, message=message)
        chain.require_decidable(links, query)
        unasked = say(
            "the power of attorney was read from a folder; no register was asked whether it is registered "
            "or revoked, or who heads the grantor"
        )
        revoked_at = min(filter(None, listed.values()), default=None)
        is_revoked = revoked_at is not None and revoked_at <= query.signed_at
        return Answer(
            query, Outcome.REVOKED if is_revoked else Outcome.CONFIRMED, revoked_at, unasked=unasked
        )

    def _chain(self, number: str, index: _Index) -> list[chain.Link]:
        """From the principal's own document down to the one that is asked about."""
        links = [self._link(index[number.lower()])]
        while (document := links[0].document).delegators:
            if (parent := document.parent_number) not in index:
                message = say(
                    "the power of attorney {number} rests on another ({parent}), which is not in the folder",
                    number=document.mcd_id,
                    parent=parent[:40] or "?",
                )
                raise UnconfirmedError(Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message))
            if len(links) == limits.POWER_CHAIN:
                message = say(
                    "the chain of sub-delegation goes in a circle, or is longer than the limit of {limit}",
                    limit=limits.POWER_CHAIN,
                )
                raise UnconfirmedError(Check.failed(NAME, Reason.DELEGATION_NOT_ALLOWED, message))
            links.insert(0, self._link(index[parent]))
        chain.require_linked(links)
        return links

    def _link(self, copies: list[Filed]) -> chain.Link:
        first = copies[0]
        if rival := next((each for each in copies if each.content != first.content), None):
            message = say(
                "the files {first} and {second} differ, but have one number; remove the wrong one",
                first=first.name,
                second=rival.name,
            )
            raise UnconfirmedError(Check.indeterminate(NAME, Reason.POWER_UNDECIDED, message))
        if not (paths := [path for each in copies for path in each.signatures]):
            message = say("{file} has no signature beside it, such as {file}.sig", file=first.name)
            raise UnconfirmedError(Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message))
        reports = [self._signature(path, first.content) for path in paths]
        report = judge_signed(first.document, first.content, reports, follows_parent=True)
        if report.verdict is not Verdict.VALID:
            raise UnconfirmedError(_why_not(report, first.name))
        signers = tuple(identity_of(each.signer) for each in report.signatures if each.signer)
        times = (each.claimed_time for each in report.signatures)
        return chain.Link(first.document, signers, max(filter(None, times), default=None))

    def _signature(self, path: Path, content: bytes) -> Report:
        try:
            report = self._verify(read_file(path, limits.POWER_BYTES * 2), content)
            # The references of any other kind may point anywhere but at the document.
            if any(each.format not in ("cms", "cades") for each in report.signatures):
                raise InputError(say("the signature of a power of attorney must be a CMS"))
        except (InputError, UsageError) as error:
            message = say("the signature {file} cannot be used: {cause}", file=path.name, cause=error)
            raise UnconfirmedError(Check.indeterminate(NAME, Reason.GRANTOR_UNCONFIRMED, message)) from error
        return report

    def _signed(self, index: _Index, is_wanted: Callable[[Emchd], bool]) -> Iterator[chain.Link]:
        """A forgery is passed over, but a document that is only in doubt leaves the answer in doubt."""
        for copies in index.values():
            if any(is_wanted(each.document) for each in copies):
                try:
                    yield self._link(copies)
                except UnconfirmedError as error:
                    if error.check.status is not Status.FAILED:
                        raise


def _documents(index: _Index) -> dict[str, Emchd]:
    return {number: copies[0].document for number, copies in index.items()}


def _why_not(report: Report, file: str) -> Check:
    problems = sorted(report.problems(), key=lambda each: each.status is not Status.FAILED)
    cause = problems[0].message if problems else say("the signature could not be checked")
    message = say("the grantor's signature on {file} is not accepted: {cause}", file=file, cause=cause)
    if report.verdict is Verdict.INVALID:
        return Check.failed(NAME, Reason.NOT_SIGNED_BY_GRANTOR, message)
    is_outage = problems and all(each.reason in UNANSWERED for each in problems)
    reason = Reason.AUTHORITY_UNAVAILABLE if is_outage else Reason.GRANTOR_UNCONFIRMED
    return Check.indeterminate(NAME, reason, message)
