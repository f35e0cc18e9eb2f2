"""What an OCSP response says about one certificate (RFC 6960, 3.2 and 4.2.2.2)."""

from gateway.crypto import ber
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.context import TrustContext
from gateway.pki.moments import time_text
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import OCSP_SIGNING, profile_of
from gateway.pki.objects.ocsp import Answer, OcspResponse
from gateway.pki.objects.signed import signature_of, working_key
from gateway.pki.objects.statements import Statement, current_until
from gateway.pki.paths.search import Path, is_readable
from gateway.pki.revocation.status import Findings, Vet


class OcspCheck:
    def __init__(self, context: TrustContext, path: Path, issuer: Path, findings: Findings, vet: Vet) -> None:
        self._context, self.issuer, self._findings, self._vet = context, issuer, findings, vet
        self._certificate = path.certificate

    def answers(self, response: OcspResponse) -> list[Answer]:
        return response.answers(self._certificate, self.issuer.certificate)

    def statements(self, response: OcspResponse) -> list[Statement]:
        """Empty, unless the response is authentic and knows the certificate."""
        title = say("the OCSP response dated {produced_at}", produced_at=time_text(response.produced_at))
        try:
            if not (answers := self.answers(response)):
                return []
            if not all(answer.is_known for answer in answers):
                raise InputError(say("the responder does not know the certificate"))
            signer, evidence = self._responder(response)
        except (InputError, UnsupportedError) as error:
            self._findings.notes.append(say("{title} cannot be used: {error}", title=title, error=error))
            return []
        expires = ber.LATEST if signer is self.issuer else signer.certificate.not_after
        return [
            Statement(
                source=title,
                issued=answer.this_update,
                until=min(current_until(answer.this_update, answer.next_update), expires),
                revocation=answer.revocation,
                evidence=evidence | Evidence(signer.chain, ocsp_responses=(response.der,)),
                keeps_expired_since=answer.archive_cutoff,
                weaknesses=response.signed.weaknesses(signer.key),
            )
            for answer in answers
        ]

    def _responder(self, response: OcspResponse) -> tuple[Path, Evidence]:
        """The CA itself, or a responder that this very CA key has appointed."""
        self._context.budget.spend()
        issuer = self.issuer
        if response.signed.is_by(issuer.key):
            return issuer, Evidence()
        problem = say("it is signed neither by the CA nor by a responder that the CA has appointed")
        name = issuer.certificate.subject.key
        for candidate in dict.fromkeys([*response.certificates, *self._context.pool.issued_by(name)]):
            if candidate.issuer.key != name or not is_readable(candidate):
                continue
            if OCSP_SIGNING not in profile_of(candidate).purposes or not candidate.may_sign:
                continue
            self._context.budget.spend(2)
            path = Path(candidate, working_key(candidate, issuer.key), issuer)
            if not (signature_of(candidate).is_by(issuer.key) and response.signed.is_by(path.key)):
                continue
            if not candidate.in_force(response.produced_at):
                problem = say("the responder's certificate was not in force")
            elif violation := self._context.violation(path):
                problem = say("the responder's certificate is unsound: {violation}", violation=violation[1])
            elif (evidence := self._vet(path)) is None:
                problem = say("the responder's certificate is revoked, or not known to be good")
            else:
                return path, evidence
        raise InputError(problem)
