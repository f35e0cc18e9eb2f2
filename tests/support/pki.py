"""Certificates, CRLs and OCSP responses written by the cryptography package, at fixed dates."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from gateway.pki.objects.certificate import read_certificate
from gateway.pki.question import Question
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from gateway.report import verdict_of

Flag = x509.ReasonFlags
_USAGES = (
    "digital_signature content_commitment key_encipherment data_encipherment key_agreement"
    " key_cert_sign crl_sign encipher_only decipher_only"
)
OCSP_SIGNING = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.OCSP_SIGNING])
TIME_STAMPING = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING]), True


def day(number):
    return datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=number)


def usage(*names):
    return x509.KeyUsage(**{each: each in names for each in _USAGES.split()}), True


def unknown(oid, value=b"\x05\x00"):
    return x509.UnrecognizedExtension(x509.ObjectIdentifier(oid), value)


def points(*urls, kind=x509.CRLDistributionPoints):
    return kind(
        [x509.DistributionPoint([x509.UniformResourceIdentifier(url) for url in urls], None, None, None)]
    )


def responders(*urls):
    method = x509.AuthorityInformationAccessOID.OCSP
    return x509.AuthorityInformationAccess(
        [x509.AccessDescription(method, x509.UniformResourceIdentifier(url)) for url in urls]
    )


def _extended(builder, extensions):
    """Each is an extension, or a pair of one and its critical flag. Of one kind, the last wins."""
    pairs = [each if isinstance(each, tuple) else (each, False) for each in extensions]
    for extension, critical in {pair[0].oid: pair for pair in pairs}.values():
        builder = builder.add_extension(extension, critical)
    return builder


def entry(party, on, reason=Flag.key_compromise, *extensions):
    builder = x509.RevokedCertificateBuilder(party.native.serial_number, day(on))
    return _extended(builder, [*([x509.CRLReason(reason)] if reason else []), *extensions]).build()


@dataclass(frozen=True)
class Party:
    key: ec.EllipticCurvePrivateKey
    native: x509.Certificate

    @property
    def der(self):
        return self.native.public_bytes(Encoding.DER)

    @property
    def pem(self):
        return self.native.public_bytes(Encoding.PEM)

    @property
    def certificate(self):
        return read_certificate(self.der)

    def issue(self, name="Test Signer", *extensions, **options):
        return _certify(self, name, [usage("digital_signature"), *extensions], **options)

    def issue_ca(self, name="Test CA", *extensions, **options):
        return _certify(self, name, [*_CA, *extensions], **options)

    def crl(self, start, end, *entries, number=None, extensions=()):
        builder = x509.CertificateRevocationListBuilder(
            self.native.subject, day(start), day(end), [], list(entries)
        )
        usual = [_authority(self.key), x509.CRLNumber(int(start) + 1000 if number is None else number)]
        signed = _extended(builder, [*usual, *extensions]).sign(self.key, hashes.SHA256())
        return signed.public_bytes(Encoding.DER)

    def ocsp(
        self,
        party,
        start,
        end,
        *,
        revoked=None,
        why=Flag.key_compromise,
        known=True,
        signer=None,
        extensions=(),
    ):
        """Its producedAt is the real time, which the builder does not let us choose."""
        signer, status = signer or self, ocsp.OCSPCertStatus
        builder = ocsp.OCSPResponseBuilder().add_response(
            party.native,
            self.native,
            hashes.SHA1(),
            status.REVOKED if revoked is not None else status.GOOD if known else status.UNKNOWN,
            day(start),
            None if end is None else day(end),
            None if revoked is None else day(revoked),
            None if revoked is None else why,
        )
        builder = builder.responder_id(ocsp.OCSPResponderEncoding.HASH, signer.native).certificates(
            [signer.native]
        )
        return _extended(builder, extensions).sign(signer.key, hashes.SHA256()).public_bytes(Encoding.DER)


_CA = [(x509.BasicConstraints(True, None), True), usage("key_cert_sign", "crl_sign")]
FOR_EVER = 900_000


def new_root(name="Test Root", *extensions, **options):
    return _certify(None, name, [*_CA, *extensions], **options)


def _authority(key):
    return x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key())


def _certify(issuer, name, extensions, *, start=-100, end=FOR_EVER, key=None, serial=None):
    key = key or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signing_key = issuer.key if issuer else key
    builder = x509.CertificateBuilder(
        issuer.native.subject if issuer else subject,
        subject,
        key.public_key(),
        serial or x509.random_serial_number(),
        day(start),
        day(end),
    )
    identifiers = [x509.SubjectKeyIdentifier.from_public_key(key.public_key()), _authority(signing_key)]
    return Party(key, _extended(builder, [*identifiers, *extensions]).sign(signing_key, hashes.SHA256()))


def trusting(*anchors, certs=(), crls=(), ocsp_responses=(), **options):
    return Trust(
        TrustSettings(
            anchors=tuple(each.der for each in anchors),
            certs=tuple(each.der for each in certs),
            crls=tuple(crls),
            ocsp_responses=tuple(ocsp_responses),
            **options,
        )
    )


def ask(trust, party, at=10, now=None, *, proven=False, **options):
    now = at if now is None else now
    return trust.judge(
        Question(certificate=party.certificate, at=day(at), now=day(now), proven=proven, **options)
    )


def outcome(judgement):
    """The verdict, and the reason of the first problem, or else of the first warning."""
    noted = sorted((each for each in judgement.checks if each.reason), key=lambda each: not each.is_problem)
    reasons = [each.reason for each in noted if each.status != "skipped"]
    return " ".join([verdict_of(judgement.checks), *reasons[:1]])


def check_named(judgement, name):
    (found,) = (each for each in judgement.checks if each.name == name)
    return found
