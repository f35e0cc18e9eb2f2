"""Section 10, step 3.5: the power of attorney that a signature names."""

from dataclasses import replace
from datetime import UTC, datetime

from gateway.authority import rules
from gateway.authority.model import Answer, Authority, Identity, Outcome, Query, UnconfirmedError
from gateway.documents.text import shorten
from gateway.errors import GatewayError, ServiceError
from gateway.locale import say, say_as, say_later
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.authority import AuthorityReason as Reason
from gateway.report import CertificateSummary, Check, PowerOfAttorney

NAME = "power_of_attorney"
_NEEDED, _CHECKED, _REFUSED = "EAIS 9.1.22", "EAIS 10.3.5", "EAIS 10.3.5.4"
_REFUSALS = {
    Outcome.UNKNOWN: (Reason.POWER_UNKNOWN, say_later("{subject} is unknown to the authority")),
    Outcome.REVOKED: (Reason.POWER_REVOKED, say_later("{subject} had been revoked by the signing time")),
    Outcome.EXPIRED: (Reason.POWER_EXPIRED, say_later("{subject} had expired by the signing time")),
    Outcome.NOT_YET_IN_FORCE: (
        Reason.POWER_NOT_YET_IN_FORCE,
        say_later("{subject} was not yet in force at the signing time"),
    ),
    Outcome.OTHER_PRINCIPAL: (Reason.OTHER_PRINCIPAL, say_later("{subject} was given by another principal")),
    Outcome.OTHER_REPRESENTATIVE: (
        Reason.OTHER_REPRESENTATIVE,
        say_later("{subject} was given to someone else than the signer"),
    ),
    Outcome.NOT_GRANTED: (Reason.POWER_NOT_GRANTED, say_later("{subject} lacks a power that is required")),
}


class ForOneMessage:
    """Remembers an outage until the message is done, which may have a thousand signatures."""

    def __init__(self, authority: Authority) -> None:
        self._authority = authority
        self._outage: str | None = None

    def ask(self, query: Query) -> Answer:
        if self._outage is not None:
            raise ServiceError(self._outage)
        try:
            return self._authority.ask(query)
        except ServiceError as error:
            self._outage = str(error)
            raise


def check_power(
    authority: Authority | None,
    certificate: Certificate,
    power: PowerOfAttorney | None,
    *,
    at: datetime,
    proven: bool,
    powers: tuple[str, ...] = (),
    required: bool = False,
) -> tuple[Check, ...]:
    """`at` is the signing time, and `proven` is False if that is only the signer's claim.

    `required` says that the application demands a power of attorney wherever step 1.22 applies.
    """
    mcd_id, inn = (power.mcd_id, power.inn_principal) if power else (None, None)
    if not mcd_id and not inn:
        return (_check_absence(certificate),) if required else ()
    if not mcd_id or not inn:
        has, lacks = ("MCDId", "INNPrincipal") if mcd_id else ("INNPrincipal", "MCDId")
        message = say("the signature has {has} without {lacks}", has=has, lacks=lacks)
        return (Check.indeterminate(NAME, Reason.POWER_INCOMPLETE, message, _CHECKED),)
    if fault := rules.describe_malformed(mcd_id, inn):
        return (Check.failed(NAME, Reason.POWER_MALFORMED, fault, _CHECKED),)
    query = Query(
        mcd_id=mcd_id,
        inn_principal=inn,
        representative=identity_of(certificate),
        powers=tuple(powers),
        signed_at=at.astimezone(UTC).replace(microsecond=0),
    )
    checks = _consult(authority, query, proven)
    if rules.is_valid_inn(inn):
        return checks
    # Whether such a number was ever given out is for the authority to say.
    message = say("the principal's INN {inn} has wrong check digits", inn=inn)
    return *checks, Check.warning(NAME, Reason.INN_CHECK_DIGITS, message)


def identity_of(holder: Certificate | CertificateSummary) -> Identity:
    snils = rules.plain_snils(holder.snils or "")
    return Identity(inn=holder.inn or None, snils=snils or None, innle=holder.innle or None)


