"""What a certificate shows by itself: its dates and what its key is for."""

from collections.abc import Iterator

from gateway.crypto import ber, der
from gateway.locale import say
from gateway.pki.moments import Moment, time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.extensions import (
    EXTENDED_KEY_USAGE,
    OCSP_SIGNING,
    SERVER_AUTH,
    TIME_STAMPING,
    profile_of,
)
from gateway.pki.question import Purpose
from gateway.reasons.trust import TrustReason
from gateway.report import Check

VALIDITY, KEY_USAGE = "certificate_validity", "key_usage"
_DATES = say("EAIS rules, section 10, step 3.4.4")
_USAGE, _PURPOSES, _TSA = "RFC 5280, 4.2.1.3", "RFC 5280, 4.2.1.12", "RFC 3161, 2.3"
# No one usage means "signs documents", but these surely do not.
_OF_SERVERS_AND_CODE = frozenset(
    {
        SERVER_AUTH,
        "1.3.6.1.4.1.311.10.3.3",  # server-gated cryptography, Microsoft's
        "2.16.840.1.113730.4.1",  # and Netscape's
        "1.3.6.1.5.5.7.3.3",  # codeSigning
        "1.3.6.1.4.1.311.2.1.21",  # Authenticode: individual,
        "1.3.6.1.4.1.311.2.1.22",  # commercial,
        "1.3.6.1.4.1.311.10.3.13",  # lifetime
        "1.3.6.1.4.1.311.61.1.1",  # and kernel-mode signing
    }
)
_OF_SERVICES = _OF_SERVERS_AND_CODE | {TIME_STAMPING, OCSP_SIGNING}
_CLIENT_AUTH = "1.3.6.1.5.5.7.3.2"
SERVICES = say("time stamps, OCSP, code or a TLS server")


def lapse(certificate: Certificate, at: Moment) -> tuple[TrustReason, str] | None:
    subject = say("the certificate of {name}", name=certificate.subject.short)
    if at.before(certificate.not_before):
        return (
            TrustReason.CERTIFICATE_NOT_YET_VALID,
            say(
                "{subject} was not valid until {not_before}",
                subject=subject,
                not_before=time_text(certificate.not_before),
            ),
        )
    if at.after(certificate.not_after):
        return TrustReason.CERTIFICATE_EXPIRED, say(
            "{subject} expired on {not_after}", subject=subject, not_after=time_text(certificate.not_after)
        )
    return None


def check_dates(certificate: Certificate, at: Moment) -> Check:
    if found := lapse(certificate, at):
        return Check.failed(VALIDITY, *found, _DATES)
    period = say(
        "{not_before} to {not_after}",
        not_before=time_text(certificate.not_before),
        not_after=time_text(certificate.not_after),
    )
    return Check.passed(VALIDITY, say("the certificate was in force ({period})", period=period), _DATES)


def is_for_services(certificate: Certificate) -> bool:
    """Raises InputError if the extensions are malformed."""
    purposes = set(profile_of(certificate).purposes)
    if purposes & _OF_SERVERS_AND_CODE:  # a server's certificate usually lets it be a client too
        purposes.discard(_CLIENT_AUTH)
    return bool(purposes) and purposes <= _OF_SERVICES


def check_version(certificate: Certificate, purpose: Purpose) -> Iterator[Check]:
    first = ber.parse(certificate.der).children[0].children[0]
    if purpose is Purpose.SIGNING and (first.tag != ber.CONTEXT or first.content == der.integer(0)):
        message = say("the certificate is of version 1, which cannot say what its key is for")
        yield Check.warning("certificate", TrustReason.VERSION_1_CERTIFICATE, message, "RFC 5280, 4.1.2.1")


def check_usage(
    certificate: Certificate, purpose: Purpose, demanded: frozenset[str], at: Moment, *, is_anchor: bool
) -> Check:
    """Raises InputError if the extensions are malformed."""
    profile = profile_of(certificate)
    if purpose is not Purpose.ANY and not certificate.may_sign:
        message = say("the key usage allows neither digitalSignature nor nonRepudiation")
        return Check.failed(KEY_USAGE, TrustReason.WRONG_KEY_USAGE, message, _USAGE)
    if purpose is Purpose.TIMESTAMPING and TIME_STAMPING not in profile.purposes:
        message = say("the certificate lacks the extended key usage timeStamping")
        return Check.failed(KEY_USAGE, TrustReason.MISSING_EXTENDED_KEY_USAGE, message, _TSA)
    if missing := demanded.difference(profile.purposes):
        message = say(
            "the certificate lacks the extended key usage {missing}", missing=", ".join(sorted(missing))
        )
        return Check.failed(KEY_USAGE, TrustReason.MISSING_EXTENDED_KEY_USAGE, message, _PURPOSES)
    if purpose is Purpose.SIGNING and not demanded & _OF_SERVICES and is_for_services(certificate):
        message = say("the extended key usage reserves the key for {services}", services=SERVICES)
        return Check.failed(KEY_USAGE, TrustReason.WRONG_KEY_USAGE, message, _PURPOSES)
    if purpose is Purpose.TIMESTAMPING and set(profile.purposes) != {TIME_STAMPING} and not is_anchor:
        # Otherwise a signer could stamp its own signatures, with any time.
        message = say(
            "timeStamping is not the certificate's only extended key usage, and it is no trust anchor"
        )
        return Check.failed(KEY_USAGE, TrustReason.LOOSE_TIMESTAMPING_USAGE, message, _TSA)
    if purpose is Purpose.ANY:
        message = (
            say("it has the extended key usages asked for")
            if demanded
            else say("no particular usage was asked for")
        )
        return Check.passed(KEY_USAGE, message, _PURPOSES)
    first, last = profile.key_usage_period
    if (first and at.before(first)) or (last and at.after(last)):
        period = say(
            "{first} to {last}",
            first=time_text(first or certificate.not_before),
            last=time_text(last or certificate.not_after),
        )
        message = say("the key was used outside its private key usage period ({period})", period=period)
        return Check.warning(KEY_USAGE, TrustReason.OUTSIDE_KEY_USAGE_PERIOD, message, "RFC 3280, 4.2.1.4")
    if purpose is Purpose.SIGNING:
        return Check.passed(KEY_USAGE, say("the key may sign documents"), _USAGE)
    if len(profile.purposes) > 1 or EXTENDED_KEY_USAGE not in profile.extensions.critical:
        message = say("timeStamping should be the only extended key usage, and critical")
        return Check.warning(KEY_USAGE, TrustReason.LOOSE_TIMESTAMPING_USAGE, message, _TSA)
    return Check.passed(KEY_USAGE, say("the key may sign time stamps"), _TSA)
