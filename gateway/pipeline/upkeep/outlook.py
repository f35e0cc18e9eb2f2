"""What has ended, or soon will. It opens no key, so a running gateway can look again and again."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from gateway.errors import GatewayError, InputError
from gateway.journal.database import Journal
from gateway.journal.tables import declarations
from gateway.locale import say
from gateway.pipeline.resources import Resources
from gateway.pipeline.upkeep.powers import power_checks
from gateway.pki.loading import load_certificates
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.crl import Crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import profile_of
from gateway.pki.question import Question
from gateway.reasons.pipeline import PipelineReason
from gateway.reasons.trust import UNANSWERED, TrustReason
from gateway.reasons.upkeep import Finding
from gateway.report import Check, Status
from gateway.settings.model import Settings
from gateway.verifier import trust_of

NOTICE = timedelta(days=30)
_CRLS_NAMED = 5
# Messages still leave without an anchor, and revocation data may come by itself.
_ONLY_WARNINGS = (*UNANSWERED, TrustReason.NO_TRUST_ANCHOR)


def outlook(resources: Resources, journal: Journal | None, now: datetime) -> list[Check]:
    """Each check is named by its key in the configuration."""
    found = [each for name in resources.signers for each in _signer(resources, name, now)]
    found += power_checks(resources, now, now + NOTICE)
    found += _trust(resources, now)
    found += _tls(resources.settings, now)
    found += _headers(resources.settings)
    found += _any_signer(resources.settings, journal)
    return list(dict.fromkeys(found))


def _signer(resources: Resources, name: str, now: datetime) -> Iterator[Check]:
    key, signer = f"signers.{name}", resources.signers[name]
    routes = [each for each in resources.settings.routes if each.signer == name]
    plain = Question(
        certificate=signer.certificate, at=now, proven=False, now=now, evidence=Evidence(signer.chain)
    )
    questions = [
        replace(
            plain, policies=frozenset(each.policies), extended_key_usages=frozenset(each.extended_key_usages)
        )
        for each in routes
    ]
    results = [trust_of(resources.verifier).judge(each) for each in dict.fromkeys(questions or [plain])]
    problems: dict[str | None, Check] = {}
    for check in (each for result in results for each in result.checks):
        if check.is_problem or check.status is Status.WARNING:
            is_fault = check.is_problem and check.reason not in _ONLY_WARNINGS
            status = Status.FAILED if is_fault else Status.WARNING
            problems.setdefault(check.reason, Check(key, status, check.reason, check.message))
    yield from problems.values()
    if not problems:
        last = time_text(signer.certificate.not_after)
        yield Check.passed(key, say("its chain holds, and the certificate lasts until {time}", time=last))
    for certificate in results[0].chain or (signer.certificate,):
        yield from _ending(key, certificate, now)
    if TrustReason.MALFORMED_CERTIFICATE not in problems:
        end = profile_of(signer.certificate).key_usage_period[1]
        if end and now <= end <= now + NOTICE:
            message = say("the private key's usage period ends on {time}", time=time_text(end))
            yield Check.warning(key, Finding.KEY_PERIOD_ENDING, message)


def _ending(key: str, certificate: Certificate, now: datetime) -> Iterator[Check]:
    if now <= certificate.not_after <= now + NOTICE:
        name, time = certificate.subject.short, time_text(certificate.not_after)
        message = say("the certificate of {name} expires on {time}", name=name, time=time)
        yield Check.warning(key, Finding.CERTIFICATE_ENDING, message)


def _trust(resources: Resources, now: datetime) -> Iterator[Check]:
    trust = trust_of(resources.verifier)
    stale = _stale(trust.crls, now) if trust.settings.revocation else []
    for end, crl in stale[:_CRLS_NAMED]:
        message = say(
            "the CRL of {name} was due to be replaced on {time}", name=crl.issuer.short, time=time_text(end)
        )
        yield Check.warning("trust.crls", Finding.STALE_CRL, message)
    if len(stale) > _CRLS_NAMED:
        message = say("further stale CRLs: {number}", number=len(stale) - _CRLS_NAMED)
        yield Check.warning("trust.crls", Finding.STALE_CRL, message)
    for anchor in trust.anchors:
        yield from _ending("trust.anchors", anchor, now)
    yield from (Check("trust", each.status, each.reason, each.message) for each in trust.warnings)


def _stale(crls: list[Crl], now: datetime) -> list[tuple[datetime, Crl]]:
    """An old CRL may stay beside its successor. The latest to go stale comes first."""
    newest = {
        (each.issuer.key, each.authority_key, each.scope, each.base_number is None): each
        for each in sorted(crls, key=lambda each: each.this_update)
    }
    stale = [
        (each.next_update, each) for each in newest.values() if each.next_update and each.next_update < now
    ]
    return sorted(stale, key=lambda each: each[0], reverse=True)


def _tls(settings: Settings, now: datetime) -> Iterator[Check]:
    clients = {
        "broker": settings.broker,
        "authority": settings.authority,
        **{f"sources.{name}": keys for name, keys in settings.sources.items()},
        **{f"destinations.{name}": keys for name, keys in settings.destinations.items()},
        **{f"web.webhooks.{name}": keys for name, keys in settings.web.webhooks.items()},
    }
    files: dict[str, Path | None] = {"web.tls_cert": settings.web.tls_cert}
    files |= {f"{key}.client_cert": getattr(keys, "client_cert", None) for key, keys in clients.items()}
    for key, path in files.items():
        try:
            certificates = load_certificates(path)[:1] if path else []
        except InputError as error:
            yield Check.failed(key, Finding.UNUSABLE, str(error))
            continue
        for each in certificates:
            yield from _ending(key, each, now)
            if each.not_after < now:
                message = say("the certificate expired on {time}", time=time_text(each.not_after))
                yield Check.failed(key, TrustReason.CERTIFICATE_EXPIRED, message)


def _headers(settings: Settings) -> Iterator[Check]:
    if any(each.procedure for each in settings.routes):
        for key in ("participant_id", "soft_version"):
            if not getattr(settings.envelope, key):
                message = say("it is not set, so no procedure can be opened")
                yield Check.warning(f"envelope.{key}", PipelineReason.MISSING_HEADER, message)


def _any_signer(settings: Settings, journal: Journal | None) -> Iterator[Check]:
    routes = enumerate(settings.routes, 1)
    unguarded = [(n, each) for n, each in routes if each.direction == "inbound" and each.signed_by is None]
    if unguarded and (any(each.procedure for each in settings.routes) or _has_declarations(journal)):
        for number, route in unguarded:
            message = say(
                "the inbound route {name} has no signed_by, so an answer about a declaration counts as "
                "customs' own whoever has signed it with a trusted certificate",
                name=route.name,
            )
            yield Check.warning(f"routes[{number}]", Finding.ANY_SIGNER, message)


def _has_declarations(journal: Journal | None) -> bool:
    if journal is None:
        return False
    try:
        with journal.reading() as connection:
            return connection.scalar(declarations.select().limit(1)) is not None
    except GatewayError:  # the journal's own check tells of it
        return False
