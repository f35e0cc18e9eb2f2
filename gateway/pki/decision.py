"""One trust decision: every path is tried until one holds (EAIS rules, section 10, step 3.4)."""

from dataclasses import replace

from gateway import limits
from gateway.errors import InputError
from gateway.locale import joined, say
from gateway.pki.context import TrustContext
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import ANY_POLICY, profile_of
from gateway.pki.objects.signed import signature_of
from gateway.pki.paths.dates_and_usage import (
    KEY_USAGE,
    VALIDITY,
    check_dates,
    check_usage,
    check_version,
    lapse,
)
from gateway.pki.paths.search import Path, TooComplexError
from gateway.pki.question import PolicyInputs, Question, TrustResult
from gateway.pki.revocation.path_check import RevocationCheck
from gateway.reasons.trust import TrustReason
from gateway.report import CHAIN, Check, Status, Verdict, verdict_of

REVOCATION, POLICY, ALGORITHMS = "revocation", "policy", "chain_algorithms"
_CHAIN = say("EAIS rules, section 10, step 3.4.5; STB 34.101.19, 8.1")
_REVOCATION = say("EAIS rules, section 10, step 3.4.6; STB 34.101.19, 8.3")
_POLICY = "RFC 5280, 6.1.5; STB 34.101.19, 8.1.5"
_PROVEN_FAULTS = (
    TrustReason.BAD_CERTIFICATE_SIGNATURE,
    TrustReason.CA_NOT_IN_FORCE,
    TrustReason.CONSTRAINT_VIOLATED,
    TrustReason.MALFORMED_CERTIFICATE,
)
_RANKS = {Verdict.VALID: 0, Verdict.INDETERMINATE: 1, Verdict.INVALID: 2}


def decide(question: Question, context: TrustContext, *, has_anchors: bool) -> TrustResult:
    certificate, decision = question.certificate, _Decision(question, context)
    dates = check_dates(certificate, context.at)
    try:
        usage = check_usage(
            certificate,
            question.purpose,
            question.extended_key_usages,
            context.at,
            is_anchor=context.is_anchor(certificate),
        )
    except InputError as error:
        message = say("the certificate's extensions are malformed: {error}", error=error)
        usage = Check.failed(KEY_USAGE, TrustReason.MALFORMED_CERTIFICATE, message, "RFC 5280, 4.2")
        trust = decision.refusal(TrustReason.MALFORMED_CERTIFICATE, message)
    else:
        missing = say("no trust anchor is configured, so nothing can be trusted")
        try:
            trust = decision.best() if has_anchors else decision.refusal(TrustReason.NO_TRUST_ANCHOR, missing)
        except TooComplexError:
            message = say(
                "the certificates and revocation data need over {limit} checks", limit=limits.TRUST_STEPS
            )
            trust = decision.refusal(TrustReason.TOO_COMPLEX, message)
    return replace(trust, checks=(dates, usage, *check_version(certificate, question.purpose), *trust.checks))


