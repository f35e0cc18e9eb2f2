"""How a PDF signature departs from PAdES baseline, and from P-SDEIR (Recommendation 37, annex B.5)."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pyhanko.sign.fields import MDPPerm

from gateway.locale import joined, say
from gateway.signatures.advanced import COMMITMENTS, Profile
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.inventory import values_of
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.facts import Attr, Departure, Facts
from gateway.signatures.pades.fields import CADES, PKCS7, SignedField

PDF_TYPE = "application/pdf"
AUTHORSHIP = "creation"
"""B.5.2 has this commitment made by a certifying signature, and the others by a reason."""

_REASON = re.compile(r"\[CommitmentType=proof_of_([a-z]+)\].*", re.DOTALL)
_PADES = "ETSI EN 319 142-1"


def reason_for(commitment: str) -> str:
    return f"[CommitmentType=proof_of_{commitment}] Proof of {commitment.title()}"


def pdf_facts(facts: Facts, signed: SignedField, signer: SignerInfo, is_whole: bool) -> Facts:
    """The facts of the CMS, with what a PDF says in the signature's dictionary instead."""
    commitment = _commitment(signed)
    stated = {
        Attr.SIGNING_TIME: signed.time,
        Attr.SIGNER_LOCATION: signed.text("/Location"),
        Attr.COMMITMENT: commitment,
    }
    faults = joined("; ", _sdeir_faults(facts, signed, signer))
    return replace(
        facts,
        signed=(*facts.signed, *(key for key, value in stated.items() if value and key not in facts.signed)),
        is_attached=True,
        is_whole=is_whole,
        mime_types=(PDF_TYPE,),
        commitments=facts.commitments or ((commitment,) if commitment else ()),
        baseline_departures=(*facts.baseline_departures, *_baseline_departures(facts, signed)),
        sdeir_departures={Profile.SDEIR_CORE: faults} if faults else {},
    )


def _commitment(signed: SignedField) -> str | None:
    if found := _REASON.fullmatch(signed.text("/Reason") or ""):
        return found[1]
    return AUTHORSHIP if signed.certification else None


def _baseline_departures(facts: Facts, signed: SignedField) -> Iterator[Departure]:
    if signed.sub_filter != CADES:
        yield Departure("SubFilter", "6.3", say("the SubFilter must be ETSI.CAdES.detached"), _PADES)
    if Attr.SIGNING_TIME in facts.signed or not signed.time:
        problem = say("the signing time must be in the entry M of the signature, and not in the CMS")
        yield Departure(Attr.SIGNING_TIME, "6.3", problem, _PADES)


def _sdeir_faults(facts: Facts, signed: SignedField, signer: SignerInfo) -> Iterator[str]:
    commitment = _commitment(signed)
    if signed.sub_filter != PKCS7:
        yield say("the SubFilter must be adbe.pkcs7.detached")
    if signed.is_visible:
        yield say("the signature must have no visible stamp")
    if any(each.children for each in values_of(signer, kinds.PDF_REVOCATION)):
        yield say("it must not sign CRLs or OCSP responses")
    if not values_of(signer, kinds.CERTIFICATE_V2):
        yield say("it must have signing-certificate-v2")
    if any(map(facts.has, (Attr.COUNTERSIGNATURE, Attr.POLICY, Attr.SIGNER_ATTRIBUTES))):
        yield say("it must have no countersignature, policy or role")
    reason = signed.text("/Reason")
    if facts.commitments or (reason and not (_REASON.fullmatch(reason) and commitment in COMMITMENTS)):
        yield say(
            "a commitment or a reason must be a reason such as [CommitmentType=proof_of_receipt] Receipt"
        )
    if signed.certification is not (MDPPerm.FILL_FORMS if commitment == AUTHORSHIP else None):
        yield say("proof of creation, and no other commitment, must certify the document with permission 2")
