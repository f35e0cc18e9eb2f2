"""Which time of a signature can be believed, once its time stamps have been judged."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from gateway import limits
from gateway.locale import joined, say
from gateway.pki.moments import time_text
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check, SignatureReport, TimeSource, TimestampReport, Verdict
from gateway.signatures.examination import Stamp, StampRole

_SIGNING_TIME, _TIMESTAMP = "signing_time", "timestamp"
_TIME_CLAUSE, _ORDER_CLAUSE, _STAMP_CLAUSE = "EAIS 10.3.4.2", "STB 34.101.80, 6.2.12", "RFC 3161 2.2"


class SigningTime(NamedTuple):
    moment: datetime
    source: TimeSource
    checks: list[Check]
    signed_at: datetime | None = None
    """The signer's own time, where the signature has to hold at that as well as at a proven one."""


def date_signature(
    report: SignatureReport, stamps: Sequence[Stamp], existed: datetime | None, now: datetime
) -> SigningTime:
    """A proven time, or else the claimed one, or else `now`. It is known to have `existed` by some time."""
    claimed, proven, earliest = report.claimed_time, existed, None
    checks: list[Check] = []
    if stamps:
        checks += (stamp_check(each.report) for each in stamps)
        proven = proven_time((each for each in stamps if each.dates_signature), existed, now)
        if earliest := _content_time(stamps):
            checks += _order_checks(earliest, claimed, proven)
    if proven:
        if claimed and claimed > proven + limits.CLOCK_SKEW:
            message = say(
                "the claimed signing time, {claimed}, is later than the time stamp",
                claimed=time_text(claimed),
            )
            checks.append(Check.warning(_SIGNING_TIME, Reason.CLAIM_AFTER_TIMESTAMP, message))
        signed_at = claimed and signed_time(max(claimed, earliest or claimed), proven)
        return SigningTime(proven, TimeSource.TIMESTAMP, checks, signed_at)
    if claimed:
        if not (doubts := not_in_future(claimed, now)):
            return SigningTime(max(claimed, earliest or claimed), TimeSource.CLAIMED, checks)
        checks += doubts
    elif report.format == "eais" and report.intact:
        message = say("the CMS has neither a signing time nor a valid time stamp")
        checks.append(Check.indeterminate(_SIGNING_TIME, Reason.SIGNING_TIME_MISSING, message, _TIME_CLAUSE))
    return SigningTime(now, TimeSource.VERIFICATION, checks)


def signed_time(claimed: datetime, proven: datetime) -> datetime | None:
    """A stamp is only an upper bound, so the claim counts too, unless its clock is just a little ahead."""
    return None if proven <= claimed <= proven + limits.CLOCK_SKEW else claimed


def at_signed_time(checks: Iterable[Check], signed_at: datetime, known: Sequence[Check]) -> list[Check]:
    """The problems that only the signed time shows."""
    seen = {(each.reason, each.status) for each in known}
    return [
        replace(
            each,
            message=say(
                "at the signed time, {signed_at}: {message}",
                signed_at=time_text(signed_at),
                message=each.message,
            ),
        )
        for each in checks
        if each.is_problem and (each.reason, each.status) not in seen
    ]


def is_set_aside(stamp: TimestampReport) -> bool:
    """Nothing is wrong with the token, but it proves nothing. Without its certificate, nobody vouches."""
    if stamp.intact is None and stamp.imprint_intact:
        return all(
            each.reason == Reason.SIGNER_CERTIFICATE_MISSING for each in stamp.checks if each.is_problem
        )
    return bool(stamp.intact) and stamp.verdict is not Verdict.VALID


def stamp_faults(stamp: TimestampReport) -> str:
    return joined("; ", (check.message for check in stamp.checks if check.is_problem))


def proven_time(stamps: Iterable[Stamp], known: datetime | None, now: datetime) -> datetime | None:
    """The earliest time by which one of these stamps proves that its data existed, or one known already."""
    times = (each.latest(now) for each in stamps if each.report.verdict is Verdict.VALID)
    return min(filter(None, (*times, known)), default=None)


def not_in_future(moment: datetime, now: datetime) -> tuple[Check, ...]:
    if moment <= now + limits.CLOCK_SKEW:
        return ()
    message = say(
        "the stated time, {moment}, is after that of verification, {now}",
        moment=time_text(moment),
        now=time_text(now),
    )
    return (Check.indeterminate(_SIGNING_TIME, Reason.TIME_IN_FUTURE, message, _TIME_CLAUSE),)


def _content_time(stamps: Sequence[Stamp]) -> datetime | None:
    """A time stamp among the signed attributes came before the signature, whatever the signer claims."""
    valid = (
        each for each in stamps if each.role is StampRole.CONTENT and each.report.verdict is Verdict.VALID
    )
    return max(filter(None, (each.earliest for each in valid)), default=None)


def _order_checks(earliest: datetime, claimed: datetime | None, proven: datetime | None) -> Iterator[Check]:
    reason = AdvancedReason.TIMESTAMP_ORDER
    time = time_text(earliest)
    if proven and earliest > proven + limits.CLOCK_SKEW:
        yield Check.indeterminate(
            _SIGNING_TIME,
            reason,
            say("the content's time stamp, {time}, is later than that of the signature", time=time),
            _ORDER_CLAUSE,
        )
    if claimed and earliest - claimed > limits.CLOCK_SKEW:  # a sum could overflow
        yield Check.warning(
            _SIGNING_TIME,
            reason,
            say("the content's time stamp, {time}, is later than the claimed signing time", time=time),
            _ORDER_CLAUSE,
        )


def stamp_check(stamp: TimestampReport) -> Check:
    if stamp.verdict is Verdict.VALID and stamp.time:
        return Check.passed(
            _TIMESTAMP,
            say("the {kind} of {time} is valid", kind=stamp.kind, time=time_text(stamp.time)),
            _STAMP_CLAUSE,
        )
    if is_set_aside(stamp):
        message = say(
            "the {kind} proves nothing, and is set aside: {stamp}", kind=stamp.kind, stamp=stamp_faults(stamp)
        )
        return Check.warning(_TIMESTAMP, Reason.TIMESTAMP_SET_ASIDE, message, _STAMP_CLAUSE)
    message = say("the {kind}: {cause}", kind=stamp.kind, cause=stamp_faults(stamp))
    if stamp.verdict is Verdict.INVALID:
        return Check.failed(_TIMESTAMP, Reason.TIMESTAMP_INVALID, message, _STAMP_CLAUSE)
    return Check.indeterminate(_TIMESTAMP, Reason.TIMESTAMP_INDETERMINATE, message, _STAMP_CLAUSE)
