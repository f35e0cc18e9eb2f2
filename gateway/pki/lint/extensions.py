"""Extensions as they were written, read only as far as a rule asks."""

from collections.abc import Callable
from enum import Enum
from typing import TypeVar

from gateway.crypto import ber
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.objects.extensions import Extension, by_tag

_T = TypeVar("_T")


class Id(Enum):
    """An extension's OID and name, and its clauses for certificates and for CRLs."""

    AUTHORITY_KEY = ("2.5.29.35", "authorityKeyIdentifier", "6.2.1.1", "7.2.1")
    SUBJECT_KEY = ("2.5.29.14", "subjectKeyIdentifier", "6.2.1.2", None)
    KEY_USAGE = ("2.5.29.15", "keyUsage", "6.2.1.3", None)
    POLICIES = ("2.5.29.32", "certificatePolicies", "6.2.1.4", None)
    POLICY_MAPPINGS = ("2.5.29.33", "policyMappings", "6.2.1.5", None)
    SUBJECT_NAMES = ("2.5.29.17", "subjectAltName", "6.2.1.6", None)
    ISSUER_NAMES = ("2.5.29.18", "issuerAltName", "6.2.1.7", "7.2.2")
    DIRECTORY_ATTRIBUTES = ("2.5.29.9", "subjectDirectoryAttributes", "6.2.1.8", None)
    BASIC_CONSTRAINTS = ("2.5.29.19", "basicConstraints", "6.2.1.9", None)
    NAME_CONSTRAINTS = ("2.5.29.30", "nameConstraints", "6.2.1.10", None)
    POLICY_CONSTRAINTS = ("2.5.29.36", "policyConstraints", "6.2.1.11", None)
    EXTENDED_USAGE = ("2.5.29.37", "extKeyUsage", "6.2.1.12", None)
    CRL_POINTS = ("2.5.29.31", "cRLDistributionPoints", "6.2.1.13", None)
    INHIBIT_ANY_POLICY = ("2.5.29.54", "inhibitAnyPolicy", "6.2.1.14", None)
    FRESHEST_CRL = ("2.5.29.46", "freshestCRL", "6.2.1.15", "7.2.6")
    AUTHORITY_ACCESS = ("1.3.6.1.5.5.7.1.1", "authorityInfoAccess", "6.2.2.1", "7.2.7")
    SUBJECT_ACCESS = ("1.3.6.1.5.5.7.1.11", "subjectInfoAccess", "6.2.2.2", None)
    CRL_NUMBER = ("2.5.29.20", "cRLNumber", None, "7.2.3")
    DELTA = ("2.5.29.27", "deltaCRLIndicator", None, "7.2.4")
    ISSUING_POINT = ("2.5.29.28", "issuingDistributionPoint", None, "7.2.5")
    REASON_CODE = ("2.5.29.21", "reasonCode", None, "7.3.1")
    INVALIDITY_DATE = ("2.5.29.24", "invalidityDate", None, "7.3.3")
    CERTIFICATE_ISSUER = ("2.5.29.29", "certificateIssuer", None, "7.3.4")

    def __init__(self, oid: str, title: str, certificate_clause: str | None, crl_clause: str | None) -> None:
        self.oid, self.title = oid, title
        self.certificate_clause, self.crl_clause = certificate_clause, crl_clause


class MalformedExtensionError(InputError):
    def __init__(self, extension: Id, cause: ber.BerError) -> None:
        super().__init__(say("{title} is malformed: {cause}", title=extension.title, cause=cause))
        self.extension = extension


class Extensions:
    def __init__(self, node: ber.Node | None) -> None:
        self.present = node is not None
        self.all = [Extension.read(each) for each in node.members()] if node else []

    def __contains__(self, extension: Id) -> bool:
        return self.get(extension) is not None

    def get(self, extension: Id) -> Extension | None:
        return next((each for each in self.all if each.oid == extension.oid), None)

    def read(self, extension: Id, reader: Callable[[ber.Node], _T]) -> _T | None:
        """What `reader` makes of the value, or None if the extension is absent."""
        found = self.get(extension)
        try:
            return reader(ber.parse(found.value)) if found else None
        except ber.BerError as error:
            raise MalformedExtensionError(extension, error) from error


def fields_of(node: ber.Node) -> dict[int, ber.Node]:
    """The members of a SEQUENCE whose optional fields differ in their tags."""
    return by_tag(node.members())