class _Decision:
    def __init__(self, question: Question, context: TrustContext) -> None:
        self._certificate, self._context = question.certificate, context
        self._revocation = RevocationCheck(context)
        self._demands = [question.policy_inputs] if question.policy_inputs else []
        if question.policies:
            self._demands.append(PolicyInputs(policies=question.policies, explicit_policy=True))

    def refusal(self, reason: TrustReason, message: str, chain: tuple[Certificate, ...] = ()) -> TrustResult:
        """Without a sound path, no revocation data can be believed and no address followed."""
        status = Status.FAILED if reason in _PROVEN_FAULTS else Status.INDETERMINATE
        checks = [Check(CHAIN, status, reason, message, _CHAIN)]
        cause = reason if reason is TrustReason.NO_TRUST_ANCHOR else TrustReason.NO_PATH
        unchecked = say("it cannot be checked without a sound path to a trust anchor")
        checks.append(self._disabled() or Check.indeterminate(REVOCATION, cause, unchecked, _REVOCATION))
        if self._demands:
            checks.append(Check.indeterminate(POLICY, cause, unchecked, _POLICY))
        return TrustResult(tuple(checks), chain, Evidence(chain))

    def best(self) -> TrustResult:
        certificate = self._certificate
        if self._context.is_anchor(certificate):
            return self._along(Path(certificate, certificate.spki))
        search, outcomes = self._context.search(certificate), []
        for path in search.paths():
            outcomes.append(outcome := self._along(path))
            is_revoked = any(check.reason is TrustReason.REVOKED for check in outcome.checks)
            if is_revoked or verdict_of(outcome.checks) is Verdict.VALID:  # no other path undoes a revocation
                return outcome
        return min(outcomes, key=_rank) if outcomes else self.refusal(*search.obstacle())

    def _along(self, path: Path) -> TrustResult:
        chain = path.chain
        if path.issuer and (violation := self._context.violation(path)):
            return self.refusal(*violation, chain)
        for authority in chain[1:]:
            if found := lapse(authority, self._context.at):
                return self.refusal(TrustReason.CA_NOT_IN_FORCE, found[1], chain)
        route = " < ".join(each.subject.short for each in chain)
        message = (
            say("the path reaches a trust anchor: {route}", route=route)
            if path.issuer
            else say("it is a trust anchor itself")
        )
        checks, evidence = [Check.passed(CHAIN, message, _CHAIN)], Evidence(chain)
        weaknesses = [
            weakness
            for link in path
            if link.issuer
            for weakness in signature_of(link.certificate).weaknesses(link.issuer.key)
        ]
        cleared_at = None
        if disabled := self._disabled():
            checks.append(disabled)
        else:
            result = self._revocation.of_path(path)
            checks.append(Check(REVOCATION, result.status, result.reason, result.message, _REVOCATION))
            if result.expired:
                checks.append(_expired_since(result.expired))
            evidence |= result.evidence
            weaknesses += result.weaknesses
            cleared_at = result.cleared_at
        if self._demands:
            checks.append(self._policy(path))
        if weaknesses:
            message = say(
                "the path or its revocation data is weakly signed: {weaknesses}",
                weaknesses=joined("; ", dict.fromkeys(weaknesses)),
            )
            checks.append(Check.warning(ALGORITHMS, TrustReason.WEAK_ALGORITHM, message, _CHAIN))
        return TrustResult(tuple(checks), chain, evidence, cleared_at)

    def _policy(self, path: Path) -> Check:
        for inputs in self._demands:
            if not self._meets(path, inputs):
                return Check.failed(POLICY, TrustReason.POLICY_MISMATCH, _mismatch(inputs), _POLICY)
        for inputs in self._demands:
            if inputs.policies - {ANY_POLICY} and not self._meets(
                path, replace(inputs, explicit_policy=True)
            ):
                message = say("{inputs}, but no explicit policy was demanded", inputs=_mismatch(inputs))
                return Check.warning(POLICY, TrustReason.POLICY_MISMATCH, message, _POLICY)
        return Check.passed(POLICY, say("the path meets the policy demands"), _POLICY)

    def _meets(self, path: Path, inputs: PolicyInputs) -> bool:
        if path.issuer:
            return self._context.violation(path, inputs) is None
        own = set(profile_of(path.certificate).policies) - (
            {ANY_POLICY} if inputs.inhibit_any_policy else set()
        )
        is_open = not inputs.policies or ANY_POLICY in inputs.policies | own
        return not inputs.explicit_policy or bool(own if is_open else own & inputs.policies)

    def _disabled(self) -> Check | None:
        if self._context.settings.revocation:
            return None
        return Check.skipped(
            REVOCATION, TrustReason.REVOCATION_DISABLED, say("it was turned off"), _REVOCATION
        )


def _expired_since(certificate: Certificate) -> Check:
    message = say(
        "the certificate of {name} has since expired, and its CA no longer answers for it; only a CRL or "
        "an OCSP response from before {not_after} can clear it",
        name=certificate.subject.short,
        not_after=time_text(certificate.not_after),
    )
    return Check.warning(VALIDITY, TrustReason.EXPIRED_SINCE, message, "RFC 5280, 3.3")


def _mismatch(inputs: PolicyInputs) -> str:
    if not inputs.policies - {ANY_POLICY}:
        return say("the path is valid for no certificate policy")
    return say(
        "the path is not valid for the certificate policy {policies}",
        policies=joined(say(" or "), sorted(inputs.policies)),
    )


def _rank(outcome: TrustResult) -> tuple[int, bool]:
    return _RANKS[verdict_of(outcome.checks)], outcome.checks[0].is_problem