def _check_absence(certificate: Certificate) -> Check:
    if not rules.needs_power_of_attorney(certificate):
        message = say(
            "none is needed: the certificate has a company's INNLE or dates from before September 2023"
        )
        return Check.passed(NAME, message, _NEEDED)
    message = say("the certificate is a private person's, and the signature names no power of attorney")
    return Check.failed(NAME, Reason.POWER_OF_ATTORNEY_REQUIRED, message, _NEEDED)


def _consult(authority: Authority | None, query: Query, proven: bool) -> tuple[Check, ...]:
    subject = say_as("in any case", "the power of attorney {mcd_id}", mcd_id=query.mcd_id)
    if authority is None:
        message = say(
            "no authority is set that could confirm {subject}; name one with --authority", subject=subject
        )
        return (Check.indeterminate(NAME, Reason.NO_AUTHORITY, message, _CHECKED),)
    if query.representative == Identity():
        message = say(
            "the certificate has neither an INN nor a SNILS to match with {subject}", subject=subject
        )
        return (Check.indeterminate(NAME, Reason.SIGNER_UNIDENTIFIED, message, _CHECKED),)
    try:
        answer = authority.ask(query)
        if not isinstance(answer, Answer):
            raise ServiceError(say("the authority's client returned something else than an Answer"))
        if _comparable(answer.query) != _comparable(query):
            raise ServiceError(say("the authority answered another query"))
        check = _judge(answer, subject, proven)
        if answer.unasked and not check.is_problem:
            return check, Check.warning(NAME, Reason.REGISTER_NOT_ASKED, answer.unasked, _CHECKED)
        return (check,)
    except UnconfirmedError as error:
        return (replace(error.check, clause=_CHECKED),)
    except GatewayError as error:
        cause = str(error)
    except Exception as error:  # a plug-in's own message may quote a secret
        cause = say("the authority's client raised {name}", name=type(error).__name__)
    message = say("{subject} could not be checked: {cause}", subject=subject, cause=cause)
    return (Check.indeterminate(NAME, Reason.AUTHORITY_UNAVAILABLE, message, _CHECKED),)


def _comparable(query: Query) -> Query:
    return replace(query, mcd_id=query.mcd_id.lower(), powers=tuple(sorted(set(query.powers))))


def _judge(answer: Answer, subject: str, proven: bool) -> Check:
    outcome, query, revoked_at = answer.outcome, answer.query, answer.revoked_at
    if revoked_at and outcome in (Outcome.CONFIRMED, Outcome.REVOKED):
        revoked = say(
            "{subject} was revoked on {revoked_at}", subject=subject, revoked_at=time_text(revoked_at)
        )
        if revoked_at <= query.signed_at:
            return Check.failed(
                NAME, Reason.POWER_REVOKED, say("{revoked}, before it was used", revoked=revoked), _REFUSED
            )
        if not proven:
            message = say(
                "{revoked}; the signing time is earlier, but no time stamp proves it", revoked=revoked
            )
            return Check.indeterminate(NAME, Reason.POWER_REVOKED_LATER, message, _CHECKED)
        if outcome is Outcome.REVOKED:
            message = say(
                "{revoked}, after the signing, and the authority does not confirm that it held before",
                revoked=revoked,
            )
            return Check.indeterminate(NAME, Reason.POWER_REVOKED_LATER, message, _CHECKED)
    if outcome is Outcome.CONFIRMED:
        granted = say(", with the powers {powers}", powers=", ".join(query.powers)) if query.powers else ""
        message = say(
            "the authority confirms {subject} from INN {inn_principal}{granted}",
            subject=subject,
            inn_principal=query.inn_principal,
            granted=granted,
        )
        return Check.passed(NAME, message, _CHECKED)
    reason, fault = _REFUSALS[outcome]
    remark = (
        say(" (the authority says: {message})", message=shorten(answer.message, 300))
        if answer.message
        else ""
    )
    return Check.failed(NAME, reason, fault(subject=subject) + remark, _REFUSED)
