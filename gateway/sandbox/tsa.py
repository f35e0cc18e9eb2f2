"""A stand-in time-stamping authority (RFC 3161)."""

from datetime import datetime

from asn1crypto.tsp import PKIFailureInfo

from gateway.crypto import ber, der
from gateway.crypto.identifiers import read_digest
from gateway.errors import InputError, UnsupportedError
from gateway.keys.signer import KeySigner
from gateway.sandbox.x509 import new_serial
from gateway.signatures.cms import oids
from gateway.signatures.cms.writing import sign_data

POLICY = "2.999.1"  # under the arc that X.660 keeps for examples
_GRANTED, _REJECTION = der.integer(0), der.integer(2)


def stamp(signer: KeySigner, request: bytes, now: datetime) -> bytes:
    """The TimeStampResp to a TimeStampReq."""
    try:
        version, imprint, *rest = ber.parse(request).members(2, 6)
        options = ber.in_order(rest, (ber.OID, ber.INTEGER, ber.BOOLEAN, ber.CONTEXT), "the request")
        if failure := _fault(version, imprint, options):
            return _rejection(failure)
    except UnsupportedError:
        return _rejection("bad_alg")
    except InputError:
        return _rejection("bad_data_format")
    info = der.sequence(
        der.integer(1),
        der.oid(POLICY),
        imprint.raw,
        der.integer(new_serial()),
        der.generalized_time(now),
        options[ber.INTEGER].raw if ber.INTEGER in options else b"",  # the nonce
    )
    wanted = ber.BOOLEAN in options and any(options[ber.BOOLEAN].content)
    certificates = (signer.certificate, *signer.chain) if wanted else ()
    token = sign_data(
        info, signer, now=now, content_type=oids.TST_INFO, attached=True, certificates=certificates
    )
    return der.sequence(der.sequence(_GRANTED), token)


def _fault(version: ber.Node, imprint: ber.Node, options: dict[int, ber.Node]) -> str | None:
    algorithm, digest = imprint.members(2, 2)
    if version.integer != 1:
        return "bad_request"
    if len(digest.octets) != read_digest(algorithm).size:
        return "bad_data_format"
    if ber.OID in options and options[ber.OID].oid != POLICY:
        return "unaccepted_policy"
    return "unaccepted_extensions" if ber.CONTEXT in options else None


def _rejection(failure: str) -> bytes:
    return der.sequence(der.sequence(_REJECTION, PKIFailureInfo({failure}).dump()))
