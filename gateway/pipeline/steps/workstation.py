"""Signing with a key that is at a workstation.

The message goes through the steps once for each round of signatures, and drafts the same octets each time.
"""

from gateway.journal.ledger import Packed
from gateway.journal.work.signing_requests import Drafted, Request, Signature, id_of
from gateway.locale import say
from gateway.pipeline.steps.case import Case, Wait
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.routes import Route
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.content import Content
from gateway.signatures.eais.completing import accepted_value
from gateway.signing import Prepared, complete


def completed(case: Case, route: Route, certificate: Certificate, made: Prepared, is_final: bool) -> bytes:
    """The signed document, or its draft while the signature has not come.

    `is_final` says that no document within it is still a draft.
    """
    request = Request(id_of(case.id, made.octets), case.id, route.signer or "", made.octets)
    signature = case.signatures.get(request.id)
    if signature and route.tsa and not signature.is_stamped:
        # It is kept with its stamp, since another stamp would change the octets of the container.
        stamped = accepted_value(signature.cms, Content(made.octets), certificate, TimeStamper(route.tsa))
        signature = case.signatures[request.id] = Signature(stamped, is_stamped=True)
    case.drafted.append(Drafted(request, Packed.of(made.draft), signature, is_final))
    return complete(made.draft, signature.cms) if signature else made.draft


def require_signatures(case: Case, route: Route) -> None:
    if not all(each.signature for each in case.drafted):
        note = say("it waits for {signer} to sign it at the workstation", signer=route.signer)
        raise Wait(PipelineReason.AWAITING_SIGNATURE, note)
