"""RFC 5280, 6.1 by pyhanko-certvalidator: basic constraints, policies and critical extensions.

Dates and revocation are judged elsewhere, so an outcome here holds for all time and can be kept.
Importing this module is slow; do it only once there is a path.
"""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

from asn1crypto import x509
from cryptography.exceptions import InvalidSignature
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.authority import CertTrustAnchor, TrustQualifiers
from pyhanko_certvalidator.errors import ValidationError
from pyhanko_certvalidator.path import ValidationPath
from pyhanko_certvalidator.policy_decl import (
    NO_REVOCATION,
    AcceptAllAlgorithms,
    CertRevTrustPolicy,
    PKIXValidationParams,
)
from pyhanko_certvalidator.sig_validate import SignatureValidator
from pyhanko_certvalidator.validate import async_validate_path

from gateway.crypto import ber
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects import extensions as ext
from gateway.pki.objects.certificate import Asn1Certificate, Certificate
from gateway.pki.objects.names import Name
from gateway.pki.objects.signed import signature_of
from gateway.pki.paths.library_words import explain_violation
from gateway.pki.paths.name_constraints import name_breach
from gateway.pki.paths.search import Path
from gateway.pki.question import PolicyInputs
from gateway.reasons.trust import TrustReason

# These only describe the holder's tools, and real Russian CAs mark them critical.
_UNDERSTOOD = {ext.SUBJECT_SIGN_TOOL, ext.ISSUER_SIGN_TOOL, ext.IDENTIFICATION_KIND}
_ANY_TIME = datetime(5500, 1, 1, tzinfo=UTC)
_ANY_TIME_TOLERANCE = datetime(9999, 6, 1, tzinfo=UTC) - _ANY_TIME + timedelta(days=1)


Violation = tuple[TrustReason, str]


class _MatchedName(x509.Name):  # type: ignore[misc]
    """The search has chained the names. asn1crypto would raise on a character newer than Unicode 3.2."""

    def __ne__(self, other: object) -> bool:
        return False


class _Certificate(Asn1Certificate):
    @property
    def issuer(self) -> _MatchedName:
        name: _MatchedName = _MatchedName.load(super().issuer.dump())
        return name

    @property
    def self_issued(self) -> bool:
        return Name(ber.parse(self.issuer.dump())).same_as(Name(ber.parse(self.subject.dump())))

    @property
    def name_constraints_value(self) -> None:
        """Hidden from the library, as `name_breach` applies them."""

    @property
    def subject_alt_name_value(self) -> x509.GeneralNames:
        """Hidden too. The library would raise on an IDNA 2008 name, though no constraint is on it."""
        return x509.GeneralNames([])

    @property
    def authority_information_access_value(self) -> None:
        """Hidden too. The library would read it even with revocation off."""

    @property
    def certificate_policies_value(self) -> x509.CertificatePolicies | None:
        """Policies that cannot be read, and are not critical, count as none."""
        policies = super().certificate_policies_value
        try:
            for each in policies or ():
                each["policy_identifier"].dotted, list(each["policy_qualifiers"])
        except (ValueError, TypeError):
            if "certificate_policies" in self.critical_extensions:
                raise
            return None
        return policies

    @property
    def critical_extensions(self) -> set[str]:
        return set(super().critical_extensions) - _UNDERSTOOD


class _Signatures(SignatureValidator):
    """Checks the octets as they were written, with our own algorithms."""

    def __init__(self, path: Path) -> None:
        self._links = {ber.parse(link.certificate.der).children[2].content[1:]: link for link in path}

    def validate_signature(self, signature: bytes, *_: Any, **__: Any) -> None:
        link = self._links[signature]
        if not (link.issuer and signature_of(link.certificate).is_by(link.issuer.key)):
            raise InvalidSignature


@lru_cache(maxsize=4096)
def violation_of(path: Path, inputs: PolicyInputs) -> Violation | None:
    """For a path of two certificates or more."""
    try:
        return _validate(path, inputs)
    except ValidationError as error:
        return TrustReason.CONSTRAINT_VIOLATED, explain_violation(error)
    except UnsupportedError as error:
        return TrustReason.UNSUPPORTED_CONSTRAINT, say(
            "a name constraint cannot be checked: {error}", error=error
        )
    except (
        InputError,
        ValueError,
        TypeError,
        KeyError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        detail = str(error) if isinstance(error, InputError) else str(error).partition("\n")[0]
        return TrustReason.UNSUPPORTED_CONSTRAINT, say(
            "a certificate of the path cannot be processed: {detail}", detail=detail
        )


def _validate(path: Path, inputs: PolicyInputs) -> Violation | None:
    # asn1crypto parses lazily and without locks, so each run reads copies of its own.
    leaf, *between, root = (_Certificate.load(certificate.der) for certificate in path.chain)
    usage = path.chain[-1].key_usage
    is_ca = root.ca or root["tbs_certificate"]["version"].native == "v1"
    if not is_ca or (usage is not None and "key_cert_sign" not in usage):
        message = say("the trust anchor {name} may not issue certificates", name=path.chain[-1].subject.short)
        return TrustReason.CONSTRAINT_VIOLATED, message
    if breach := name_breach(path.chain):
        return TrustReason.CONSTRAINT_VIOLATED, breach
    depth = root.max_path_length  # the library takes both limits or neither
    anchor = CertTrustAnchor(root, TrustQualifiers(max_path_length=depth, max_aa_path_length=depth))
    context = ValidationContext(
        trust_roots=[],  # None would mean the roots of the system
        moment=_ANY_TIME,
        time_tolerance=_ANY_TIME_TOLERANCE,
        revinfo_policy=CertRevTrustPolicy(NO_REVOCATION),
        algorithm_usage_policy=AcceptAllAlgorithms(),
        signature_validator=_Signatures(path),
    )
    run = async_validate_path(context, ValidationPath(anchor, between[::-1], leaf), _parameters(inputs))
    # With revocation off it never waits, so it needs no event loop and disturbs none that is running.
    try:
        run.send(None)
    except StopIteration:
        return next(filter(None, map(_unknown_qualifier, path.chain[:-1])), None)
    run.close()
    raise RuntimeError("path validation tried to wait for something")


def _unknown_qualifier(certificate: Certificate) -> Violation | None:
    """RFC 5280, 4.2.1.4: critical policies must be understood with their qualifiers."""
    extensions = ext.profile_of(certificate).extensions
    policies = extensions.get(ext.POLICIES) if ext.POLICIES in extensions.critical else None
    for _, kind, _ in ext.qualifiers_of(policies) if policies else ():
        if kind not in (ext.CPS, ext.USER_NOTICE):
            message = say(
                "a critical policy of {name} has the unknown qualifier {kind}",
                name=certificate.subject.short,
                kind=kind,
            )
            return TrustReason.UNSUPPORTED_CONSTRAINT, message
    return None


def _parameters(inputs: PolicyInputs) -> PKIXValidationParams:
    is_open = not inputs.policies or ext.ANY_POLICY in inputs.policies
    return PKIXValidationParams(
        user_initial_policy_set=frozenset({"any_policy"}) if is_open else inputs.policies,
        initial_explicit_policy=inputs.explicit_policy,
        initial_policy_mapping_inhibit=inputs.inhibit_policy_mapping,
        initial_any_policy_inhibit=inputs.inhibit_any_policy,
    )
